"""Drives a plan on the simulated train, so that no method is judged by its own figures."""

from dataclasses import dataclass

import numpy as np

from daas.errors import CannotMeetError
from daas.model.units import Array
from daas.planning.plan import Plan
from daas.simulation.sight import force_for
from daas.simulation.train import Build, SimulatedTrain

_TICK = 0.05  # s
_WINDOW = 0.6  # s of the plan over which the force is averaged, so that a ramp straddles its switch
_SETTLING = 2.0  # s in which a speed error is made good
_DRIFT = 0.97  # of the plan's speed: a coasting train is left alone above this
_STANDING = 0.005  # m/s
_WALKING = 0.1  # m/s: under this, the holding brake takes over and jerk is not counted
RAMP = 2.0  # m/s³: the fastest that the simulated train's force changes, over its inertia


@dataclass(frozen=True)
class Trial:
    time: float
    drawn: float
    net: float
    from_storage: float
    used: float  # net, and what was taken from the store and not put back
    peak_jerk: float
    stop_error: float
    positions: Array
    speeds: Array


class _Autopilot:
    """Gives a plan's own force, trimmed to keep its speed.

    The drivers of `daas.simulation` go by eye, and their errors would hide those of the methods.
    """

    def __init__(self, plan: Plan) -> None:
        profile = plan.profile
        self._plan, self._times, self._speeds = (
            plan,
            profile["time"].copy(),
            profile["speed"].copy(),
        )
        self._impulse = np.append(0.0, np.cumsum(profile["force"][:-1] * np.diff(self._times)))

    def force(self, train: SimulatedTrain) -> float:
        plan, now = self._plan, self._plan.time_at(train.position)
        if now >= plan.time:
            return -train.full_brake
        ends = np.clip((now - _WINDOW / 2, now + _WINDOW / 2), 0.0, plan.time)

        def rate_of(values: Array) -> float:
            return float(np.diff(np.interp(ends, self._times, values))[0] / np.diff(ends)[0])

        speed = float(np.interp(now, self._times, self._speeds))
        if ends[0] > plan.phases[-1].start_time and plan.phases[-1].start > plan.haul.start:
            # Braking in proportion to the speed squared ends at the plan's own mark.
            return force_for(train, rate_of(self._speeds) * (train.speed / max(speed, 1e-3)) ** 2)
        force = rate_of(self._impulse)
        trim = train.physics.inertia * (speed - train.speed) / _SETTLING
        return force + trim if force or train.speed < _DRIFT * speed else 0.0


def drive(plan: Plan) -> Trial:
    """From a stand at the haul's first stop."""
    haul, autopilot = plan.haul, _Autopilot(plan)
    train = SimulatedTrain(haul.line, haul.train, haul.start, build=Build(jerk=RAMP))
    trace = [(train.position, train.speed, train.force, train.stored)]
    while train.speed > _STANDING or train.position < (haul.start + haul.end) / 2:
        if train.time > 2 * plan.time + 60:
            raise CannotMeetError("the simulated train does not reach the stop")
        train.step(_TICK, autopilot.force(train))
        trace.append((train.position, train.speed, train.force, train.stored))
    positions, speeds, forces, stored = np.transpose(trace)
    efficiency, under_way = train.physics.store_efficiency, speeds > _WALKING
    return Trial(
        (train.time if train.speed else train.stopped_at) - train.moved_off_at,
        train.drawn,
        train.net,
        efficiency * float(np.maximum(-np.diff(stored), 0.0).sum()),
        train.net + efficiency * float(stored[0] - stored[-1]),
        float(np.abs(np.diff(forces))[under_way[1:]].max()) / _TICK / train.physics.inertia,
        train.position - haul.end,
        positions,
        speeds,
    )
