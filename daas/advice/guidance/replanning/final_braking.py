"""The braking for the stop: begun early by the time in hand, and then not given up lightly."""

from daas.advice.guidance.cue import BRIEF, Change, Cue, braking
from daas.advice.guidance.reaction import Motion
from daas.advice.guidance.replanning.allowances import by_sight
from daas.advice.guidance.replanning.states import COMMITTED, ReplanMemory
from daas.advice.guidance.replanning.timing import ReplanRequest
from daas.planning.plan import Mode, Phase, Plan

_ABANDONED = 0.35  # of the first deceleration: with less left to do, the stop is planned anew
_REJOINING = 1.0  # s in which braking that began too soon eases back onto the plan
_LIGHT = 0.1  # m/s² of brake, until then
_STEERED = 15.0  # s from the stop until which an early train gets more brake than planned
_CORRECTING = 4.0  # s in which that is to take off the speed that makes it early
_BY_SIGHT = 6.0  # m/s under which a metre of position error would swing the expected arrival


def begins(cue: Cue, ahead: Motion, last: Phase, advance: float) -> bool:
    """Whether it is time for the plan's `last` phase, taken `advance` seconds early."""
    if cue.mode is Mode.BRAKE and cue.next and cue.next.mode is Mode.STOPPED:
        return last.start_time < BRIEF
    return cue.next is not None and _leads_to(cue.next, ahead, last) and last.start_time < advance


def given_up(
    first_rate: float, rate: float, distance: float, time_to_stop: float, too_soon: float
) -> bool:
    """Whether little braking is left to do, or the plan now has it begin much later."""
    pointless = rate > _ABANDONED * first_rate and distance > 10.0
    return pointless or (time_to_stop > COMMITTED and too_soon > 2 * BRIEF)


def brake_for_stop(
    memory: ReplanMemory,
    cue: Cue,
    plan: Plan,
    ahead: Motion,
    request: ReplanRequest,
    advance: float,
    error: float,
) -> tuple[Cue, float]:
    """The plan's cue and arrival error, or those of the final braking while that is on."""
    last, change = plan.phases[-1], cue.next
    called = advance + (0.0 if by_sight(last) else request.application)
    if memory.first_braking is None and not begins(cue, ahead, last, called):
        if change and _leads_to(change, ahead, last):
            change.in_s = max(change.in_s - called, 0.0)
            change.in_m = max(change.in_m - called * last.start_speed, 0.0)
        return cue, error

    rate = braking(plan, last, ahead)
    if memory.first_braking is None:
        memory.first_braking = memory.braking = rate
        memory.braking_error = error
    distance, needless = last.end - ahead.position, last.start_time - called
    if request.standing or given_up(memory.first_braking, rate, distance, plan.time, needless):
        if request.standing or not begins(cue, ahead, last, called):
            memory.first_braking = None
            return cue, error
        memory.first_braking = rate  # it would only begin again in the next cycle

    if ahead.speed > 3.0:
        regained = 0.0 if request.advised is Mode.BRAKE else request.regained
        too_soon = max(last.start_time + regained - advance, 0.0)
        rate = min(rate * (1 - too_soon / _REJOINING), max(request.coasting - _LIGHT, rate))
    if cue.mode is Mode.BRAKE and cue.acceleration is not None and cue.target > 0:
        rate = min(rate, cue.acceleration)  # a limit on the way may need more
    duration = ahead.speed / max(-memory.braking, 0.05)
    if ahead.speed > 3.0 and distance > 1.0:
        duration = plan.time + min(advance, last.start_time)
        early = request.time_left - max(request.leeway, request.tolerance / 2) - duration
        if early > 0 and duration > _STEERED:  # speed that is lost now, is lost for all that time
            rate -= min(early * ahead.speed / duration / _CORRECTING, -rate / 2)
    if ahead.speed > 1.0:  # any slower, and the quotients are all noise
        memory.braking = rate
    if ahead.speed > _BY_SIGHT:
        memory.braking_error = duration - request.time_left
    stand = Change(Mode.STOPPED, duration, distance, 0.0)
    return Cue(Mode.BRAKE, memory.braking, 0.0, stand), memory.braking_error


def _leads_to(change: Change, ahead: Motion, last: Phase) -> bool:
    near = abs(ahead.position + change.in_m - last.start) < BRIEF * last.start_speed
    return near and last.mode is Mode.BRAKE
