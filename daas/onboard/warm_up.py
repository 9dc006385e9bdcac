"""Loads or compiles every kernel before the first cycle, so that no cycle has to."""

from daas.advice.advisor import CYCLE, Advisor
from daas.advice.events import Reading, Signal
from daas.advice.options import Options
from daas.model.line import Line, Steps, Stop
from daas.model.timetable import Call, PassingPoint, Timetable, Trip
from daas.model.train import Train
from daas.planning.table import MemoryTables

_LINE = Line("warm-up", (Stop(0.0, "A"), Stop(150.0, "B")), Steps((0.0,), (10.0,)))
_TRIP = Trip("1", (Call(0), Call(1, run_time=45.0)), (PassingPoint(100.0, run_time=28.0),))


def warm_up(train: Train) -> None:
    """Advise the train for a few moments on a toy line, by the very code that the cab runs."""
    advisor = Advisor(_LINE, train, Timetable((_TRIP,)), MemoryTables(), Options())
    for cycle in range(40):
        now = cycle * CYCLE
        moving = max(now - 1.0, 0.0)
        advisor.handle(Reading(now, Signal.POSITION, moving**2 / 4))
        advisor.handle(Reading(now, Signal.FORCE, train.mass / 2))
        advisor.handle(Reading(now, Signal.SPEED, moving / 2))
        advisor.cycle(now, now + 1e9)
