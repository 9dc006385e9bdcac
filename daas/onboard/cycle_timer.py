"""When the loop runs its next cycle."""

import math
from collections import Counter

PERIOD = 0.1  # s
_EARLY = 0.04  # s before its time that a speed reading may start a cycle
_LATE = 0.025  # s after its time that a cycle waits for one


class CycleTimer:
    """Ten cycles a second, each started by a speed reading where there is one.

    A timer of its own would use readings that are up to a frame's period old. This locks on to
    the train's frames instead, whatever their rate, and falls back on the timer when they stop.
    """

    def __init__(self, now: float, counters: Counter[str]) -> None:
        self._counters, self._last = counters, now
        self._opens = now  # from here on, a reading starts the cycle
        self.deadline = now + PERIOD  # here it starts without one

    def due(self, now: float, fresh_speed: bool) -> bool:
        """Whether to run a cycle now. If so, the next is scheduled."""
        if fresh_speed and now >= self._opens:
            steady = max(self._opens + PERIOD, now + PERIOD - _EARLY)
            self._opens = min(steady, now + 0.95 * PERIOD)  # follow a sender whose clock is fast
            self.deadline = now + PERIOD + _LATE
        elif now >= self.deadline:
            self._opens = -math.inf  # lock on afresh, to whichever reading comes next
            self.deadline = max(self.deadline + PERIOD, now + PERIOD - _EARLY)
        else:
            return False
        self._counters["cycles"] += 1
        self._counters["cycles_missed"] += max(int((now - self._last) / PERIOD) - 1, 0)
        self._last = now
        return True
