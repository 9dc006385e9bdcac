"""A simulated train: the one physics, stepped in time by Runge-Kutta, with force ramps."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from daas.advice.guidance.active_leg import limits_of
from daas.advice.journey.conditions import restrictions_on, untimed
from daas.advice.track_profile import in_direction
from daas.model.line import Line, Restriction
from daas.model.physics import (
    Track,
    brake_limit,
    energy_flow,
    physics_of,
    plain_resistance,
    plain_store_output,
    source_power,
    traction_limit,
)
from daas.model.train import Train

_MOMENT = 0.1  # s for which a store must be able to give what counts as the full traction


@dataclass(frozen=True)
class Build:
    """How the real train differs from its file."""

    mass: float | None = None
    resistance_scale: float = 1.0
    jerk: float = math.inf  # m/s³: the force changes no faster than this times the inertia


AS_FILED = Build()


class SimulatedTrain:
    """Positions rise the way it runs, on `line`; `line.chainage` gives the railway's figure."""

    def __init__(
        self, line: Line, train: Train, position: float, direction: int = 1, build: Build = AS_FILED
    ) -> None:
        """`line` and `position` are as the line's file has them."""
        self._filed, self.train, self.build = untimed(line), train, build
        self._timed = line.restrictions
        self._in_force: tuple[Restriction, ...] = ()  # of those, in chainage
        self.physics = physics_of(train, build.mass, build.resistance_scale)
        self.time = self.speed = self.force = self.power = 0.0
        self.stopped_at = self.moved_off_at = 0.0
        self.run = 0.0  # m in all
        self.stored = train.initial_stored
        self.drawn = self.regenerated = 0.0  # J in all
        self.doors_open = self.emergency_brake = False
        self._restrictions: tuple[Restriction, ...] = ()
        self._engines: int | None = None
        self.direction, self.position = 1, position
        self.face(direction)

    @property
    def net(self) -> float:
        return self.drawn - self.regenerated

    @property
    def limit(self) -> float:
        return self.limits.at(self.position)

    @property
    def drag(self) -> float:
        """N against the motion, gradient included."""
        return plain_resistance(self.physics, self.speed, self.track_profile.track(self.position))

    @property
    def full_traction(self) -> float:
        from_store = plain_store_output(self.physics, self.stored, _MOMENT)
        return traction_limit(
            self.physics, self.speed, self.track_profile.track(self.position), from_store
        )

    @property
    def full_brake(self) -> float:
        return brake_limit(self.physics, self.speed, self.track_profile.track(self.position))

    def face(self, direction: int) -> None:
        self.position *= direction * self.direction
        self.direction = direction
        self.line, self.track_profile = in_direction(self._filed, self.train, direction)
        self.restrict(self._restrictions)

    def restrict(self, restrictions: Iterable[Restriction]) -> None:
        """The temporary restrictions that `limits` is to hold, in chainage."""
        self._restrictions = tuple(restrictions)
        self.restrictions = restrictions_on(self.line, self._restrictions + self._in_force)
        self.limits = limits_of(self.line, self.train, self.restrictions)

    def keep_time(self, wall: float) -> None:
        """Let the line's timed restrictions begin and end by this Unix time."""
        in_force = restrictions_on(self._filed, (r for r in self._timed if r.in_force(wall, wall)))
        if in_force != self._in_force:
            self._in_force = in_force
            self.restrict(self._restrictions)

    def set_up(self, train: Train) -> None:
        """Change to one of `train.setups()`."""
        self.physics = physics_of(train, self.build.mass, self.build.resistance_scale)

    def run_engines(self, engines: int | None) -> None:
        if engines is not None and engines != self._engines:
            self._engines = engines
            for setup in self.train.setups():
                if setup.drive.readout(0.0, 0.0).engines == engines:
                    self.set_up(setup)

    def step(self, duration: float, demand: float) -> None:
        """`demand` is N at the wheel, negative to brake; the train gives what it can of it."""
        position, speed, moving = self.position, self.speed, duration
        supply = self.track_profile.supply.lowest(position, position + speed * duration)
        slope, tunnel, _ = self.track_profile.track(position)
        track = Track(slope, tunnel, supply)
        before, after = self._forces(duration, -math.inf if self.emergency_brake else demand, track)
        if speed > 0 or after > max(self.drag, 0.0):  # or else the holding brake is on
            if speed == 0:
                self.moved_off_at, before = self.time, max(before, self.drag)
            self.position, self.speed = self._advance(duration, before, after)
            if self.speed <= 0:
                moving = duration * speed / max(speed - self.speed, 1e-12)
                self.position, self.speed = position + speed * moving / 2, 0.0
                self.stopped_at = self.time + moving
        else:
            before, after = 0.0, max(after, 0.0)
        self.run += self.position - position
        self.force, self.time = after if self.speed else max(after, 0.0), self.time + duration
        self._account(duration, (before + after) / 2, (self.position - position) / duration, track)

    def _forces(self, duration: float, demand: float, track: Track) -> tuple[float, float]:
        """At the start and the end of a step."""
        demand, force = self._possible(demand, duration, track), self.force
        if self.build.jerk == math.inf:
            return demand, demand
        if track.supply < math.inf:  # what the supply no longer gives is gone at once, with no ramp
            force = self._possible(force, duration, track)
        most = self.build.jerk * self.physics.inertia * duration
        return force, min(max(demand, force - most), force + most)

    def _possible(self, force: float, duration: float, track: Track) -> float:
        physics = self.physics
        if force > 0:  # a force that power limits is taken at the middle of the step
            middle = self.speed + duration / 2 * max(self.force, 0.0) / physics.inertia
            from_store = plain_store_output(physics, self.stored, duration)
            return min(force, traction_limit(physics, middle, track, from_store))
        return max(force, -brake_limit(physics, self.speed, track)) if force < 0 else force

    def _advance(self, duration: float, before: float, after: float) -> tuple[float, float]:
        physics, track_at = self.physics, self.track_profile.track

        def acceleration(force: float, position: float, speed: float) -> float:
            return (
                force - plain_resistance(physics, max(speed, 0.0), track_at(position))
            ) / physics.inertia

        x, v1, half, middle = self.position, self.speed, duration / 2, (before + after) / 2
        a1 = acceleration(before, x, v1)
        v2 = v1 + half * a1
        a2 = acceleration(middle, x + half * v1, v2)
        v3 = v1 + half * a2
        a3 = acceleration(middle, x + half * v2, v3)
        v4 = v1 + duration * a3
        a4 = acceleration(after, x + duration * v3, v4)
        sixth = duration / 6
        return x + sixth * (v1 + 2 * (v2 + v3) + v4), v1 + sixth * (a1 + 2 * (a2 + a3) + a4)

    def _account(self, duration: float, force: float, speed: float, track: Track) -> None:
        physics = self.physics
        flow = energy_flow(
            physics, source_power(physics, force, speed), duration, self.stored, track
        )
        drawn = flow.drawn + physics.auxiliaries * duration
        self.stored = min(max(self.stored + flow.charge, 0.0), physics.capacity)
        self.drawn += drawn
        self.regenerated += flow.regenerated
        self.power = (drawn - flow.regenerated) / duration
