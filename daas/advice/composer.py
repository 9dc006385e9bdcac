"""From estimates and guidance in SI to the messages: their units, rounding and rates."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from daas.advice.events import Signal
from daas.advice.guidance.active_leg import ActiveLeg
from daas.advice.guidance.pipeline import Guidance
from daas.advice.guidance.reaction import Motion
from daas.advice.journey.leg import Leg
from daas.advice.memory import Duty, RedSignal
from daas.advice.messages import Advice, Ces, Message, Next, NextStop
from daas.advice.plan_ahead import next_signal, next_window, plan_ahead
from daas.advice.reasons import Reason
from daas.advice.snapshot import Published
from daas.advice.tracker import Tracker
from daas.advice.withholding import Withheld
from daas.model.line import Line
from daas.model.physics import LEVEL, brake_limit, physics_of
from daas.model.train import Train
from daas.model.units import KMH, KN, KW, KWH
from daas.planning.plan import Mode, Plan

VALID_FOR = 0.5  # s
_CES_EVERY, _PLAN_EVERY = 0.2, 1.0  # s
_HOLDING = 0.5  # of the service brake


class MessageComposer:
    def __init__(
        self, line: Line, train: Train, tracker: Tracker, published: Published, period: float
    ) -> None:
        """`period` is the seconds from one cycle to the next."""
        self._line, self._store, self._tracker = line, train.store, tracker
        self._published, self._period = published, period
        self._holding_kn = round(-_HOLDING * brake_limit(physics_of(train), 0.0, LEVEL) / KN, 2)

    def begin_cycle(self, now: float, wall: float) -> None:
        self._published.seq += 1
        self._published.clock = wall - now

    def of_train(self, now: float, wall: float) -> Advice:
        """What can be said of the train, whether or not there is advice."""
        tracker, location = self._tracker, self._tracker.location
        speed = position = None
        if tracker.inputs.fresh(Signal.SPEED, now) is not None:
            speed = round(abs(location.velocity) / KMH, 2)
            if tracker.doubt(now) is None:
                position = round(self._line.chainage(location.position_at(now)), 2)
        return Advice(
            seq=self._published.seq,
            time=wall,
            valid_for_s=VALID_FOR,
            mode=Mode.NONE,
            speed_kmh=speed,
            position_m=position,
            last_haul=tracker.state.last_haul,
        )

    def on_leg(
        self,
        advice: Advice,
        now: float,
        duty: Duty,
        leg: Leg,
        active: ActiveLeg,
        here: Motion,
        signals: Sequence[RedSignal],
    ) -> Advice:
        """With the trip, the limit, the next stop and the next red signal."""
        permitted = self._tracker.inputs.fresh(Signal.PERMITTED_SPEED, now)
        limit = min(active.limits.at(here.position), math.inf if permitted is None else permitted)
        return replace(
            advice,
            trip=duty.trip,
            haul=leg.number,
            limit_kmh=round(limit / KMH, 2),
            next_stop=NextStop(leg.name, round(leg.end - here.position, 1)),
            next_signal=next_signal(signals[0], active.line, here, now) if signals else None,
        )

    def withheld(self, advice: Advice, withheld: Withheld) -> Advice:
        reason, cause = withheld
        text = f"{reason.text}: {cause}" if cause else reason.text
        advice = replace(advice, reason=text, reason_code=reason.value)
        return self._held(advice) if reason is Reason.END_OF_TRIP else advice

    def guided(
        self, advice: Advice, guidance: Guidance, leg: Leg, active: ActiveLeg, here: Motion
    ) -> Advice:
        """With what the driver is to do."""
        cue, handle, readout = guidance.cue, guidance.handle, guidance.readout
        change, departure_in = cue.next, guidance.departure_in
        reason = cue.reason or (Reason.LOW_ADHESION if active.low_adhesion else None)
        advice = replace(
            advice,
            mode=cue.mode,
            effort=round(handle.effort, 3),
            force_kn=round(handle.force / KN, 2) + 0.0,
            notch=handle.notch,
            target_speed_kmh=math.floor(10 * cue.target / KMH + 1e-6) / 10,
            next=change
            and Next(change.mode, round(change.in_s, 2), round(max(change.in_m, 0.0), 1)),
            arrival_error_s=round(guidance.arrival_error, 2) + 0.0,
            departure_in_s=None if departure_in is None else round(departure_in, 1),
            current_a=None if readout.current is None else round(readout.current, 1),
            engines=readout.engines,
            reason=reason.text if reason else None,
            reason_code=reason.value if reason else None,
            next_window=next_window(
                guidance.outlook.time_at,
                leg,
                active.line,
                here,
                guidance.windows,
                guidance.starts_in,
            ),
        )
        return self._held(advice) if cue.mode is Mode.STOPPED else advice

    def plan(
        self, now: float, guidance: Guidance, active: ActiveLeg, here: Motion
    ) -> list[Message]:
        """The `plan` message, if it is due."""
        if now < self._published.plan_due:
            return []
        self._published.plan_due = now + _PLAN_EVERY - self._period / 2
        plan, lead, windows = guidance.outlook.plan(), guidance.lead, guidance.windows
        return [plan_ahead(plan, active.line, active.limits, here, lead, windows)]

    def store(self, now: float, plan: Plan | None) -> list[Message]:
        """The `ces` message, if the train has a store and it is due."""
        store, meter = self._store, self._tracker.meter
        if not store or now < self._published.ces_due:
            return []
        self._published.ces_due = now + _CES_EVERY - self._period / 2
        ces = Ces(
            soc=round(meter.stored / store.capacity, 4),
            energy_kwh=round(meter.stored / KWH, 4),
            power_kw=round(meter.charging / KW, 1) + 0.0,
            soc_at_stop=None if plan is None else round(plan.stored_at_stop / store.capacity, 4),
            source="measured" if meter.measured else "estimated",
        )
        return [ces]

    def _held(self, advice: Advice) -> Advice:
        """A train at a stand keeps its brake on."""
        return replace(advice, mode=Mode.STOPPED, effort=_HOLDING, force_kn=self._holding_kn)
