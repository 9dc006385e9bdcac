"""The advisor: timestamped events in, messages out.

The same events, cycle times and answers from `tables` always give the same messages.
"""

import math

from msgspec.structs import replace

from daas.advice.events import Command, Event, Signal
from daas.advice.guidance.active_leg import ActiveLeg, haul_of, restrictions_on
from daas.advice.guidance.pipeline import Guidance, GuidancePipeline, GuidanceState
from daas.advice.guidance.reaction import Motion, Reaction
from daas.advice.journey.command_handler import CommandHandler
from daas.advice.journey.leg import Leg
from daas.advice.memory import Memory, Orders
from daas.advice.messages import Advice, Ces, Message, Next, NextStop, TripChoice
from daas.advice.options import Options
from daas.advice.plan_ahead import next_window, plan_ahead
from daas.advice.reasons import Reason
from daas.advice.snapshot import VERSION, Published, SavedPlan, Snapshot
from daas.advice.tracker import Tracker, TrackerState
from daas.errors import BadInputError
from daas.model.line import Line, Restriction
from daas.model.physics import LEVEL, brake_limit, physics_of
from daas.model.store import Store
from daas.model.timetable import Timetable
from daas.model.train import Train
from daas.model.units import KMH, KN, KW, KWH
from daas.planning.haul import Haul
from daas.planning.plan import Mode
from daas.planning.table import Tables

CYCLE = 0.1  # s
VALID_FOR = 0.5  # s
_CES_EVERY, _PLAN_EVERY = 0.2, 1.0  # s
_HOLDING = 0.5  # of the service brake
_REMEMBER_EVERY = 60.0  # s
_REMEMBER_RECKONING_EVERY = 2.0  # s, while nothing but the wheel says where the train is


class Advisor:
    def __init__(
        self,
        line: Line,
        train: Train,
        timetable: Timetable,
        tables: Tables,
        options: Options,
        memory: Memory | None = None,
    ) -> None:
        self._line, self._train, self._timetable = line, train, timetable
        self._tables, self._options = tables, options
        self._holding_kn = round(-_HOLDING * brake_limit(physics_of(train), 0.0, LEVEL) / KN, 2)
        self.solver_failures = 0  # cycles in which a plain run stood in for the optimum
        self.memory = memory or Memory()  # replaced whenever it is worth writing again
        tracker, guidance = (
            TrackerState.of(train, self.memory),
            GuidanceState(Reaction(options.reaction)),
        )
        self._take_up(Snapshot(VERSION, tracker, self.memory.orders, guidance, Published(), None))

    def handle(self, event: Event) -> list[Message]:
        if not isinstance(event, Command):
            self.tracker.handle(event)
            return []
        wall = None if self._published.clock is None else event.at + self._published.clock
        anywhere = not (self._options.expects_position or self.tracker.location.guided(event.at))
        result = self._commands.take(event, wall, anywhere)
        if self._commands.orders is not self.memory.orders:
            self.memory = replace(self.memory, orders=self._commands.orders)
        return [result]

    def cycle(self, now: float, wall: float) -> list[Message]:
        """`now` is on the events' clock; `wall` is Unix time."""
        published, store = self._published, self._train.store
        published.seq, published.clock = published.seq + 1, wall - now
        self.tracker.update(now, wall, self._guidance.coasting(now))
        blank = Advice(seq=published.seq, time=wall, valid_for_s=VALID_FOR, mode=Mode.NONE)
        messages = self._advise(now, self._situate(now, blank))
        if store and now >= published.ces_due:
            published.ces_due = now + _CES_EVERY - CYCLE / 2
            messages.append(self._ces(store))
        self._remember(now, wall)
        return messages

    @property
    def trips(self) -> list[TripChoice]:
        return self.tracker.journey.schedule.choices()

    @property
    def restrictions(self) -> tuple[Restriction, ...]:
        """Those in force, on the line as its file has it."""
        return restrictions_on(self._line, self._commands.orders.restrictions.values())

    def hauls(self) -> list[Haul]:
        """Those whose tables may be asked for, the most urgent first."""
        return [
            setup
            for leg in self.tracker.journey.legs()
            for setup in self._haul(self._commands.orders, leg).setups()
        ]

    def snapshot(self) -> bytes:
        """All state. Taking it changes nothing."""
        plan = self._guidance.replanner.plan
        saved = None if plan is None else SavedPlan.of(plan)
        state = (
            self.tracker.state,
            self._commands.orders,
            self._guidance.state,
            self._published,
            saved,
        )
        return Snapshot(VERSION, *state).encode()

    def restore(self, snapshot: bytes) -> None:
        """Go on exactly as the advisor did that took the snapshot."""
        self._take_up(Snapshot.decode(snapshot))

    def _take_up(self, state: Snapshot) -> None:
        self.tracker = Tracker(
            self._line, self._train, self._timetable, self._options, state.tracker
        )
        self._commands = CommandHandler(self._line, self.tracker.journey, state.orders)
        self._published = state.published
        self._active: ActiveLeg | None = None
        self._active_key: tuple[object, ...] = ()
        self._remembered: tuple[object, ...] = ()
        leg, plan = self.tracker.journey.leg, None
        if state.guidance.replanning.setup not in range(len(self._train.setups())):
            raise BadInputError("the advisor's recorded state is of another train")
        if leg and state.plan:
            plan = state.plan.on(
                self._activate(leg).planner.setups[state.guidance.replanning.setup]
            )
        self._guidance = GuidancePipeline(self.tracker, self._options, state.guidance, plan)

    def _haul(self, orders: Orders, leg: Leg) -> Haul:
        return haul_of(self._line, self._train, self._options, orders, leg)

    def _activate(self, leg: Leg) -> ActiveLeg:
        orders = self._commands.orders
        key = (leg.direction, leg.start, leg.end, orders.restrictions, orders.low_adhesion)
        if self._active is None or key != self._active_key:
            haul, before = self._haul(orders, leg), self._active
            self._active = ActiveLeg(self._line, self._train, orders, leg, haul, self._tables)
            if before and before.planner.haul == haul:
                self._active.planner = before.planner  # the restriction is on another haul
            elif before and self._active_key[:3] != key[:3]:
                self._guidance.start_afresh()
            self._active_key = key
        return self._active

    def _situate(self, now: float, advice: Advice) -> Advice:
        """What can be said of the train, whether or not there is advice."""
        tracker, location = self.tracker, self.tracker.location
        speed = position = None
        if tracker.inputs.fresh(Signal.SPEED, now) is not None:
            speed = round(abs(location.velocity) / KMH, 2)
            if tracker.doubt(now) is None:
                position = round(self._line.chainage(location.position_at(now)), 2)
        return replace(
            advice, speed_kmh=speed, position_m=position, last_haul=tracker.state.last_haul
        )

    def _advise(self, now: float, advice: Advice) -> list[Message]:
        tracker, controller = self.tracker, self._guidance
        location, leg, progress = tracker.location, tracker.journey.leg, tracker.state.progress
        if fault := tracker.inputs.fault(now):
            return self._withhold(advice, *fault)
        if doubt := tracker.doubt(now):
            return self._withhold(advice, doubt)
        if leg is None or progress.duty is None:
            if progress.ended and location.wheel.standing:
                return self._withhold(self._held(advice), Reason.END_OF_TRIP)
            return self._withhold(advice, Reason.NO_TRIP)

        active = self._activate(leg)
        here = Motion(leg.direction * location.position_at(now), abs(location.velocity))
        permitted = tracker.inputs.fresh(Signal.PERMITTED_SPEED, now)
        limit = min(active.limits.at(here.position), math.inf if permitted is None else permitted)
        advice = replace(
            advice,
            trip=progress.duty.trip,
            haul=leg.number,
            limit_kmh=round(limit / KMH, 2),
            next_stop=NextStop(leg.name, round(leg.end - here.position, 1)),
        )
        if not location.wheel.standing and leg.direction * location.velocity < 0:
            return self._withhold(advice, Reason.ROLLING_BACK)
        if not location.wheel.standing and tracker.inputs.flag(Signal.DOORS_OPEN):
            return self._withhold(advice, Reason.DOORS_OPEN)
        if location.wheel.standing and active.guard.neutral.strands(
            here.position, location.uncertainty, tracker.from_store
        ):
            return self._withhold(advice, Reason.NEUTRAL_SECTION, "the train stands in it")
        guidance, plan = controller.guide(now, leg, active, here), controller.replanner.plan
        if guidance is None or plan is None:
            return self._withhold(advice, Reason.NO_PLAN)

        self.solver_failures += plan.failed
        window = next_window(plan, leg, active.line, here, guidance.windows, guidance.starts_in)
        advice = replace(self._worded(advice, guidance), next_window=window)
        messages: list[Message] = [self._held(advice) if advice.mode is Mode.STOPPED else advice]
        if now >= self._published.plan_due:
            self._published.plan_due = now + _PLAN_EVERY - CYCLE / 2
            messages.append(
                plan_ahead(
                    plan,
                    active.line,
                    active.limits,
                    here,
                    controller.state.reaction.lead,
                    guidance.windows,
                )
            )
        return messages

    def _withhold(self, advice: Advice, reason: Reason, cause: str | None = None) -> list[Message]:
        self._guidance.withdraw()
        text = f"{reason.text}: {cause}" if cause else reason.text
        return [replace(advice, reason=text, reason_code=reason.value)]

    def _held(self, advice: Advice) -> Advice:
        """A train at a stand keeps its brake on."""
        return replace(advice, mode=Mode.STOPPED, effort=_HOLDING, force_kn=self._holding_kn)

    def _worded(self, advice: Advice, guidance: Guidance) -> Advice:
        cue, handle, readout, error, departure_in, *_ = guidance
        change = cue.next
        reason = cue.reason or (Reason.LOW_ADHESION if self._commands.orders.low_adhesion else None)
        return replace(
            advice,
            mode=cue.mode,
            effort=round(handle.effort, 3),
            force_kn=round(handle.force / KN, 2) + 0.0,
            notch=handle.notch,
            target_speed_kmh=math.floor(10 * cue.target / KMH + 1e-6) / 10,
            next=change
            and Next(change.mode, round(change.in_s, 2), round(max(change.in_m, 0.0), 1)),
            arrival_error_s=round(error, 2) + 0.0,
            departure_in_s=None if departure_in is None else round(departure_in, 1),
            current_a=None if readout.current is None else round(readout.current, 1),
            engines=readout.engines,
            reason=reason.text if reason else None,
            reason_code=reason.value if reason else None,
        )

    def _ces(self, store: Store) -> Ces:
        meter, plan = self.tracker.meter, self._guidance.replanner.plan
        return Ces(
            soc=round(meter.stored / store.capacity, 4),
            energy_kwh=round(meter.stored / KWH, 4),
            power_kw=round(meter.charging / KW, 1) + 0.0,
            soc_at_stop=None if plan is None else round(plan.stored_at_stop / store.capacity, 4),
            source="measured" if meter.measured else "estimated",
        )

    def _remember(self, now: float, wall: float) -> None:
        tracker = self.tracker
        location, progress = tracker.location, tracker.state.progress
        if not tracker.state.started or tracker.inputs.fresh(Signal.SPEED, now) is None:
            return
        reckoning = not (location.wheel.standing or location.guided(now))
        period = _REMEMBER_RECKONING_EVERY if reckoning else _REMEMBER_EVERY
        key = (
            progress.duty,
            progress.departed,
            progress.fixed,
            location.wheel.standing,
            wall // period,
        )
        if key != self._remembered:
            self._remembered = key
            self.memory = replace(tracker.remember(wall), orders=self._commands.orders)
