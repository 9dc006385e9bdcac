"""The yardstick: the same problem by direct multiple shooting, in CasADi with IPOPT.

The states are speed and time at each node; the controls are traction, electric brake and friction
brake over each interval. One program is built per train, with the track as its parameters, so
that building it is never part of a timing. Windows, neutral sections and power limits are only
bounds on its states and constraints.
"""

import math
import time as clock
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from daas.errors import CannotMeetError
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.physics import physics_of
from daas.model.train import Train
from daas.model.units import KWH, Array, G
from daas.planning.haul import Haul, State, Window

_QUIET: dict[str, Any] = {"print_level": 0, "sb": "yes", "max_iter": 500}
_WARM: dict[str, Any] = {"warm_start_init_point": "yes", "mu_init": 1e-5} | {
    f"warm_start_{name}": 1e-6 for name in ("bound_push", "mult_bound_push", "slack_bound_push")
}
_POWER_ROW = 3  # of the program's rows of constraints: the power of traction


@dataclass(frozen=True)
class Optimum:
    solved: bool
    net_energy: float
    time: float  # under the time allowed, where arriving early is cheaper
    seconds: float  # that the solver took
    positions: Array  # of the nodes
    point: dict[str, casadi.DM]  # to start another solve from

    @property
    def run(self) -> tuple[Array, Array, Array]:
        """The time and speed at each node, and the force over inertia from each to the next."""
        unknowns = self.point["x0"].full().ravel()
        nodes = (len(unknowns) + 3) // 5
        pull, electric, friction = unknowns[2 * nodes :].reshape(3, -1)
        return unknowns[nodes : 2 * nodes], unknowns[:nodes], pull - electric - friction


def _constant_drive(train: Train) -> ElectricDrive:
    drive = train.drive
    if isinstance(drive, ElectricDrive) and not train.store:
        limits = (drive.traction_limit.force, drive.brake_limit.force)
        curves = (*limits, drive.traction_efficiency, drive.brake_efficiency)
        if all(len(set(curve.values)) == 1 for curve in curves):
            return drive
    raise CannotMeetError("the baseline needs constant force limits and efficiencies, and no store")


def _grid(haul: Haul, start: float, intervals: int, windows: Sequence[Window]) -> Array:
    """Nodes on every window and change of limit, gradient or zone, and the rest spread evenly."""
    edges = (*haul.train.zone_edges(haul.line), *(window.position for window in windows))
    changes = np.array([*haul.limits.starts, *haul.line.gradients.starts, *edges])
    inside = changes[(changes > start + 0.01) & (changes < haul.end - 0.01)]
    corners = np.unique([start, *inside, haul.end])
    corners = corners[np.diff(corners, prepend=-math.inf) > 1e-6]
    lengths, counts = np.diff(corners), np.ones(len(corners) - 1)
    if len(counts) > intervals:
        raise CannotMeetError(f"the baseline needs {len(counts)} intervals for this haul")
    for _ in range(intervals - len(counts)):
        counts[np.argmax(lengths / counts)] += 1
    return np.asarray(np.interp(np.arange(intervals + 1), np.cumsum([0, *counts]), corners))


def _times(nodes: Array, time: float, windows: Sequence[Window]) -> tuple[Array, Array]:
    """The earliest and the latest time at each node. Windows already passed do not count."""
    earliest, latest = np.zeros(len(nodes)), np.append(0.0, np.full(len(nodes) - 1, time))
    for window in windows:
        node = int(np.abs(nodes - window.position).argmin())
        if node > 0:
            earliest[node] = max(earliest[node], window.earliest)
            latest[node] = min(latest[node], window.latest)
    if np.any(earliest > latest):
        raise CannotMeetError("the baseline has a window that opens only after it must be passed")
    return earliest, latest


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
        pull, electric, friction = (
            casadi.MX.sym(name, n) for name in ("pull", "electric", "friction")
        )
        length, slope, air = (casadi.MX.sym(name, n) for name in ("length", "slope", "air"))
        mean = (speed[:-1] + speed[1:]) / 2
        drag = train.drag_constant + mean * (train.drag_linear + mean * air)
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
            "p": casadi.vertcat(length, slope, air),
            "f": work * train.inertia / KWH,
            "g": casadi.vertcat(*(row for row, _, _ in rows)),
        }
        return program, np.repeat([r[1] for r in rows], n), np.repeat([r[2] for r in rows], n)

    def _most(self, limit: ForceLimit) -> float:
        return limit.force.values[0] / self._physics.inertia

    def _fed(self, supply: Array) -> Array:
        """The upper bounds of the constraints, with traction held to each power limit."""
        upper = self._upper.reshape(-1, self._intervals).copy()
        at_wheel = supply * self._drive.traction_efficiency.values[0] / self._physics.inertia
        np.minimum(upper[_POWER_ROW], at_wheel, out=upper[_POWER_ROW], where=supply > 0)
        return upper.ravel()

    def solve(
        self,
        haul: Haul,
        state: State,
        time: float,
        near: Optimum | None = None,
        windows: Sequence[Window] = (),
    ) -> Optimum:
        """Cold, from a steady speed; or warm, from the optimum of a problem much like this one."""
        n, nodes = self._intervals, _grid(haul, state.position, self._intervals, windows)
        length, track = np.diff(nodes), self._train.track(haul.line, nodes)
        limits = haul.limits.along(nodes[:-1] + length / 2)
        fastest = np.minimum(limits[:-1], limits[1:])
        friction = self._physics.friction_brake / self._physics.inertia
        live = track["supply"] > 0
        forces = (
            live * self._most(self._drive.traction_limit),
            live * self._most(self._drive.brake_limit),
            np.full(n, friction),
        )
        earliest, latest = _times(nodes, time, windows)
        lower = np.concatenate(
            ([state.speed], np.full(n - 1, 0.05), [0], earliest, np.zeros(3 * n))
        )
        upper = np.concatenate(([state.speed], fastest, [0], latest, *forces))
        share = (nodes - nodes[0]) / length.sum()
        steady = np.concatenate(
            (np.full(n + 1, length.sum() / time), share * time, np.zeros(3 * n))
        )
        solver, guess = (self._warm, near.point) if near else (self._cold, {"x0": steady})
        problem = {
            "lbx": lower,
            "ubx": upper,
            "lbg": self._lower,
            "ubg": self._fed(track["supply"]),
        }
        air = self._physics.drag_quadratic * track["tunnel"]
        parameters = np.concatenate((length, track["slope"], air))
        began = clock.perf_counter()
        found = solver(p=parameters, **problem, **guess)
        seconds = clock.perf_counter() - began
        taken = float(found["x"][2 * n + 1])
        return Optimum(
            bool(solver.stats()["success"]),
            float(found["f"]) * KWH + self._physics.auxiliaries * taken,
            taken,
            seconds,
            nodes,
            {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]},
        )
