"""How old a piece of advice already is when it arrives.

A connection that froze delivers its backlog on thawing, and each message in it looks new. Only
its `time` gives it away, but that is read off another clock, which may be wrong and may jump.

So we watch the lag: our monotonic clock less the message's `time`. The least lag seen stands for
prompt delivery, and any more than that is age. A stream has to earn this trust by keeping pace
with our clock for a second, which a backlog does not; until then its age by our wall clock counts
as well. A delay never makes `time` or `seq` go back, so when one does, the watch starts afresh.
"""

import math

from daas.advice.messages import Advice

_TRIAL = 1.0  # s for which a stream must keep pace
_JITTER = 0.25  # s by which its lag may vary meanwhile
_DRIFT = 1e-3  # s/s by which two clocks may part; NTP slews by half of this at most


class Freshness:
    """Judges one connection's advice, in the order of arrival."""

    def __init__(self) -> None:
        self._last: Advice | None = None
        self._last_arrival = 0.0
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._least_lag = self._trial_lag = self._trial_start = math.inf
        self._trusted = False

    def age(self, advice: Advice, now: float, wall: float) -> float:
        last = self._last
        if last and (advice.time < last.time or advice.seq < last.seq):
            self._start_afresh()
        lag = now - advice.time
        self._least_lag = min(lag, self._least_lag + _DRIFT * (now - self._last_arrival))
        self._last, self._last_arrival = advice, now

        if abs(lag - self._trial_lag) > _JITTER:
            self._trial_lag, self._trial_start = lag, now
        self._trusted |= now - self._trial_start >= _TRIAL
        age = lag - self._least_lag
        return age if self._trusted else max(age, wall - advice.time)
