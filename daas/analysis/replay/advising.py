"""The advice that the cab would have given on a haul for which none was recorded."""

import math
from dataclasses import replace

import numpy as np

from daas.advice.advisor import Advisor
from daas.advice.events import Reading, Signal
from daas.advice.messages import Advice
from daas.analysis.replay.accounts.account import Account
from daas.analysis.replay.following import LONGEST_UNSEEN
from daas.analysis.replay.reconstruction.movements import Series
from daas.analysis.replay.timekeeping import Timing
from daas.formats.settings import Setup
from daas.model.timetable import Timetable
from daas.planning.plan import MODES
from daas.planning.table import Tables

_CYCLE = 1.0  # s: enough to say whether advice was followed, and a tenth of the cab's work
_REACH = 2500.0  # m: a cycle's work grows with the way left, so it is one a second for this much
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
    options = replace(setup.options, gnss_alone=False)  # it is given readings, not fixes
    advisor = Advisor(setup.line, train, timetable, tables, options)
    advisor.handle(Reading(float(times[0]), Signal.LOAD, motion.physics.mass - train.empty_mass))
    ahead = np.interp(times, motion.times, motion.haul.end - motion.positions).tolist()
    clock, advised = timing.wall - float(motion.times[0]), [(-math.inf, 0)]
    for at, left, *readings in zip(times.tolist(), ahead, *values, strict=True):
        for signal, value in zip(signals, readings, strict=True):
            advisor.handle(Reading(at, signal, value))
        if at >= advised[-1][0] + min(left / _REACH, LONGEST_UNSEEN):
            advice = advisor.cycle(at, at + clock)[0]
            assert isinstance(advice, Advice)
            advised.append((at, MODES.index(advice.mode)))
    return Series(*np.array(advised[1:]).T)
