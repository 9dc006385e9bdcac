"""When there is no advice: none is better than doubtful advice."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from daas.advice.events import Signal
from daas.advice.guidance.active_leg import ActiveLeg
from daas.advice.guidance.reaction import Motion
from daas.advice.journey.leg import Leg
from daas.advice.messages import Advice, Ces, Message, PlanAhead
from daas.advice.reasons import Reason
from daas.advice.tracker import Tracker
from daas.planning.plan import Mode

_OF_THE_TRAIN = ("seq", "time", "valid_for_s", "position_m", "speed_kmh", "trip", "haul")


class Withheld(NamedTuple):
    reason: Reason
    cause: str | None = None


def unsound_inputs(tracker: Tracker, now: float) -> Withheld | None:
    """A signal is missing or forbids advice, or the position is in doubt."""
    if tracker.gnss and (cause := tracker.gnss.cause(now)):
        return Withheld(Reason.POSITION_UNKNOWN, cause)
    if fault := tracker.inputs.fault(now):
        return Withheld(*fault)
    doubt = tracker.doubt(now)
    return Withheld(doubt) if doubt else None


def no_leg(tracker: Tracker) -> Withheld:
    ended = tracker.journey.progress.ended and tracker.location.wheel.standing
    return Withheld(Reason.END_OF_TRIP if ended else Reason.NO_TRIP)


def unfit_to_run(tracker: Tracker, leg: Leg, active: ActiveLeg, here: Motion) -> Withheld | None:
    """The train is on a leg, but no plan for it could be followed."""
    location = tracker.location
    if location.wheel.standing:
        if active.guard.neutral.strands(here.position, location.uncertainty, tracker.from_store):
            return Withheld(Reason.NEUTRAL_SECTION, "the train stands in it")
    elif leg.direction * location.velocity < 0:
        return Withheld(Reason.ROLLING_BACK)
    elif tracker.inputs.flag(Signal.DOORS_OPEN):
        return Withheld(Reason.DOORS_OPEN)
    return None


def in_shadow(messages: Iterable[Message]) -> list[Message]:
    """What shadow mode lets out: where the train is, and nothing of how to drive it."""
    shown: list[Message] = []
    for message in messages:
        if isinstance(message, Advice):
            kept = {name: getattr(message, name) for name in _OF_THE_TRAIN}
            reason = Reason.SHADOW
            shown.append(
                Advice(mode=Mode.NONE, reason=reason.text, reason_code=reason.value, **kept)
            )
        elif isinstance(message, Ces):
            shown.append(replace(message, soc_at_stop=None))
        elif not isinstance(message, PlanAhead):
            shown.append(message)
    return shown
