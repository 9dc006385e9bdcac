"""The rest of the haul, for a display to draw: the `plan` message, the next window and signal."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np

from daas.advice.guidance.reaction import Motion
from daas.advice.journey.leg import Leg
from daas.advice.memory import RedSignal
from daas.advice.messages import (
    NextSignal,
    NextWindow,
    PlanAhead,
    PlanPhase,
    PlanWindow,
    Profile,
    Span,
    Stretch,
)
from daas.model.line import Line, Steps
from daas.model.units import KMH, PERMILLE
from daas.planning.haul import Window
from daas.planning.plan import Plan

_MOST_POINTS = 300  # besides those at changes of phase


def plan_ahead(
    plan: Plan, line: Line, limits: Steps, here: Motion, lead: float, windows: Sequence[Window]
) -> PlanAhead:
    """The plan starts `lead` seconds ahead of the train; the message starts at the train."""
    profile, end = plan.profile, plan.haul.end
    kept = np.arange(len(profile)) % (len(profile) // _MOST_POINTS + 1) == 0
    kept[1:] |= profile["mode"][1:] != profile["mode"][:-1]
    kept[-1] = True
    position, speed, time = (profile[field][kept] for field in ("position", "speed", "time"))
    start = min(here.position, float(position[0]))
    lead = lead if start < position[0] - 0.01 else 0.0
    if start < position[0] - 0.01:
        position, speed = np.append(start, position), np.append(here.speed, speed)
        time = np.append(0.0, time + lead)
    phases: list[PlanPhase] = []
    for phase in plan.phases:
        begins = phases[-1].end_m if phases else round(line.chainage(start), 2)
        if phases and phases[-1].mode is phase.mode:
            begins = phases.pop().start_m
        phases.append(PlanPhase(phase.mode, begins, round(line.chainage(phase.end), 2)))
    return PlanAhead(
        phases=phases,
        profile=Profile(
            (line.sense * position + 0.0).round(2).tolist(),
            (speed / KMH).round(2).tolist(),
            time.round(2).tolist(),
        ),
        limits_kmh=_stretches(line, limits, start, end, KMH),
        gradients_permille=_stretches(line, line.gradients, start, end, PERMILLE),
        windows=[
            PlanWindow(
                round(line.chainage(at), 2),
                _seconds(earliest + lead),
                _seconds(latest + lead),
                round(plan.time_at(at) + lead, 1),
            )
            for at, earliest, latest in windows
        ],
        neutral_sections=[
            Span(stretch.start_m, stretch.end_m)
            for stretch in _stretches(line, plan.haul.supply, start, end, 1.0)
            if stretch.value == 0
        ],
    )


def next_window(
    time_at: Callable[[float], float],
    leg: Leg,
    line: Line,
    here: Motion,
    windows: Sequence[Window],
    starts_in: float,
) -> NextWindow | None:
    """`windows` are on the plan's clock, which starts so many seconds from now."""
    if not windows:
        return None
    position, earliest, latest = window = windows[0]
    passing = time_at(position)
    return NextWindow(
        name=next(point.name for point in leg.passing_points if point.position == position),
        position_m=round(line.chainage(position), 2),
        distance_m=round(position - here.position, 1),
        earliest_in_s=_seconds(earliest + starts_in),
        latest_in_s=_seconds(latest + starts_in),
        passing_in_s=round(passing + starts_in, 1),
        in_hand_s=_seconds(latest - passing),
        error_s=round(window.error(passing), 1) + 0.0,
    )


def next_signal(signal: RedSignal, line: Line, here: Motion, now: float) -> NextSignal:
    pending = signal.clears_at is not None and signal.clears_at >= now
    return NextSignal(
        position_m=round(line.chainage(signal.position), 2),
        distance_m=round(max(signal.position - here.position, 0.0), 1),
        clears_in_s=round((signal.clears_at or 0.0) - now, 1) if pending else None,
    )


def _seconds(time: float) -> float | None:
    """None for an open side."""
    return round(time, 1) + 0.0 if math.isfinite(time) else None


def _stretches(line: Line, steps: Steps, start: float, end: float, unit: float) -> list[Stretch]:
    inner = steps.starts[bisect_right(steps.starts, start) : bisect_right(steps.starts, end - 1e-6)]
    return [
        Stretch(
            round(line.chainage(a), 2), round(line.chainage(b), 2), round(steps.at(a) / unit, 2)
        )
        for a, b in zip((start, *inner), (*inner, end), strict=True)
    ]
