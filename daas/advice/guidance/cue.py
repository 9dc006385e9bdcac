"""What the driver is to do now and next, in SI, and how it is read off a plan."""

import msgspec

from daas.advice.guidance.reaction import Motion
from daas.advice.reasons import Reason
from daas.planning.haul import SHORTEST_PHASE
from daas.planning.plan import Mode, Phase, Plan

_REGULATION = 1.5  # s in which a hold closes on its speed
_MOST_TRIM = 0.5  # m/s² that it uses to do so
BRIEF = 2.0  # s: a phase shorter than this is not worth announcing
_TRIM = 1.0  # m/s: a hold takes in a change of speed this small
_PURSUIT = 1.0  # s of the plan over which its braking is averaged
NEAR = 1.0  # m/s under its cap within which a hold, once begun, goes on
TAPER = 0.7  # s in which traction uses up the room that is left under a limit
_ROLLING = (Mode.TRACTION, Mode.HOLD, Mode.COAST)


class Change(msgspec.Struct):
    mode: Mode
    in_s: float
    in_m: float
    speed: float  # at which it comes


class Cue(msgspec.Struct):
    mode: Mode
    acceleration: float | None  # None coasts
    target: float
    next: Change | None = None
    reason: Reason | None = None


def holding(speed: float, target: float) -> float:
    return min(max((target - speed) / _REGULATION, -_MOST_TRIM), _MOST_TRIM)


def slowing(speed: float, target: float, distance: float) -> float:
    return (target**2 - speed**2) / (2 * max(distance, 0.01))


def _phase_to_advise(phases: tuple[Phase, ...], advised: Mode) -> int:
    """Stay in the mode that is being advised across a moment of another; skip other moments."""
    for index, phase in enumerate(phases[:4]):
        trimmed = advised is Mode.HOLD and abs(phase.start_speed - phases[0].start_speed) < _TRIM
        reach = 2 * SHORTEST_PHASE if trimmed else BRIEF
        if phase.mode is advised and phase.start_time < reach:
            return index
    return _first_lasting(phases, 0)


def _first_lasting(phases: tuple[Phase, ...], index: int) -> int:
    last, start = len(phases) - 1, phases[index].start_time
    while index < last and phases[index + 1].start_time - start < BRIEF:
        if phases[index].mode is phases[index + 1].mode:
            break
        index += 1
    return index


def _last_of_mode(phases: tuple[Phase, ...], index: int) -> int:
    """Where a mode really ends: a change of notch, or a moment of another mode, is no end."""
    mode = phases[index].mode
    while index < len(phases) - 1:
        following = _first_lasting(phases, index + 1)
        if phases[following].mode is not mode:
            break
        index = following
    return index


def _change_after(phases: tuple[Phase, ...], last: int, ahead: Motion) -> Change:
    end = phases[last]
    if last == len(phases) - 1:
        return Change(Mode.STOPPED, end.start_time + end.duration, end.end - ahead.position, 0.0)
    following = phases[_first_lasting(phases, last + 1)]
    at = following if following.mode is Mode.BRAKE else phases[last + 1]
    return Change(following.mode, at.start_time, at.start - ahead.position, at.start_speed)


def cue_of(plan: Plan, ahead: Motion, advised: Mode) -> Cue:
    """The plan starts at `ahead`."""
    phases = plan.phases
    first = _phase_to_advise(phases, advised)
    phase = phases[first]
    if first and phase.mode is Mode.BRAKE and advised in _ROLLING:
        # Braking a moment early costs that moment at the stop, so the train rolls on as it is.
        change = Change(
            Mode.BRAKE, phase.start_time, phase.start - ahead.position, phase.start_speed
        )
        return Cue(advised, None if advised is Mode.COAST else 0.0, phase.start_speed, change)
    last = _last_of_mode(phases, first)
    end, change = phases[last], _change_after(phases, last, ahead)
    if phase.mode is Mode.COAST:
        return Cue(Mode.COAST, None, end.end_speed, change)
    if phase.mode is Mode.HOLD:
        held = plan.speed_at((phase.start + phase.end) / 2)  # a trim may begin or end the phase
        return Cue(Mode.HOLD, holding(ahead.speed, held), held, change)
    if phase.mode is Mode.TRACTION:
        return Cue(Mode.TRACTION, _first_acceleration(plan, phase), end.end_speed, change)
    return Cue(
        Mode.BRAKE,
        braking(plan, phase, ahead),
        0.0 if change.mode is Mode.STOPPED else end.end_speed,
        change,
    )


def braking(plan: Plan, phase: Phase, ahead: Motion) -> float:
    """The acceleration that ends a braking phase as planned, from a train that is not yet on it.

    The plan's own braking keeps its shape, such as electric first, and is scaled to fit.
    """
    speed = 0.0 if phase is plan.phases[-1] else phase.end_speed
    needed = slowing(ahead.speed, speed, phase.end - ahead.position)
    reach, length = _PURSUIT * phase.start_speed, phase.end - phase.start
    planned = slowing(phase.start_speed, phase.end_speed, length)
    if phase.mode is not Mode.BRAKE or length < 2 * reach or planned > -0.01:
        return needed
    shape = slowing(phase.start_speed, plan.speed_at(phase.start + reach), reach) / planned
    if shape > 1 and phase is plan.phases[-1]:
        # A late plan wins its reserve back at once, by friction. Steady braking wastes less.
        shape = max(shape * (1 - plan.haul.margins.brake_reserve), 1.0)
    return needed * shape


def _first_acceleration(plan: Plan, phase: Phase) -> float:
    """At the very start of a phase. The plan holds means, and traction falls with speed."""
    profile = plan.profile
    index = int(profile["position"].searchsorted(phase.start)) if phase.start_time else 0
    for _ in range(3):  # an instant of coasting down to a bound counts as part of the traction
        index += bool(profile[index]["force"] < 1e3 and profile[index + 1]["position"] < phase.end)
    here, there = profile[index], profile[index + 1]
    duration = max(there["time"] - here["time"], 1e-9)
    rate = float((there["speed"] - here["speed"]) / duration)
    if there["position"] >= phase.end or here["force"] <= there["force"]:
        return rate
    share = duration / (profile[index + 2]["time"] - here["time"])
    return rate + float(share * (here["force"] - there["force"])) / plan.haul.train.mass
