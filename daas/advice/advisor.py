"""The advisor: timestamped events in, messages out.

The same events, cycle times and answers from `tables` always give the same messages.
"""

import math

from msgspec.structs import replace

from daas.advice.events import Command, Event, Signal
from daas.advice.guidance.active_leg import Route, haul_of, restrictions_on
from daas.advice.guidance.controller import Coach, Guidance, Told
from daas.advice.guidance.reaction import Motion, Reaction
from daas.advice.journey.command_handler import Desk
from daas.advice.journey.leg import Leg
from daas.advice.memory import Memory, Orders
from daas.advice.messages import Advice, Ces, Message, Next, NextStop, TripChoice
from daas.advice.options import Options
from daas.advice.plan_ahead import next_window, outlook
from daas.advice.reasons import Reason
from daas.advice.snapshot import VERSION, SavedPlan, Sent, Snapshot
from daas.advice.tracker import Tracked, Tracker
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
        tracked, told = Tracked.of(train, self.memory), Told(Reaction(options.reaction))
        self._take_up(Snapshot(VERSION, tracked, self.memory.orders, told, Sent(), None))

    def handle(self, event: Event) -> list[Message]:
        if not isinstance(event, Command):
            self.tracker.handle(event)
            return []
        wall = None if self._sent.clock is None else event.at + self._sent.clock
        anywhere = not (self._options.expects_position or self.tracker.locator.guided(event.at))
        result = self._desk.take(event, wall, anywhere)
        if self._desk.orders is not self.memory.orders:
            self.memory = replace(self.memory, orders=self._desk.orders)
        return [result]

    def cycle(self, now: float, wall: float) -> list[Message]:
        """`now` is on the events' clock; `wall` is Unix time."""
        sent, store = self._sent, self._train.store
        sent.seq, sent.clock = sent.seq + 1, wall - now
        self.tracker.update(now, wall, self._coach.coasting(now))
        blank = Advice(seq=sent.seq, time=wall, valid_for_s=VALID_FOR, mode=Mode.NONE)
        messages = self._advise(now, self._situate(now, blank))
        if store and now >= sent.ces_due:
            sent.ces_due = now + _CES_EVERY - CYCLE / 2
            messages.append(self._ces(store))
        self._remember(now, wall)
        return messages

    @property
    def trips(self) -> list[TripChoice]:
        return self.tracker.journey.schedule.choices()

    @property
    def restrictions(self) -> tuple[Restriction, ...]:
        """Those in force, on the line as its file has it."""
        return restrictions_on(self._line, self._desk.orders.restrictions.values())

    def hauls(self) -> list[Haul]:
        """Those whose tables may be asked for, the most urgent first."""
        return [
            setup
            for leg in self.tracker.journey.legs()
            for setup in self._haul(self._desk.orders, leg).setups()
        ]

    def snapshot(self) -> bytes:
        """All state. Taking it changes nothing."""
        plan = self._coach.pilot.plan
        saved = None if plan is None else SavedPlan.of(plan)
        state = (self.tracker.state, self._desk.orders, self._coach.told, self._sent, saved)
        return Snapshot(VERSION, *state).encode()

    def restore(self, snapshot: bytes) -> None:
        """Go on exactly as the advisor did that took the snapshot."""
        self._take_up(Snapshot.decode(snapshot))

    def _take_up(self, state: Snapshot) -> None:
        self.tracker = Tracker(
            self._line, self._train, self._timetable, self._options, state.tracked
        )
        self._desk = Desk(self._line, self.tracker.journey, state.orders)
        self._sent = state.sent
        self._route: Route | None = None
        self._routed: tuple[object, ...] = ()
        self._remembered: tuple[object, ...] = ()
        leg, plan = self.tracker.journey.leg, None
        if state.told.bearing.setup not in range(len(self._train.setups())):
            raise BadInputError("the advisor's recorded state is of another train")
        if leg and state.plan:
            plan = state.plan.on(self._route_for(leg).planner.setups[state.told.bearing.setup])
        self._coach = Coach(self.tracker, self._options, state.told, plan)

    def _haul(self, orders: Orders, leg: Leg) -> Haul:
        return haul_of(self._line, self._train, self._options, orders, leg)

    def _route_for(self, leg: Leg) -> Route:
        orders = self._desk.orders
        key = (leg.direction, leg.start, leg.end, orders.restrictions, orders.low_adhesion)
        if self._route is None or key != self._routed:
            haul, before = self._haul(orders, leg), self._route
            self._route = Route(self._line, self._train, orders, leg, haul, self._tables)
            if before and before.planner.haul == haul:
                self._route.planner = before.planner  # the restriction is on another haul
            elif before and self._routed[:3] != key[:3]:
                self._coach.start_afresh()
            self._routed = key
        return self._route

    def _situate(self, now: float, advice: Advice) -> Advice:
        """What can be said of the train, whether or not there is advice."""
        tracker, locator = self.tracker, self.tracker.locator
        speed = position = None
        if tracker.inputs.fresh(Signal.SPEED, now) is not None:
            speed = round(abs(locator.velocity) / KMH, 2)
            if tracker.doubt(now) is None:
                position = round(self._line.chainage(locator.position_at(now)), 2)
        return replace(
            advice, speed_kmh=speed, position_m=position, last_haul=tracker.state.last_haul
        )

    def _advise(self, now: float, advice: Advice) -> list[Message]:
        tracker, coach = self.tracker, self._coach
        locator, leg, progress = tracker.locator, tracker.journey.leg, tracker.state.progress
        if fault := tracker.inputs.fault(now):
            return self._withhold(advice, *fault)
        if doubt := tracker.doubt(now):
            return self._withhold(advice, doubt)
        if leg is None or progress.duty is None:
            if progress.ended and locator.wheel.standing:
                return self._withhold(self._held(advice), Reason.END_OF_TRIP)
            return self._withhold(advice, Reason.NO_TRIP)

        route = self._route_for(leg)
        here = Motion(leg.direction * locator.position_at(now), abs(locator.velocity))
        permitted = tracker.inputs.fresh(Signal.PERMITTED_SPEED, now)
        limit = min(route.limits.at(here.position), math.inf if permitted is None else permitted)
        advice = replace(
            advice,
            trip=progress.duty.trip,
            haul=leg.number,
            limit_kmh=round(limit / KMH, 2),
            next_stop=NextStop(leg.name, round(leg.end - here.position, 1)),
        )
        if not locator.wheel.standing and leg.direction * locator.velocity < 0:
            return self._withhold(advice, Reason.ROLLING_BACK)
        if not locator.wheel.standing and tracker.inputs.flag(Signal.DOORS_OPEN):
            return self._withhold(advice, Reason.DOORS_OPEN)
        if locator.wheel.standing and route.guard.neutral.strands(
            here.position, locator.uncertainty, tracker.from_store
        ):
            return self._withhold(advice, Reason.NEUTRAL_SECTION, "the train stands in it")
        guidance, plan = coach.guide(now, leg, route, here), coach.pilot.plan
        if guidance is None or plan is None:
            return self._withhold(advice, Reason.NO_PLAN)

        self.solver_failures += plan.failed
        window = next_window(plan, leg, route.line, here, guidance.windows, guidance.starts_in)
        advice = replace(self._worded(advice, guidance), next_window=window)
        messages: list[Message] = [self._held(advice) if advice.mode is Mode.STOPPED else advice]
        if now >= self._sent.plan_due:
            self._sent.plan_due = now + _PLAN_EVERY - CYCLE / 2
            messages.append(
                outlook(
                    plan, route.line, route.limits, here, coach.told.reaction.lead, guidance.windows
                )
            )
        return messages

    def _withhold(self, advice: Advice, reason: Reason, cause: str | None = None) -> list[Message]:
        self._coach.fall_silent()
        text = f"{reason.text}: {cause}" if cause else reason.text
        return [replace(advice, reason=text, reason_code=reason.value)]

    def _held(self, advice: Advice) -> Advice:
        """A train at a stand keeps its brake on."""
        return replace(advice, mode=Mode.STOPPED, effort=_HOLDING, force_kn=self._holding_kn)

    def _worded(self, advice: Advice, guidance: Guidance) -> Advice:
        cue, handle, readout, error, departure_in, *_ = guidance
        change = cue.next
        reason = cue.reason or (Reason.LOW_ADHESION if self._desk.orders.low_adhesion else None)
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
        meter, plan = self.tracker.meter, self._coach.pilot.plan
        return Ces(
            soc=round(meter.stored / store.capacity, 4),
            energy_kwh=round(meter.stored / KWH, 4),
            power_kw=round(meter.charging / KW, 1) + 0.0,
            soc_at_stop=None if plan is None else round(plan.stored_at_stop / store.capacity, 4),
            source="measured" if meter.measured else "estimated",
        )

    def _remember(self, now: float, wall: float) -> None:
        tracker = self.tracker
        locator, progress = tracker.locator, tracker.state.progress
        if not tracker.state.started or tracker.inputs.fresh(Signal.SPEED, now) is None:
            return
        reckoning = not (locator.wheel.standing or locator.guided(now))
        period = _REMEMBER_RECKONING_EVERY if reckoning else _REMEMBER_EVERY
        key = (
            progress.duty,
            progress.departed,
            progress.fixed,
            locator.wheel.standing,
            wall // period,
        )
        if key != self._remembered:
            self._remembered = key
            self.memory = replace(tracker.remember(wall), orders=self._desk.orders)
