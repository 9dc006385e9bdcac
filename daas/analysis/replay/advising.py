"""The advice that the cab would have given on a haul for which none was recorded."""

from dataclasses import replace

import numpy as np

from daas.advice.events import Reading, Signal
from daas.advice.messages import Advice
from daas.analysis.replay.accounts import Account
from daas.analysis.replay.movements import Series
from daas.analysis.replay.timekeeping import Timing
from daas.formats.settings import Setup
from daas.model.timetable import Timetable
from daas.planning.plan import MODES
from daas.planning.table import Tables

_CYCLE = 1.0  # s: enough to say whether advice was followed, and a tenth of the cab's work
_WAIT = 2  # cycles at the stop before moving off


def replayed_advice(account: Account, timing: Timing, setup: Setup, tables: Tables) -> Series:
    """Indices into MODES. The advisor is told the place that hindsight found, and the trip."""
    motion, train = account.motion, setup.train
    times = np.arange(motion.times[0] - _WAIT * _CYCLE, motion.times[-1], _CYCLE)
    signals = {
        Signal.SPEED: motion.speeds,
        Signal.POSITION: motion.haul.line.sense * motion.positions,
    }
    if train.store:
        signals[Signal.STORAGE_SOC] = account.stored / train.store.capacity
    values = [np.interp(times, motion.times, series).tolist() for series in signals.values()]
    timetable = Timetable((timing.trip,), setup.timetable.time_zone)
    advisor = replace(setup, timetable=timetable).advisor(tables)
    advisor.handle(Reading(float(times[0]), Signal.LOAD, motion.physics.mass - train.empty_mass))
    clock, modes = timing.wall - float(motion.times[0]), []
    for at, *readings in zip(times.tolist(), *values, strict=True):
        for signal, value in zip(signals, readings, strict=True):
            advisor.handle(Reading(at, signal, value))
        advice = advisor.cycle(at, at + clock)[0]
        assert isinstance(advice, Advice)
        modes.append(MODES.index(advice.mode))
    return Series(times, np.array(modes, float))
