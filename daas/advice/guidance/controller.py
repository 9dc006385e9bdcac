"""One cycle's guidance on a leg: look ahead by the reaction, re-plan, guard, find the handle."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from daas.advice.events import Signal
from daas.advice.guidance.active_leg import Route
from daas.advice.guidance.cue import Change, Cue
from daas.advice.guidance.guard.state import Latch, Sight
from daas.advice.guidance.handle import Handle, handle_for
from daas.advice.guidance.reaction import Motion, Reaction
from daas.advice.guidance.replanning.replanner import SETTLING, Bearing, Pilot
from daas.advice.guidance.replanning.timing import Errand
from daas.advice.journey.leg import Leg
from daas.advice.options import Options
from daas.advice.reasons import Reason
from daas.advice.tracker import Tracker
from daas.model.drives.drive import Readout
from daas.model.physics import plain_resistance
from daas.planning.haul import State, Window
from daas.planning.plan import Mode, Plan

_PAST = 5.0  # m beyond the mark at which a train has overrun
_WALKING = 2.0  # m/s: a permitted speed under this means stop
_STEEPEST_CURVE = 1.6  # m/s²: a permitted speed that falls faster has stepped down


class Guidance(NamedTuple):
    cue: Cue
    handle: Handle
    readout: Readout
    arrival_error: float
    departure_in: float | None
    windows: Sequence[Window]  # those ahead, on the plan's clock
    starts_in: float  # s from now until that clock starts


class Told(msgspec.Struct):
    """What the driver has been told, and how they take it."""

    reaction: Reaction
    bearing: Bearing = msgspec.field(default_factory=Bearing)
    latch: Latch = msgspec.field(default_factory=Latch)
    mode: Mode = Mode.NONE
    since: float = 0.0
    standing: bool = True
    permitted: tuple[float, float] | None = None  # when it was read, and what it was
    permitted_rate: float = 0.0


class Coach:
    def __init__(
        self, tracker: Tracker, options: Options, told: Told, plan: Plan | None = None
    ) -> None:
        self._tracker, self._options, self.told = tracker, options, told
        self.pilot = Pilot(told.bearing, plan)

    def coasting(self, now: float) -> bool:
        """Whether a driver who follows the advice has the force off by now."""
        return self.told.mode is Mode.COAST and now - self.told.since > SETTLING

    def start_afresh(self) -> None:
        self.told.bearing, self.told.latch = Bearing(), Latch()
        self.pilot = Pilot(self.told.bearing)

    def fall_silent(self) -> None:
        self.start_afresh()
        self.told.mode = Mode.NONE
        self.told.reaction.forget()

    def guide(self, now: float, leg: Leg, route: Route, here: Motion) -> Guidance | None:
        """None where the train cannot reach the stop."""
        tracker, told = self._tracker, self.told
        wheel, reaction = tracker.locator.wheel, told.reaction
        tables = route.refresh(
            tracker.weigher.mass,
            tracker.weigher.resistance_scale,
            tracker.locator.speed_uncertainty,
        )
        if wheel.standing and not told.standing:
            self.start_afresh()
        told.standing = wheel.standing
        drag = self._drag(route, Motion(here.position + here.speed * reaction.lead / 2, here.speed))
        reacted = reaction.ahead(now, here, drag, wheel.acceleration)
        ahead = here if wheel.standing else reacted  # the haul's time runs from moving off
        errand = self._errand(now, leg, route, ahead)
        cue = self.pilot.steer(now, route.planner, tables, errand)
        if cue is None:
            return None

        sight = self._sight(now, here, reacted, -self._drag(route, ahead))
        cue = route.guard.check(cue, sight, told.latch)
        departure_in = (
            None if tracker.state.progress.under_way else tracker.journey.departure() - now
        )
        if wheel.standing:
            cue = self._wait(cue, departure_in or 0.0)
        self._explain(cue, leg, here, ahead)

        setup = told.bearing.setup
        physics, train = route.physics[setup], route.planner.setups[setup].train
        track = route.ground.track(ahead.position)
        from_store = 0.0 if told.latch.store_spent else sight.from_store
        handle = handle_for(
            cue,
            physics,
            route.controller[setup],
            train.brake_notches,
            ahead.speed,
            track,
            from_store,
            told.latch.off_line,
        )
        eased = told.mode is Mode.TRACTION and cue.mode in (Mode.COAST, Mode.HOLD)
        reaction.note(now, handle.force / physics.inertia, ahead.speed, -sight.coasting, eased)
        if cue.mode is not told.mode:
            told.mode, told.since = cue.mode, now
        readout = train.drive.readout(handle.force, ahead.speed)
        starts_in = max(reaction.lead, departure_in or 0.0)
        return Guidance(
            cue, handle, readout, self.pilot.error, departure_in, errand.windows, starts_in
        )

    def _drag(self, route: Route, motion: Motion) -> float:
        physics = route.physics[self.told.bearing.setup]
        track = route.ground.track(motion.position)
        return plain_resistance(physics, motion.speed, track) / physics.inertia

    def _errand(self, now: float, leg: Leg, route: Route, ahead: Motion) -> Errand:
        tracker = self._tracker
        journey, progress = tracker.journey, tracker.state.progress
        state = State(ahead.position, ahead.speed, tracker.meter.stored)
        start = now + self.told.reaction.lead
        if not progress.under_way:
            start = max(start, journey.departure())
        elif progress.departed is None:
            progress.departed = start - route.planner.time_to(state, leg.run_time)
        departed = start if progress.departed is None else progress.departed
        windows = [
            Window(at, earliest - start, latest - start)
            for at, earliest, latest in leg.windows(
                departed, self._options.passing_window, progress.clock
            )
            if at > ahead.position
        ]
        blur = tracker.uncertainty_after(now, max(leg.end - ahead.position, 0.0))
        time = journey.due(leg, departed) - start
        scatter = self.told.reaction.scatter
        tolerance = self._options.tolerance + scatter
        standing = tracker.locator.wheel.standing
        return Errand(state, time, tolerance, scatter, windows, standing, self.told.mode, blur)

    def _sight(self, now: float, here: Motion, ahead: Motion, coasting: float) -> Sight:
        told, locator = self.told, self._tracker.locator
        permitted = soon = math.inf
        if reading := self._tracker.inputs.readings.get(Signal.PERMITTED_SPEED):
            at, permitted = reading.at, max(reading.value, 0.0)
            if told.permitted is None or at - told.permitted[0] >= 0.5:
                then, before = told.permitted or (at - 1.0, permitted)
                rate = (permitted - before) / (at - then)
                told.permitted = (at, permitted)
                told.permitted_rate = rate if -_STEEPEST_CURVE < rate < 0 else 0.0
            wait = now - at + told.reaction.lead + told.reaction.spare
            soon = permitted + told.permitted_rate * wait
            soon = soon if soon > _WALKING else 0.0
        return Sight(
            here,
            ahead,
            told.reaction.spare,
            told.reaction.surge(now, -coasting),
            locator.uncertainty,
            locator.speed_uncertainty,
            coasting,
            permitted,
            told.permitted_rate,
            soon,
            self._tracker.from_store,
        )

    def _wait(self, cue: Cue, departure_in: float) -> Cue:
        """A standing train goes when it is time, its doors are shut and it is permitted to."""
        wait = departure_in - self.told.reaction.lead
        go = Change(Mode.TRACTION, wait, 0.0, 0.0) if wait > 0 else None
        if self._tracker.inputs.flag(Signal.DOORS_OPEN):
            return Cue(Mode.STOPPED, None, 0.0, go, Reason.DOORS_OPEN)
        if go:
            return Cue(Mode.STOPPED, None, 0.0, go, Reason.AWAITING_DEPARTURE)
        if cue.target < 0.1:
            return Cue(Mode.STOPPED, None, 0.0, None, cue.reason)
        return cue

    def _explain(self, cue: Cue, leg: Leg, here: Motion, ahead: Motion) -> None:
        locator = self._tracker.locator
        if cue.next and cue.next.mode is Mode.STOPPED:  # no action, so it is not announced early
            cue.next.in_s += self.told.reaction.lead
            cue.next.in_m += ahead.position - here.position
        if here.position > leg.end + _PAST + locator.uncertainty:
            cue.reason = Reason.OVERRUN
        elif locator.wheel.at - (locator.wheel.slip_since or math.inf) > 0.3:
            cue.reason = Reason.WHEEL_SLIP
