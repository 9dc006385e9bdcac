"""A reference run driven on a train of separate cars, through the linearising feedback.

The drive lags its command: τ·dF/dt = u − F. With u = F + τ·(m·(1 + γ)·ν + dW/dt), a rigid train
is exactly the chain x' = v, v' = a, a' = ν. The feedback here takes the train for rigid, while its
cars move apart on elastic, damped couplers, each on its own gradient and in its own air.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from daas.errors import CannotMeetError
from daas.jit import allocating_kernel, formula
from daas.model.line import Line
from daas.model.physics import Physics, Track, electric_brake, physics_of, resistance
from daas.model.train import Car, Train
from daas.model.units import Array, G
from daas.planning.haul import Haul
from daas.planning.methods.smooth.reference import Reference

USUAL_CAR = Car(20.0, 50e3)  # cuts up a train that lists no cars: by length, if it has one
_EASING = 10  # m on each side of a change of gradient, over which a car passes onto the new one
_POLE = 0.5  # 1/s: how fast the chain is brought back to the reference
_LONGEST_TICK = 0.02  # s
_MOST_WORK = 1e8  # cars times ticks
_FORCE, _CHAIN = -2, -1  # the state is positions, speeds, then the force and the chain's own a


@dataclass(frozen=True)
class Ride:
    tension: Array  # N, the most in each coupler from the front
    compression: Array
    peak_acceleration: float  # of any car, either way
    linearisation_error: float  # m/s², the most that the train differs from the chain
    stop_error: float  # m past the stop when the reference ends


class Cars(NamedTuple):
    behind: Array  # m from the front of the train to each centre
    shares: Array  # of the mass
    drive_shares: Array
    stiffness: float
    damping: float
    lag: float


class _Eased(NamedTuple):
    """A value at each metre. Its rate of change is continuous, so dW/dt exists."""

    origin: float
    values: Array
    changes: Array  # per metre


class EasedTrack(NamedTuple):
    slope: _Eased  # these two at a car's centre
    tunnel: _Eased
    supply_starts: Array  # by position of the train's front
    supplies: Array


class _Target(NamedTuple):
    times: Array
    positions: Array
    speeds: Array
    middles: Array  # the times of the accelerations, with both ends
    accelerations: Array


@formula
def value_at(eased: _Eased, position: float) -> tuple[float, float]:
    """The value, and its change per metre."""
    place = min(max(position - eased.origin, 0.0), len(eased.values) - 1.000001)
    index = int(place)
    part = place - index
    change = eased.changes[index] + part * (eased.changes[index + 1] - eased.changes[index])
    return eased.values[index] + part * (eased.changes[index] + change) / 2, change


@formula
def _interval(times: Array, time: float) -> int:
    return min(max(int(np.searchsorted(times, time, side="right")) - 1, 0), len(times) - 2)


@formula
def _jerk(target: _Target, time: float, position: float, speed: float, gain: float) -> float:
    """ν: the reference's own, and linear feedback that puts all three poles at −_POLE."""
    index = _interval(target.middles, time)
    change = target.accelerations[index + 1] - target.accelerations[index]
    jerk = change / (target.middles[index + 1] - target.middles[index])
    wanted_gain = target.accelerations[index] + jerk * (time - target.middles[index])
    index = _interval(target.times, time)
    since = time - target.times[index]
    wanted_speed = target.speeds[index] + since * target.accelerations[index + 1]
    wanted_position = target.positions[index] + since * (target.speeds[index] + wanted_speed) / 2
    return float(
        jerk
        + 3 * _POLE * (wanted_gain - gain)
        + 3 * _POLE**2 * (wanted_speed - speed)
        + _POLE**3 * (wanted_position - position)
    )


@formula
def at_centre(cars: Cars, values: Array) -> float:
    """The value at the centre of mass."""
    total = 0.0
    for car in range(len(cars.shares)):
        total += cars.shares[car] * values[car]
    return total


@formula
def command(
    train: Physics, cars: Cars, track: EasedTrack, now: tuple[float, ...], jerk: float
) -> float:
    """u, which makes the jerk of the rigid train ν, from its x, v, a and F now."""
    position, speed, gain, force = now
    rise = train.drag_linear * gain  # dW/dt
    for car in range(len(cars.shares)):
        bend = value_at(track.slope, position - cars.behind[car])[1]
        tunnel, narrowing = value_at(track.tunnel, position - cars.behind[car])
        air = train.drag_quadratic * (2 * tunnel * gain + narrowing * speed**2)
        rise += cars.shares[car] * (train.mass * G * bend + air) * speed
    return float(force + cars.lag * (train.inertia * jerk + rise))


@formula
def supply_at(track: EasedTrack, front: float) -> float:
    return float(track.supplies[_interval(track.supply_starts, front)])


@formula
def track_at(cars: Cars, track: EasedTrack, state: Array, car: int) -> Track:
    centre, supply = state[car] - cars.behind[car], supply_at(track, state[0])
    return Track(value_at(track.slope, centre)[0], value_at(track.tunnel, centre)[0], supply)


@formula
def _own_force(train: Physics, cars: Cars, track: EasedTrack, state: Array, car: int) -> float:
    """N on a car from all but its couplers. Friction brakes act on every car, the drive on some."""
    force, count = state[_FORCE], len(cars.shares)
    here = track_at(cars, track, state, car)
    driven = max(force, -electric_brake(train, state[count], here))
    shared = force - driven - resistance(train, state[count + car], here)
    return float(cars.drive_shares[car] * driven + cars.shares[car] * shared)


@formula
def tension_behind(cars: Cars, state: Array, car: int) -> float:
    """N in the coupler behind a car. A car's position is where it would put the train's front."""
    count = len(cars.shares)
    if not 0 <= car < count - 1:
        return 0.0
    stretch, rate = state[car] - state[car + 1], state[count + car] - state[count + car + 1]
    return float(cars.stiffness * stretch + cars.damping * rate)


@allocating_kernel
def _rates(
    train: Physics, cars: Cars, track: EasedTrack, target: _Target, time: float, state: Array
) -> Array:
    count, rates = len(cars.shares), np.empty_like(state)
    for car in range(count):
        pull = tension_behind(cars, state, car - 1) - tension_behind(cars, state, car)
        force = _own_force(train, cars, track, state, car) + pull
        rates[car] = state[count + car]
        rates[count + car] = force / (cars.shares[car] * train.inertia)
    position, speed = at_centre(cars, state), at_centre(cars, state[count:])
    gain, force = at_centre(cars, rates[count:]), state[_FORCE]
    jerk = _jerk(target, time, position, speed, gain)
    wanted = command(train, cars, track, (position, speed, gain, force), jerk)
    rates[_FORCE] = (wanted - force) / cars.lag
    rates[_CHAIN] = jerk
    return rates


@allocating_kernel
def at_start(train: Physics, cars: Cars, track: EasedTrack, start: tuple[float, ...]) -> Array:
    """The state at an x, v and a, in which every car has that a, so that nothing rings."""
    count, (position, speed, gain) = len(cars.shares), start
    state = np.zeros(2 * count + 2)
    state[:count], state[count:_FORCE], state[_CHAIN] = position, speed, gain
    lacking = train.inertia * gain
    for car in range(count):
        lacking -= _own_force(train, cars, track, state, car)
    state[_FORCE], tension = lacking, 0.0
    for car in range(count - 1):
        tension += _own_force(train, cars, track, state, car)
        tension -= cars.shares[car] * train.inertia * gain
        state[car + 1] = state[car] - tension / cars.stiffness
    return state


@allocating_kernel
def _drive(
    train: Physics, cars: Cars, track: EasedTrack, target: _Target, ticks: int
) -> tuple[Array, Array, float, float, float]:
    """The fields of a `Ride`, by RK4."""
    count, tick = len(cars.shares), target.times[-1] / ticks
    start = target.positions[0], target.speeds[0], target.accelerations[0]
    state = at_start(train, cars, track, start)
    tension, compression = np.zeros(count), np.zeros(count)
    peak = error = 0.0
    for done in range(ticks):
        time = done * tick
        k1 = _rates(train, cars, track, target, time, state)
        for car in range(count):
            tension[car] = max(tension[car], tension_behind(cars, state, car))
            compression[car] = max(compression[car], -tension_behind(cars, state, car))
            peak = max(peak, abs(k1[count + car]))
        error = max(error, abs(at_centre(cars, k1[count:]) - state[_CHAIN]))
        k2 = _rates(train, cars, track, target, time + tick / 2, state + tick / 2 * k1)
        k3 = _rates(train, cars, track, target, time + tick / 2, state + tick / 2 * k2)
        k4 = _rates(train, cars, track, target, time + tick, state + tick * k3)
        state = state + tick / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return tension[:-1], compression[:-1], peak, error, state[0] - target.positions[-1]


def cars_of(train: Train, lag: float) -> Cars:
    count = max(round(train.length / USUAL_CAR.length or train.empty_mass / USUAL_CAR.mass), 1)
    cars = train.cars or (Car(train.length / count, 1.0),) * count
    lengths, masses, driven = np.array([(car.length, car.mass, car.driven) for car in cars]).T
    engines = train.drive.readout(0.0, 0.0).engines
    if engines:  # those that run are in the leading power cars
        driven[np.cumsum(driven) > engines] = 0.0
    behind, coupler = np.cumsum(lengths) - lengths / 2, train.coupler
    if train.point_mass and not train.cars:  # as planned: every car meets what the front does
        behind = np.zeros(count)
    shares, drive_shares = masses / masses.sum(), driven / driven.sum()
    return Cars(behind, shares, drive_shares, coupler.stiffness, coupler.damping, lag)


def track_under(haul: Haul, start: float) -> EasedTrack:
    metres = np.arange(start - haul.train.length - 3 * _EASING, haul.end + 3 * _EASING)
    point = replace(haul.train, cars=(), point_mass=True)  # the cars themselves spread the mass

    def eased(integral: Callable[[Line, Array], Array], base: float) -> _Eased:
        back, here, on = (integral(haul.line, metres + shift) for shift in (-_EASING, 0, _EASING))
        changes = (back - 2 * here + on) / _EASING**2
        rises = np.append(0.0, np.cumsum(changes[:-1] + changes[1:]) / 2)
        return _Eased(metres[0], base + (on[0] - back[0]) / (2 * _EASING) + rises, changes)

    supply = haul.train.supply(haul.line)
    starts, supplies = np.append(supply.starts, math.inf), np.array(supply.values)
    return EasedTrack(eased(point.climb, 0.0), eased(point.tunnelling, 1.0), starts, supplies)


def _target(run: Reference) -> _Target:
    gains = run.accelerations
    return _Target(
        run.times,
        run.positions,
        run.speeds,
        np.concatenate(([0.0], run.middles, [run.time])),
        np.concatenate(([gains[0] if run.speeds[0] else 0.0], gains, [0.0])),
    )


def longest_tick(train: Physics, cars: Cars) -> float:
    """The step of RK4 that follows the couplers."""
    lightest = train.inertia * float(cars.shares.min())
    return min(math.sqrt(lightest / cars.stiffness) / 2, lightest / cars.damping / 2)


def ride(haul: Haul, run: Reference, lag: float) -> Ride:
    """Drive the run, with a drive whose force lags its command by `lag` seconds."""
    train, cars = physics_of(haul.train), cars_of(haul.train, lag)
    ticks = math.ceil(run.time / min(_LONGEST_TICK, longest_tick(train, cars)))
    if ticks * len(cars.shares) > _MOST_WORK:
        raise CannotMeetError("the couplers are too stiff to simulate these cars over this haul")
    return Ride(*_drive(train, cars, track_under(haul, run.positions[0]), _target(run), ticks))
