"""The replanner's states and the transitions between them. Nothing here calls a solver.

    AFRESH      -> FOLLOWING    a moving train has a plan
    FOLLOWING   -> ANNOUNCING   other phases are clearly better, and the driver has settled
    ANNOUNCING  -> FOLLOWING    the countdown ends, the gain goes, or the mode changes anyway
    any         -> STOPPING     the final braking has begun, and the stop is near
    STOPPING    -> FOLLOWING    the final braking is given up
    any         -> AFRESH       the train stands, the limits change, or a table comes

The state is read off the memory and never stored, so the two cannot disagree.
"""

import math
from enum import Enum, auto

import msgspec

from daas.advice.guidance.cue import Cue
from daas.advice.guidance.replanning.lateness import Lateness
from daas.planning.plan import Mode

SETTLING = 4.0  # s after a change within which the driver is left to act on it
NOTICE = 2.0  # s of countdown to a change that was not in the plan
COMMITTED = 25.0  # s from the stop within which a train that brakes for it gets no new phases


class ReplanState(Enum):
    AFRESH = auto()  # no phases need be kept: the best plan is taken
    FOLLOWING = auto()  # the phases shown stay, and their switching points move
    ANNOUNCING = auto()  # the same, while a change to better phases is counted down
    STOPPING = auto()  # braking for the stop: no other phases are sought


class Decision(Enum):
    """What becomes of a new plan that would change the advice without warning."""

    ADOPT = auto()
    ANNOUNCE = auto()  # begin its countdown, or go on with it
    REJECT = auto()  # and end any countdown
    DEFER = auto()  # a change that the driver expects comes first


class ReplanMemory(msgspec.Struct):
    """What the replanner keeps from cycle to cycle, but for the plan."""

    mode: Mode = Mode.NONE
    since: float = -math.inf
    target: float = 0.0
    next_mode: Mode | None = msgspec.field(name="following", default=None)  # of the plan
    setup: int = 0
    tables_version: int = msgspec.field(name="tables", default=0)
    in_hand: float = 0.0  # s by which the solver is asked to be early
    notice: Mode | None = None  # a change that has been announced, and when it is due
    notice_due: float = 0.0
    first_braking: float | None = None  # m/s² with which the stop was begun
    braking: float = 0.0
    braking_error: float = 0.0  # s late, as last worked out on the way to the stop
    price: float = 0.0  # W that a second was worth, when traction could last still make it up
    stopping_loss: float | None = None  # s, smoothed
    lateness: Lateness = msgspec.field(default_factory=Lateness)


def state_of(memory: ReplanMemory, time_to_stop: float | None, standing: bool) -> ReplanState:
    """`time_to_stop` is by the last plan: None where there is none, or it no longer holds."""
    if time_to_stop is None:
        return ReplanState.AFRESH
    if memory.first_braking and time_to_stop < COMMITTED:
        return ReplanState.STOPPING
    if standing:
        return ReplanState.AFRESH
    return ReplanState.ANNOUNCING if memory.notice else ReplanState.FOLLOWING


def foreseen(memory: ReplanMemory, cue: Cue) -> bool:
    """Whether the advice goes on as it is, with nothing new about to come."""
    change = cue.next
    calm = change is None or change.mode is memory.next_mode or change.in_s > NOTICE
    return cue.mode is memory.mode and calm


def decide(memory: ReplanMemory, now: float, new: Cue, kept: Cue, better: bool) -> Decision:
    """Between the cue of a plan that was not foreseen, and that of the phases already shown."""
    if kept.mode is not memory.mode:  # the advice changes now in any case
        expected = kept.mode is memory.next_mode and new.mode is not kept.mode
        return Decision.DEFER if expected else Decision.ADOPT
    if now - memory.since < SETTLING or not better:
        return Decision.REJECT
    return Decision.ADOPT if memory.notice and now >= memory.notice_due else Decision.ANNOUNCE


def enact(memory: ReplanMemory, decision: Decision, now: float, new: Cue) -> None:
    """Begin, renew or end the countdown to the new plan."""
    if decision is Decision.ANNOUNCE:
        if memory.notice is None:
            memory.notice_due = now + NOTICE
        memory.notice = new.next.mode if new.mode is memory.mode and new.next else new.mode
    elif decision is not Decision.DEFER:
        memory.notice = None


def note_advised(memory: ReplanMemory, now: float, cue: Cue) -> None:
    """A change of mode ends any countdown, and the driver's time to settle begins."""
    if cue.mode is not memory.mode:
        memory.mode, memory.since, memory.notice = cue.mode, now, None
    memory.target = cue.target
