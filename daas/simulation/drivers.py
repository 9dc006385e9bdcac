"""Drivers. Those who follow advice know only its messages, the platform and their train's feel."""

import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from msgspec.structs import replace

from daas.advice.messages import Advice
from daas.advice.reasons import Reason
from daas.model.units import KMH, KN
from daas.planning.haul import Haul, Margins, State
from daas.planning.plan import COAST, Mode, Plan
from daas.planning.solver import Solver
from daas.simulation.sight import Platform, force_for, route_force, unadvised_force
from daas.simulation.train import SimulatedTrain

_PATIENCE = 10.0  # s that a driver waits at a stop for advice, before going without
_BLANK = 2.0  # s without a message, after which the display is taken to be dead
_FOR_A_LIMIT = (Reason.LIMIT, Reason.RESTRICTION, Reason.PERMITTED_SPEED)


class Driver(ABC):
    advised = False
    by_sight = True  # whether the last force was chosen with an eye on the lineside signals

    def see(self, advice: Advice, now: float) -> None:  # noqa: B027 (some do not look)
        """`now` is on the train's clock."""

    @abstractmethod
    def force(self, train: SimulatedTrain, platform: Platform, due: float, waited: float) -> float:
        """N to ask of the train, which should stand at the platform in `due` seconds.

        `waited` is for how long it has been time to leave: negative before that.
        """


class _Follower(Driver):
    advised = True

    def __init__(self) -> None:
        self._acting: Advice | None = None  # what the driver has taken in
        self._shown: Advice | None = None
        self._heard = -math.inf
        self._missed = False  # the change on display has been overlooked

    def force(self, train: SimulatedTrain, platform: Platform, due: float, waited: float) -> float:
        self._take_in(train.time)
        advice, shown = self._acting, self._shown
        if not (advice and shown) or advice.mode is Mode.NONE or train.time - self._heard > _BLANK:
            self.by_sight = True
            if train.speed == 0 and waited < _PATIENCE:
                return 0.0
            return unadvised_force(train, platform)
        self.by_sight = self._missed
        train.run_engines(advice.engines)
        force = self._handle(train, advice)
        stopping = advice.mode in (Mode.BRAKE, Mode.STOPPED) and not advice.target_speed_kmh
        if stopping and train.speed < (1.0 if advice.mode is Mode.STOPPED else 1e-9):
            return min(force, 0.0)
        aim = shown.next_stop.distance_m if shown.next_stop else 0.0
        corrected = platform.correct(train, force, aim if stopping else None)
        for_a_limit = advice.reason_code in _FOR_A_LIMIT and train.speed > 8
        binds = for_a_limit or advice.reason_code == Reason.SIGNAL
        return min(force, corrected) if binds else corrected

    @abstractmethod
    def _take_in(self, now: float) -> None: ...

    @abstractmethod
    def _handle(self, train: SimulatedTrain, advice: Advice) -> float: ...


class IdealDriver(_Follower):
    """Gives exactly the advised force, after exactly the reaction time that the advisor expects."""

    def __init__(self, reaction: float = 0.0) -> None:
        super().__init__()
        self._reaction = reaction
        self._seen: deque[tuple[float, Advice]] = deque()

    def see(self, advice: Advice, now: float) -> None:
        self._shown, self._heard = advice, now
        self._seen.append((now + self._reaction, advice))

    def _take_in(self, now: float) -> None:
        while self._seen and self._seen[0][0] <= now + 1e-6:
            self._acting = self._seen.popleft()[1]

    def _handle(self, train: SimulatedTrain, advice: Advice) -> float:
        return advice.force_kn * KN


class HumanDriver(_Follower):
    """Reacts late and unevenly, moves a stepped handle now and then, and misses some advice."""

    REACTION = (0.7, 2.0)  # s, drawn anew for each change
    MISSED = 0.03  # of the changes
    OVERSIGHT = (2.0, 6.0)  # s more, for one that is missed
    GLANCE = 0.7  # s between looks at the display and moves of the handle
    STEPS = 8  # of the handle, each way

    def __init__(self, seed: int | str = 0) -> None:
        super().__init__()
        self._random = random.Random(seed)
        self._noticed: float | None = None  # when the driver will act on the change on display
        self._glanced = -math.inf
        self._setting: float | None = None  # of the handle: −1 to 1

    def see(self, advice: Advice, now: float) -> None:
        self._shown, self._heard = advice, now
        if self._acting is not None and advice.mode is self._acting.mode:
            self._noticed, self._missed = None, False
        elif self._noticed is None:
            self._noticed = now + self._random.uniform(*self.REACTION)
            self._missed = self._random.random() < self.MISSED
            if self._missed:
                self._noticed += self._random.uniform(*self.OVERSIGHT)

    def _take_in(self, now: float) -> None:
        if self._noticed is not None and now >= self._noticed:
            self._noticed, self._missed, self._glanced = None, False, -math.inf
        if now >= self._glanced + self.GLANCE:
            self._glanced, self._setting = now, None
            if self._noticed is None:
                self._acting = self._shown

    def _handle(self, train: SimulatedTrain, advice: Advice) -> float:
        if self._setting is None:
            self._setting = round(self._wanted(train, advice) * self.STEPS) / self.STEPS
        force = self._setting * (train.full_traction if self._setting > 0 else train.full_brake)
        # Eyes that are off the display are on the line.
        return min(force, route_force(train)) if self._missed else force

    def _wanted(self, train: SimulatedTrain, advice: Advice) -> float:
        if advice.mode is not Mode.HOLD:
            least = 0.0 if advice.mode is Mode.COAST else 1 / self.STEPS
            return math.copysign(max(advice.effort, least), advice.force_kn)
        speed = (self._shown or advice).speed_kmh or 0.0
        force = force_for(train, ((advice.target_speed_kmh or 0.0) - speed) * KMH / 4.0)
        most = train.full_traction if force > 0 else train.full_brake
        return min(max(force / max(most, 1.0), -1.0), 1.0)


class CasualDriver(HumanDriver):
    """Slow to react, and ignores many changes. Meanwhile they go on as before, by the line."""

    REACTION = (2.0, 5.0)
    MISSED = 0.2
    OVERSIGHT = (30.0, 30.0)  # unless the advice changes again
    _ignored = False  # the change on display

    def see(self, advice: Advice, now: float) -> None:
        if self._ignored and self._shown and advice.mode is not self._shown.mode:
            self._noticed = None
        fresh = self._noticed is None
        super().see(advice, now)
        self._ignored = self._noticed is not None and (self._missed if fresh else self._ignored)
        self._missed = self._noticed is not None  # until then, their eyes are on the line

    def _wanted(self, train: SimulatedTrain, advice: Advice) -> float:
        """Old advice is followed up to its target speed, which is then held."""
        speed, target = (self._shown or advice).speed_kmh or 0.0, advice.target_speed_kmh or 0.0
        reached = speed >= target if advice.mode is Mode.TRACTION else speed <= target
        if self._noticed is not None and reached and target:
            advice = replace(advice, mode=Mode.HOLD)
        return super()._wanted(train, advice)


Planning = Callable[[SimulatedTrain, float, float], Plan]  # of the train, the mark and the time


class PlanDriver(Driver):
    """Follows a plan's speed by position, looking as far ahead as the force ramps need."""

    def __init__(self, planning: Planning, every: float = math.inf) -> None:
        """The plan is made at each departure, and again every so many seconds while that helps."""
        self._planning, self._every = planning, every
        self._plan: Plan | None = None
        self._planned = -math.inf

    def force(self, train: SimulatedTrain, platform: Platform, due: float, waited: float) -> float:
        if train.speed == 0 and waited < 0:
            return 0.0
        plan = self._plan
        stale = train.time > self._planned + self._every and platform.need(train) == 0
        if plan is None or stale or plan.haul.end != platform.mark:
            plan = self._plan = self._planning(train, platform.mark, due)
            self._planned = train.time
            train.set_up(plan.haul.train)
        reach = max(train.speed * (0.15 + 1.0 / train.build.jerk), 0.2)
        there = min(train.position + reach, platform.mark)
        profile = plan.profile
        point = profile[max(int(profile["position"].searchsorted(there)) - 1, 0)]
        speed = min(plan.speed_at(there), plan.haul.limits.lowest(train.position, there))
        force = force_for(
            train, (speed**2 - train.speed**2) / (2 * max(there - train.position, 1e-3))
        )
        if point["mode"] == COAST and abs(speed - train.speed) < 1.0:
            force = 0.0
        stopping = there >= plan.phases[-1].start
        return platform.correct(train, force, platform.mark - train.position if stopping else None)


def _planning(margins: Margins, hurry: bool) -> Planning:
    """These drivers know their train as it really is."""

    def planning(train: SimulatedTrain, mark: float, time: float) -> Plan:
        left = max(stop.position for stop in train.line.stops if stop.position < mark)
        start = min(left, train.position)
        haul = Haul(train.line, train.train, start, mark, train.restrictions, margins)
        solver = Solver(haul, None, train.physics.mass, train.build.resistance_scale)
        state = State(train.position, train.speed, train.stored)
        return solver.fastest(state) if hurry else solver.cruise(state, time)

    return planning


def cruise_driver(margins: Margins) -> PlanDriver:
    """Full traction, the one speed that arrives on time, and the service brake."""
    return PlanDriver(_planning(margins, hurry=False), every=5.0)


def flat_out_driver(margins: Margins) -> PlanDriver:
    return PlanDriver(_planning(margins, hurry=True))
