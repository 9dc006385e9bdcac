"""The sway y and yaw χ of the middle car, as a rigid frame on coned wheels with linear creep.

    m·y'' + F·(y'/v − χ) + k_y·y = 0
    I·χ'' + F·(d²·χ'/v + λ·b·y/r) + k_χ·χ = 0

F is the creep coefficient of all wheels, λ the conicity, b half the distance between the rails, r
the wheels' radius, and d the distance from the car's centre to a wheel. No control enters.
"""

import math
from typing import NamedTuple

from daas.jit import macro
from daas.model.train import RunningGear
from daas.model.units import G

# s: creep damps as 1/v, which at a crawl is held to what settles no faster than this
SETTLING = 1e-3
_WHEELS = 8
_HALF_GAUGE = 0.75  # m, to where the wheel touches


class Sway(NamedTuple):
    mass: float
    inertia: float
    stiffness: float
    yaw_stiffness: float
    creep: float  # F
    arm_squared: float  # d²
    steering: float  # λ·b/r


def sway_of(gear: RunningGear, mass: float, length: float, wheel_radius: float) -> Sway:
    """The car is an even bar. Springs hold its ends, and its weight centres it on the cones."""
    return Sway(
        mass,
        mass * length**2 / 12,
        2 * gear.lateral_stiffness + mass * G * gear.conicity / _HALF_GAUGE,
        2 * gear.lateral_stiffness * (length / 2) ** 2,
        _WHEELS * gear.creep,
        _HALF_GAUGE**2 + (gear.bogie_spacing * length / 2) ** 2,
        gear.conicity * _HALF_GAUGE / wheel_radius,
    )


@macro
def sway_accelerations(
    car: Sway, speed: float, sway: float, yaw: float, sway_1: float, yaw_1: float
) -> tuple[float, float]:
    most = 1 / (SETTLING * max(1 / car.mass, car.arm_squared / car.inertia))
    damping = min(car.creep / max(abs(speed), 1e-9), most)
    force = damping * (sway_1 - speed * yaw) + car.stiffness * sway
    creep = damping * (car.arm_squared * yaw_1 + speed * car.steering * sway)
    return -force / car.mass, -(creep + car.yaw_stiffness * yaw) / car.inertia


def critical_speed(car: Sway) -> float:
    """The speed above which sway grows, or infinity.

    The modes s have (m·s² + F·s/v + k_y)·(I·s² + F·d²·s/v + k_χ) + F²·λ·b/r = 0. At the boundary s
    is imaginary: the imaginary part then gives the frequency, and the real part the speed.
    """
    stiffness = car.yaw_stiffness + car.arm_squared * car.stiffness
    frequency_squared = stiffness / (car.inertia + car.arm_squared * car.mass)
    detuning = car.arm_squared * (car.stiffness - car.mass * frequency_squared) ** 2
    steering = car.steering - detuning / car.creep**2
    return math.sqrt(car.arm_squared * frequency_squared / steering) if steering > 0 else math.inf
