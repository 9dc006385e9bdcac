"""One cycle's guidance on a leg: look ahead, re-plan, ease for signals, guard, find the handle."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import msgspec

from daas.advice.events import Signal
from daas.advice.guidance import easing
from daas.advice.guidance.active_leg import ActiveLeg
from daas.advice.guidance.approach import Approach, ApproachState, Forecast, Outlook
from daas.advice.guidance.cue import Change, Cue
from daas.advice.guidance.guard.state import GuardInput, GuardState
from daas.advice.guidance.handle import Handle, handle_for
from daas.advice.guidance.reaction import Motion, Reaction
from daas.advice.guidance.replanning.allowances import Caution
from daas.advice.guidance.replanning.replanner import Replanner
from daas.advice.guidance.replanning.states import SETTLING, ReplanMemory
from daas.advice.guidance.replanning.timing import ReplanRequest
from daas.advice.guidance.wording import as_called
from daas.advice.journey.leg import Leg
from daas.advice.memory import RedSignal
from daas.advice.options import Options
from daas.advice.reasons import Reason
from daas.advice.tracker import Tracker
from daas.model.drives.drive import Readout
from daas.model.physics import plain_resistance, traction_limit
from daas.planning.haul import State, Window
from daas.planning.plan import Mode, Plan

_TIMED_SIGNALS = 4  # the nearest ones, for which the approach is timed
_PAST = 5.0  # m beyond the mark at which a train has overrun
_FELT = 0.25  # m/s² of slowing beyond the resistance that show the brake to be on
_SOONEST = 0.8  # s after the advice, before which that is no answer to it
_WALKING = 2.0  # m/s: a permitted speed under this means stop
_STEEPEST_CURVE = 1.6  # m/s²: a permitted speed that falls faster has stepped down


class Guidance(NamedTuple):
    plan: Plan
    outlook: Outlook  # what red signals leave of it
    cue: Cue
    handle: Handle
    readout: Readout
    arrival_error: float
    departure_in: float | None
    windows: Sequence[Window]  # those ahead, on the plan's clock
    starts_in: float  # s from now until that clock starts
    lead: float  # s of the driver's reaction


class GuidanceState(msgspec.Struct):
    """What the driver has been told, and how they take it."""

    reaction: Reaction
    replanning: ReplanMemory = msgspec.field(name="bearing", default_factory=ReplanMemory)
    guard: GuardState = msgspec.field(name="latch", default_factory=GuardState)
    mode: Mode = Mode.NONE
    since: float = 0.0
    standing: bool = True
    permitted: tuple[float, float] | None = None  # when it was read, and what it was
    permitted_rate: float = 0.0
    approach: ApproachState = msgspec.field(default_factory=ApproachState)
    easing: bool = False  # the traction, before a coast
    braked: bool = False  # the speed has shown that the brake is on, as advised


class GuidancePipeline:
    def __init__(
        self, tracker: Tracker, options: Options, state: GuidanceState, plan: Plan | None = None
    ) -> None:
        self._tracker, self._options, self.state = tracker, options, state
        self.replanner = Replanner(state.replanning, plan)

    def coasting(self, now: float) -> bool:
        """Whether a driver who follows the advice has the force off by now."""
        return self.state.mode is Mode.COAST and now - self.state.since > SETTLING

    def start_afresh(self) -> None:
        self.state.replanning, self.state.guard = ReplanMemory(), GuardState()
        self.state.approach = ApproachState()
        self.replanner = Replanner(self.state.replanning)

    def withdraw(self) -> None:
        self.start_afresh()
        self.state.mode = Mode.NONE
        self.state.reaction.forget()

    def guide(
        self,
        now: float,
        leg: Leg,
        active: ActiveLeg,
        here: Motion,
        signals: Sequence[RedSignal],
    ) -> Guidance | None:
        """None where the train cannot reach the stop. `signals` are those that may be ahead."""
        tracker, state = self._tracker, self.state
        wheel, reaction = tracker.location.wheel, state.reaction
        tables_version = active.refresh(
            tracker.mass_estimator.mass,
            tracker.mass_estimator.resistance_scale,
            tracker.location.speed_uncertainty,
        )
        if wheel.standing and not state.standing:
            self.start_afresh()
        if state.standing and not wheel.standing:
            reaction.moved_off(wheel.since, self._drag(active, here))
        state.standing = wheel.standing
        self._watch_brake(now, active, here)
        drag = self._drag(
            active, Motion(here.position + here.speed * reaction.horizon / 2, here.speed)
        )
        reacted = reaction.ahead(now, here, drag, wheel.acceleration)
        ahead = here if wheel.standing else reacted  # the haul's time runs from moving off
        request = self._request(now, leg, active, here, ahead)
        cue = self.replanner.replan(now, active.planner, tables_version, request)
        plan = self.replanner.plan
        if cue is None or plan is None:
            return None

        guard_input = self._guard_input(
            now, here, reacted, -self._drag(active, ahead), leg, signals
        )
        departure_in = (
            None if tracker.journey.progress.under_way else tracker.journey.departure() - now
        )
        starts_in = max(reaction.horizon, departure_in or 0.0)
        self._set_power(now, cue, plan, active, guard_input)
        cue, outlook = self._approach(now + starts_in, cue, plan, active, guard_input, signals)
        cue = active.guard.check(cue, guard_input, state.guard)
        if wheel.standing:
            cue = self._wait(cue, departure_in or 0.0)
        else:
            # Traction keeps its name until the train has all but got to its speed.
            speed = (here.speed + ahead.speed) / 2 if state.mode is Mode.TRACTION else ahead.speed
            fresh = now - state.since < reaction.lead + reaction.spare
            cue = as_called(cue, speed, guard_input.coasting, state.mode, fresh)
        self._explain(cue, leg, here, ahead)

        handle, readout = self._handle(cue, active, ahead, guard_input.from_store)
        self._note(now, cue, handle, active, ahead.speed, -guard_input.coasting)
        error = max(self.replanner.error, outlook.earliest_at(leg.end) - request.time_left)
        timing = (error, departure_in, request.windows, starts_in, reaction.horizon)
        return Guidance(plan, outlook, cue, handle, readout, *timing)

    def _watch_brake(self, now: float, active: ActiveLeg, here: Motion) -> None:
        """A limit waits for the speed to show the brake. For a stop, it is called for early."""
        state, wheel, reaction = self.state, self._tracker.location.wheel, self.state.reaction
        told = state.mode is Mode.BRAKE and not wheel.standing
        drag = self._drag(active, here) if told else 0.0
        felt = wheel.acceleration < -drag - _FELT and now - state.since > _SOONEST
        state.braked = told and (state.braked or felt)
        stopping = told and state.replanning.first_braking is not None
        reaction.braking = state.braked or stopping
        brake = -reaction.pushes[-1][1] if stopping and reaction.pushes else 0.0
        reaction.following.watch(now, brake, here.speed, drag, reaction.lead)

    def _set_power(
        self, now: float, cue: Cue, plan: Plan, active: ActiveLeg, inputs: GuardInput
    ) -> None:
        """All of it where momentum is needed, and less of it just before it comes off."""
        state, was, coasting = self.state, self.state.easing, inputs.coasting
        state.easing = False
        if cue.reason is Reason.MOMENTUM:
            physics, (position, speed) = active.physics[state.replanning.setup], inputs.ahead
            track = active.track_profile.track(position)
            pull = traction_limit(physics, speed, track, inputs.from_store)
            cue.acceleration = coasting + pull / physics.inertia
        elif state.reaction.uneven and easing.is_due(cue, plan, coasting, was):
            state.easing = True
            easing.ease(cue, coasting)
            if not was:
                state.reaction.eased(now, easing.EASED)

    def _approach(
        self,
        start: float,
        cue: Cue,
        plan: Plan,
        active: ActiveLeg,
        inputs: GuardInput,
        signals: Sequence[RedSignal],
    ) -> tuple[Cue, Outlook]:
        """The cue for the red signals on this haul. `start` is when the plan starts."""
        state, solver = self.state, active.planner.solver(self.state.replanning.setup)
        forecasts = []
        for signal in signals[:_TIMED_SIGNALS]:
            if signal.position < inputs.stop:
                clears = -math.inf if signal.clears_at is None else signal.clears_at
                wait = clears + self._options.signal_margin - start
                forecasts.append(Forecast(signal.position, wait if wait > 0 else None))
        if not forecasts or solver is None:
            state.approach.speed, state.approach.mode = None, cue.mode
            return cue, Outlook(plan)
        reach = partial(active.guard.signals.reach, inputs=inputs)
        approach = Approach(plan, solver, forecasts, reach, state.approach)
        return approach.ease(cue, inputs.standing), approach.outlook()

    def _handle(
        self, cue: Cue, active: ActiveLeg, ahead: Motion, from_store: float
    ) -> tuple[Handle, Readout]:
        """Where the handle should be, and what the drive will then show."""
        setup, guard = self.state.replanning.setup, self.state.guard
        train = active.planner.setups[setup].train
        handle = handle_for(
            cue,
            active.physics[setup],
            active.controller[setup],
            train.brake_notches,
            ahead.speed,
            active.track_profile.track(ahead.position),
            0.0 if guard.store_spent else from_store,
            guard.off_line,
        )
        return handle, train.drive.readout(handle.force, ahead.speed)

    def _note(
        self, now: float, cue: Cue, handle: Handle, active: ActiveLeg, speed: float, drag: float
    ) -> None:
        """Keep what has been advised, to look ahead by and to learn the reaction from."""
        state = self.state
        push = handle.force / active.physics[state.replanning.setup].inertia
        cut_off = state.mode is Mode.TRACTION and cue.mode is Mode.COAST
        if cue.mode is state.mode and state.reaction.sooner:
            state.reaction.note_effort(now, push, state.since)
        else:
            state.reaction.note(now, push, speed, drag, cut_off)
        if state.mode is Mode.STOPPED and cue.mode is Mode.TRACTION and state.standing:
            state.reaction.told_to_go = now
        if cue.mode is not state.mode:
            state.mode, state.since = cue.mode, now

    def _drag(self, active: ActiveLeg, motion: Motion) -> float:
        physics = active.physics[self.state.replanning.setup]
        track = active.track_profile.track(motion.position)
        return plain_resistance(physics, motion.speed, track) / physics.inertia

    def _request(
        self, now: float, leg: Leg, active: ActiveLeg, here: Motion, ahead: Motion
    ) -> ReplanRequest:
        tracker, location, reaction = self._tracker, self._tracker.location, self.state.reaction
        journey, progress = tracker.journey, tracker.journey.progress
        start_state = State(ahead.position, ahead.speed, tracker.meter.stored)
        start = now + reaction.horizon
        if not progress.under_way:
            start = max(start, journey.departure())
        elif progress.departed is None:
            progress.departed = start - active.planner.time_to(start_state, leg.run_time)
        departed = start if progress.departed is None else progress.departed
        windows = [
            Window(at, earliest - start, latest - start)
            for at, earliest, latest in leg.windows(
                departed, self._options.passing_window, progress.clock
            )
            if at > ahead.position
        ]
        uncertainty = tracker.uncertainty_after(now, max(leg.end - ahead.position, 0.0))
        time_left = journey.due(leg, departed) - start
        growth = (uncertainty - location.uncertainty) / max(leg.end - ahead.position, 1.0)
        near = here.position - location.uncertainty
        return ReplanRequest(
            start_state,
            time_left,
            self._options.tolerance + reaction.forbearance,
            2 * reaction.scatter,
            self._options.lateness_price,
            windows,
            location.wheel.standing,
            self.state.mode,
            uncertainty,
            Caution(near, reaction.lead, reaction.spare, location.uncertainty, growth),
            reaction.application,
            reaction.horizon - reaction.effort_lead,
            -self._drag(active, ahead),
        )

    def _guard_input(
        self,
        now: float,
        here: Motion,
        ahead: Motion,
        coasting: float,
        leg: Leg,
        signals: Sequence[RedSignal],
    ) -> GuardInput:
        state, location = self.state, self._tracker.location
        permitted = soon = math.inf
        if reading := self._tracker.inputs.readings.get(Signal.PERMITTED_SPEED):
            at, permitted = reading.at, max(reading.value, 0.0)
            if state.permitted is None or at - state.permitted[0] >= 0.5:
                then, before = state.permitted or (at - 1.0, permitted)
                rate = (permitted - before) / (at - then)
                state.permitted = (at, permitted)
                state.permitted_rate = rate if -_STEEPEST_CURVE < rate < 0 else 0.0
            wait = now - at + state.reaction.lead + state.reaction.spare
            soon = permitted + state.permitted_rate * wait
            soon = soon if soon > _WALKING else 0.0
        return GuardInput(
            here,
            ahead,
            state.reaction.spare + state.reaction.sooner,
            state.reaction.surge(now, -coasting),
            location.uncertainty,
            location.speed_uncertainty,
            coasting,
            permitted,
            state.permitted_rate,
            soon,
            self._tracker.from_store,
            signals[0].position if signals else None,
            leg.end,
            location.wheel.standing,
            state.reaction.horizon,
            state.braked and state.reaction.uneven,
        )

    def _wait(self, cue: Cue, departure_in: float) -> Cue:
        """A standing train goes when it is time, its doors are shut and it is permitted to."""
        wait = departure_in - self.state.reaction.lead
        go = Change(Mode.TRACTION, wait, 0.0, 0.0) if wait > 0 else None
        go = None if cue.reason is Reason.SIGNAL else go
        if self._tracker.inputs.flag(Signal.DOORS_OPEN):
            return Cue(Mode.STOPPED, None, 0.0, go, Reason.DOORS_OPEN)
        if go:
            return Cue(Mode.STOPPED, None, 0.0, go, Reason.AWAITING_DEPARTURE)
        if cue.target < 0.1:
            return Cue(Mode.STOPPED, None, 0.0, None, cue.reason)
        return cue

    def _explain(self, cue: Cue, leg: Leg, here: Motion, ahead: Motion) -> None:
        location = self._tracker.location
        if cue.next and cue.next.mode is Mode.STOPPED:  # no action, so it is not announced early
            cue.next.in_s += self.state.reaction.horizon
            cue.next.in_m += ahead.position - here.position
        if here.position > leg.end + _PAST + location.uncertainty:
            cue.reason = Reason.OVERRUN
        elif location.wheel.at - (location.wheel.slip_since or math.inf) > 0.3:
            cue.reason = Reason.WHEEL_SLIP
