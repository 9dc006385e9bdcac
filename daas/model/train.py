"""A train as its maker describes it. `physics.py` turns it into what the kernels need."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from daas.model.drives.drive import Drive
from daas.model.line import Line, Steps
from daas.model.store import Store
from daas.model.units import Array

TRACK = np.dtype([("slope", "f8"), ("tunnel", "f8"), ("supply", "f8")])  # see `physics.Track`
_UNLIMITED = Steps((0.0,), (math.inf,))


@dataclass(frozen=True)
class Resistance:
    """The Davis equation: N = constant + linear·v + quadratic·v²."""

    constant: float
    linear: float
    quadratic: float


@dataclass(frozen=True)
class Car:
    length: float
    mass: float  # empty; the load is shared in proportion
    driven: bool = True


@dataclass(frozen=True)
class Coupler:
    """Between each two cars. The defaults are illustrative, for a close coupler with no slack."""

    stiffness: float = 5e6  # N/m
    damping: float = 2e5  # N·s/m


@dataclass(frozen=True)
class RunningGear:
    """What a car's sway and its wheels' creep depend on. The defaults are illustrative."""

    conicity: float = 0.15
    creep: float = 8e6  # N on one wheel for a creepage of 1, along the rail or across it
    lateral_stiffness: float = 2.5e5  # N/m that holds each end of a car in line
    bogie_spacing: float = 0.7  # as a share of the car's length


@dataclass(frozen=True)
class Train:
    name: str
    empty_mass: float
    top_speed: float
    resistance: Resistance
    drive: Drive
    friction_brake: float  # N, on top of the electric brake
    max_load: float = 0.0  # kg
    load: float = 0.0  # kg, assumed where it is neither measured nor estimated
    rotating_share: float = 0.0  # γ: the train accelerates as a mass of m·(1 + γ)
    length: float = 0.0
    cars: tuple[Car, ...] = ()  # from the front; with none, the mass is spread over the length
    max_acceleration: float = math.inf  # comfort limits, on the net acceleration
    max_deceleration: float = math.inf
    brake_notches: tuple[float, ...] = (1.0,)  # shares of the full service brake, rising to 1
    adhesion: float = math.inf  # the most force at the rail over the weight on those axles
    driven_share: float = 1.0  # of the weight, on driven axles
    curve_constant: float = 0.6  # m: a curve resists like a gradient of this over its radius
    auxiliaries: float = 0.0  # W, always from the source
    receptivity: float = 1.0  # the share of offered braking energy that the line takes
    store: Store | None = None
    coupler: Coupler = Coupler()
    point_mass: bool = False  # all at the front, whatever the length
    # No table depends on it, and recordings name tables by the train's repr.
    running_gear: RunningGear = field(default=RunningGear(), repr=False)

    @property
    def mass(self) -> float:
        return self.empty_mass + self.load

    @property
    def initial_stored(self) -> float:
        return self.store.capacity * self.store.initial_soc if self.store else 0.0

    def setups(self) -> tuple["Train", ...]:
        """The train with each setup of its drive, such as one engine or two. Strongest first."""
        return tuple(replace(self, drive=drive) for drive in self.drive.setups())

    def climb(self, line: Line, front: Array) -> Array:
        """The height of the centre of mass, with each curve counted as the climb it is worth.

        Its slope by position, times the weight, is the force of gradients and curves.
        """
        curves = self.curve_constant * self._under(line.curvatures, front)
        return self._under(line.gradients, front) + curves

    def tunnelling(self, line: Line, front: Array) -> Array:
        """Metres of open line whose quadratic resistance the tunnels have added so far."""
        factors = line.tunnel_factors()
        return self._under(Steps(factors.starts, tuple(f - 1 for f in factors.values)), front)

    def zone_edges(self, line: Line) -> tuple[float, ...]:
        """The positions of the front at which the supply changes, or a tunnel begins or ends."""
        return tuple(sorted({*self.supply(line).starts[1:], *line.tunnel_factors().starts[1:]}))

    def supply(self, line: Line) -> Steps:
        """W that traction may draw from the contact line, by position of the front."""
        return line.supply_for(self.length) if self.drive.needs_contact_line else _UNLIMITED

    def track(self, line: Line, fronts: Array) -> np.ndarray:
        """What the train meets from each position of its front to the next, as TRACK."""
        track, lengths = np.empty(len(fronts) - 1, TRACK), np.diff(fronts)
        track["slope"] = np.diff(self.climb(line, fronts)) / lengths
        track["tunnel"] = 1.0
        if line.tunnels:
            track["tunnel"] += np.diff(self.tunnelling(line, fronts)) / lengths
        track["supply"] = self.supply(line).along(fronts[:-1] + lengths / 2)
        return track

    def _under(self, steps: Steps, front: Array) -> Array:
        """The integral of a value along the line, as the mean over the train's mass."""
        if not self.cars:
            return steps.mean_integral(front, 0.0 if self.point_mass else self.length)
        total, ahead, mean = sum(car.mass for car in self.cars), 0.0, 0.0 * front
        for car in self.cars:
            mean = mean + car.mass / total * steps.integral(front - ahead - car.length / 2)
            ahead += car.length
        return mean
