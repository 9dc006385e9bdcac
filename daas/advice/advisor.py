"""The advisor: timestamped events in, messages out.

The same events, cycle times and answers from `tables` always give the same messages.
"""

import math

from msgspec.structs import replace

from daas.advice.composer import MessageComposer
from daas.advice.events import Command, Event, Signal
from daas.advice.guidance.active_leg import ActiveLeg, haul_of
from daas.advice.guidance.pipeline import GuidancePipeline, GuidanceState
from daas.advice.guidance.reaction import Motion, Reaction
from daas.advice.journey.command_handler import CommandHandler
from daas.advice.journey.conditions import in_force, restrictions_on, signals_ahead, untimed
from daas.advice.journey.leg import Leg
from daas.advice.journey.progress import Progress
from daas.advice.journey.rerouting import (
    Itinerary,
    carry_over,
    earlier_version,
    same_problem,
    unplaced,
)
from daas.advice.memory import Memory, Orders, RedSignal
from daas.advice.messages import Advice, Message, TripChoice
from daas.advice.options import Options
from daas.advice.reasons import Reason
from daas.advice.snapshot import VERSION, Published, SavedPlan, Snapshot
from daas.advice.tracker import Tracker, TrackerState
from daas.advice.withholding import Withheld, no_leg, unfit_to_run, unsound_inputs
from daas.errors import BadInputError
from daas.model.line import Line, Restriction
from daas.model.timetable import Timetable
from daas.model.train import Train
from daas.planning.haul import Haul
from daas.planning.table import Tables

CYCLE = 0.1  # s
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
        *,
        linked: bool = False,
    ) -> None:
        """`linked`: traffic control sends journeys, for `take_journey`."""
        self._line, self._train, self._timetable = line, train, timetable
        self._tables, self._options = tables, options
        self.solver_failures = 0  # cycles in which a plain run stood in for the optimum
        self.memory = memory or Memory()  # replaced whenever it is worth writing again
        tracker = TrackerState.of(train, self.memory)
        tracker.progress.linked = linked
        guidance = GuidanceState(Reaction(options.reaction))
        orders = self.memory.orders.restarted()
        self._load(Snapshot(VERSION, tracker, orders, guidance, Published(), None))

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
        self._composer.begin_cycle(now, wall)
        self._published.wall = wall
        if not self.tracker.journey.awaited:
            self.tracker.update(now, wall, self._guidance.coasting(now))  # position, journey, mass
        messages = self._advise(now, self._composer.of_train(now, wall))
        messages += self._composer.store(now, self._guidance.replanner.plan)
        self._remember(now, wall)
        return messages

    def _advise(self, now: float, advice: Advice) -> list[Message]:
        """Check the inputs, take the leg, check the train on it, guide, and put that in words."""
        tracker, composer = self.tracker, self._composer
        if tracker.journey.awaited:
            return self._withhold(advice, Withheld(Reason.NO_JOURNEY))
        if withheld := unsound_inputs(tracker, now):
            return self._withhold(advice, withheld)
        leg, duty = tracker.journey.leg, tracker.journey.progress.duty
        if leg is None or duty is None:
            return self._withhold(advice, no_leg(tracker))

        active, location = self._activate(leg), tracker.location
        here = Motion(leg.direction * location.position_at(now), abs(location.velocity))
        signals = self._red_signals(active, here)
        advice = composer.on_leg(advice, now, duty, leg, active, here, signals)
        if withheld := unfit_to_run(tracker, leg, active, here):
            return self._withhold(advice, withheld)

        guidance = self._guidance.guide(now, leg, active, here, signals)  # re-plan, guard, handle
        if guidance is None:
            return self._withhold(advice, Withheld(Reason.NO_PLAN))
        self.solver_failures += guidance.plan.failed
        advice = composer.guided(advice, guidance, leg, active, here)
        return [advice, *composer.plan(now, guidance, active, here)]

    def _withhold(self, advice: Advice, withheld: Withheld) -> list[Message]:
        self._guidance.withdraw()
        return [self._composer.withheld(advice, withheld)]

    @property
    def trips(self) -> list[TripChoice]:
        return self.tracker.journey.schedule.choices()

    @property
    def restrictions(self) -> tuple[Restriction, ...]:
        """Those by command, with their times, on the line as its file has it."""
        return restrictions_on(self._line, self._commands.orders.restrictions.values())

    def hauls(self) -> list[Haul]:
        """Those whose tables may be asked for, the most urgent first."""
        return [
            setup
            for leg in self.tracker.journey.legs()
            for setup in self._haul(self._in_force(leg), leg).setups()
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
        self._load(Snapshot.decode(snapshot))

    def _load(self, state: Snapshot) -> None:
        self._published = state.published
        self._assemble(state.tracker, state.orders)
        self._active: ActiveLeg | None = None
        self._active_key: tuple[object, ...] = ()
        leg, plan = self.tracker.journey.leg, None
        if state.guidance.replanning.setup not in range(len(self._train.setups())):
            raise BadInputError("the advisor's recorded state is of another train")
        if leg and state.plan:
            plan = state.plan.on(
                self._activate(leg).planner.setups[state.guidance.replanning.setup]
            )
        self._guidance = GuidancePipeline(self.tracker, self._options, state.guidance, plan)

    def take_journey(self, line: Line, timetable: Timetable) -> None:
        """Go by this line and its one trip, if any, from the next cycle.

        In a new version of its journey, the train keeps its place. On another it is found afresh.
        """
        state = self.tracker.state
        new = Itinerary(line, timetable.trips[0]) if timetable.trips else None
        if new and (old := earlier_version(self._line, self._timetable, new)):
            carry_over(state.progress, old, new, state.location.position)
        else:
            state.location, state.gnss, state.started = unplaced(state.location), None, False
            state.progress = Progress(linked=state.progress.linked)
            self._guidance.withdraw()
        state.progress.requested = None
        self._line, self._timetable = line, timetable
        self._active_key = self._active_key[:3]  # the same leg, but it must be made again
        self._assemble(state, self._commands.orders)
        plan = self._guidance.replanner.plan
        self._guidance = GuidancePipeline(self.tracker, self._options, self._guidance.state, plan)

    def _assemble(self, state: TrackerState, orders: Orders) -> None:
        """The parts that know the line."""
        line, train = self._line, self._train
        self.tracker = Tracker(line, train, self._timetable, self._options, state)
        self._commands = CommandHandler(line, self.tracker.journey, orders)
        self._composer = MessageComposer(line, train, self.tracker, self._published, CYCLE)
        self._remembered: tuple[object, ...] = ()

    def _haul(self, orders: Orders, leg: Leg) -> Haul:
        return haul_of(untimed(self._line), self._train, self._options, orders, leg)

    def _in_force(self, leg: Leg) -> Orders:
        """Before the first cycle, the time is not known, and all restrictions bind."""
        wall = self._published.wall
        due = math.inf if wall is None else leg.arrival or wall + leg.run_time
        return in_force(self._line, self._commands.orders, wall or 0.0, due)

    def _red_signals(self, active: ActiveLeg, here: Motion) -> list[RedSignal]:
        """Those that may be ahead. The others end, once the train is moving."""
        behind = here.position - self.tracker.location.uncertainty
        if not self.tracker.location.wheel.standing:
            self._commands.pass_signals(active.line, behind)
        return signals_ahead(active.line, self._commands.orders, behind)

    def _activate(self, leg: Leg) -> ActiveLeg:
        orders = self._in_force(leg)
        key = (leg.direction, leg.start, leg.end, orders.restrictions, orders.low_adhesion)
        if self._active is None or key != self._active_key:
            haul, before = self._haul(orders, leg), self._active
            self._active = ActiveLeg(
                untimed(self._line), self._train, orders, leg, haul, self._tables
            )
            if before and same_problem(before.planner.haul, haul):
                self._active.planner = before.planner  # the change is on another haul
            elif before and self._active_key[:3] != key[:3]:
                self._guidance.start_afresh()
            self._active_key = key
        return self._active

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
