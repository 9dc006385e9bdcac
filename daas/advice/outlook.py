"""The `plan` message: the rest of the haul, for a display to draw."""

from bisect import bisect_right

import numpy as np

from daas.advice.messages import PlanAhead, PlanPhase, Profile, Stretch
from daas.advice.reaction import Motion
from daas.model.line import Line, Steps
from daas.model.units import KMH, PERMILLE
from daas.planning.plan import Plan

_MOST_POINTS = 300  # besides those at changes of phase


def outlook(plan: Plan, line: Line, limits: Steps, here: Motion, lead: float) -> PlanAhead:
    """The plan starts `lead` seconds ahead of the train; the message starts at the train."""
    profile, end = plan.profile, plan.haul.end
    kept = np.arange(len(profile)) % (len(profile) // _MOST_POINTS + 1) == 0
    kept[1:] |= profile["mode"][1:] != profile["mode"][:-1]
    kept[-1] = True
    position, speed, time = (profile[field][kept] for field in ("position", "speed", "time"))
    start = min(here.position, float(position[0]))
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
    )


def _stretches(line: Line, steps: Steps, start: float, end: float, unit: float) -> list[Stretch]:
    inner = steps.starts[bisect_right(steps.starts, start) : bisect_right(steps.starts, end - 1e-6)]
    return [
        Stretch(
            round(line.chainage(a), 2), round(line.chainage(b), 2), round(steps.at(a) / unit, 2)
        )
        for a, b in zip((start, *inner), (*inner, end), strict=True)
    ]
