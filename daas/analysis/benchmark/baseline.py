"""The yardstick: the same problem by direct multiple shooting, in CasADi with IPOPT.

The states are speed and time at each node; the controls are traction, electric brake and friction
brake over each interval. One program is built per train, with the track as its parameters, so
that building it is never part of a timing.
"""

import math
import time as clock
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from daas.errors import CannotMeetError
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.physics import physics_of
from daas.model.train import Train
from daas.model.units import KWH, Array, G
from daas.planning.haul import Haul, State

_QUIET: dict[str, Any] = {"print_level": 0, "sb": "yes", "max_iter": 500}
_WARM: dict[str, Any] = {"warm_start_init_point": "yes", "mu_init": 1e-5} | {
    f"warm_start_{name}": 1e-6 for name in ("bound_push", "mult_bound_push", "slack_bound_push")
}


@dataclass(frozen=True)
class Optimum:
    solved: bool
    net_energy: float
    time: float  # under the time allowed, where arriving early is cheaper
    seconds: float  # that the solver took
    point: dict[str, casadi.DM]  # to start another solve from


def _constant_drive(train: Train) -> ElectricDrive:
    drive = train.drive
    if isinstance(drive, ElectricDrive) and not train.store:
        limits = (drive.traction_limit.force, drive.brake_limit.force)
        curves = (*limits, drive.traction_efficiency, drive.brake_efficiency)
        if all(len(set(curve.values)) == 1 for curve in curves):
            return drive
    raise CannotMeetError("the baseline needs constant force limits and efficiencies, and no store")


def _grid(haul: Haul, start: float, intervals: int) -> Array:
    """Nodes on every change of limit and gradient, and the rest spread evenly between them."""
    changes = np.array([*haul.limits.starts, *haul.line.gradients.starts])
    inside = changes[(changes > start + 0.01) & (changes < haul.end - 0.01)]
    corners = np.unique([start, *inside, haul.end])
    lengths, counts = np.diff(corners), np.ones(len(corners) - 1)
    if len(counts) > intervals:
        raise CannotMeetError(f"the baseline needs {len(counts)} intervals for this haul")
    for _ in range(intervals - len(counts)):
        counts[np.argmax(lengths / counts)] += 1
    return np.asarray(np.interp(np.arange(intervals + 1), np.cumsum([0, *counts]), corners))


class Baseline:
    def __init__(self, train: Train, intervals: int = 300) -> None:
        self._train, self._drive, self._intervals = train, _constant_drive(train), intervals
        self._physics = physics_of(train)
        program, self._lower, self._upper = self._program()
        self._cold, self._warm = (
            casadi.nlpsol(
                "baseline", "ipopt", program, {"expand": True, "print_time": False, "ipopt": o}
            )
            for o in (_QUIET, _QUIET | _WARM)
        )

    def _program(self) -> tuple[dict[str, Any], Array, Array]:
        """Forces are per unit of inertia, which scales the problem well."""
        n, train, drive = self._intervals, self._physics, self._drive
        speed, time = (casadi.MX.sym(name, n + 1) for name in ("speed", "time"))
        pull, electric, friction, length, slope = (
            casadi.MX.sym(name, n) for name in ("pull", "electric", "friction", "length", "slope")
        )
        mean = (speed[:-1] + speed[1:]) / 2
        drag = train.drag_constant + mean * (train.drag_linear + mean * train.drag_quadratic)
        rate = pull - electric - friction - (drag + train.mass * G * slope) / train.inertia
        rows = [
            ((speed[1:] ** 2 - speed[:-1] ** 2) / 2 - rate * length, 0.0, 0.0),
            (time[1:] - time[:-1] - length / mean, 0.0, 0.0),
            (rate, -train.max_deceleration, train.max_acceleration),
            (pull * mean, -math.inf, drive.traction_limit.power / train.inertia),
            (electric * mean, -math.inf, drive.brake_limit.power / train.inertia),
        ]
        returned = electric * drive.brake_efficiency.values[0] * train.receptivity
        work = casadi.dot(length, pull / drive.traction_efficiency.values[0] - returned)
        program = {
            "x": casadi.vertcat(speed, time, pull, electric, friction),
            "p": casadi.vertcat(length, slope),
            "f": work * train.inertia / KWH,
            "g": casadi.vertcat(*(row for row, _, _ in rows)),
        }
        return program, np.repeat([r[1] for r in rows], n), np.repeat([r[2] for r in rows], n)

    def _most(self, limit: ForceLimit) -> float:
        return limit.force.values[0] / self._physics.inertia

    def solve(self, haul: Haul, state: State, time: float, near: Optimum | None = None) -> Optimum:
        """Cold, from a steady speed; or warm, from the optimum of a problem much like this one."""
        n, nodes = self._intervals, _grid(haul, state.position, self._intervals)
        length = np.diff(nodes)
        slope = np.diff(self._train.climb(haul.line, nodes)) / length
        limits = haul.limits.along(nodes[:-1] + length / 2)
        fastest = np.minimum(limits[:-1], limits[1:])
        friction = self._physics.friction_brake / self._physics.inertia
        forces = [
            self._most(self._drive.traction_limit),
            self._most(self._drive.brake_limit),
            friction,
        ]
        lower = np.concatenate(([state.speed], np.full(n - 1, 0.05), [0], np.zeros(4 * n + 1)))
        upper = np.concatenate(
            ([state.speed], fastest, [0, 0], np.full(n, time), np.repeat(forces, n))
        )
        share = (nodes - nodes[0]) / length.sum()
        steady = np.concatenate(
            (np.full(n + 1, length.sum() / time), share * time, np.zeros(3 * n))
        )
        solver, guess = (self._warm, near.point) if near else (self._cold, {"x0": steady})
        problem = {"lbx": lower, "ubx": upper, "lbg": self._lower, "ubg": self._upper}
        began = clock.perf_counter()
        found = solver(p=np.concatenate((length, slope)), **problem, **guess)
        seconds = clock.perf_counter() - began
        taken = float(found["x"][2 * n + 1])
        return Optimum(
            bool(solver.stats()["success"]),
            float(found["f"]) * KWH + self._physics.auxiliaries * taken,
            taken,
            seconds,
            {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]},
        )
