"""The service's time. It is passed in, so that a simulation can run it faster than the day."""

import time


class Clock:
    def now(self) -> float:
        """Seconds that never jump, for every duration."""
        return time.monotonic()

    def wall(self) -> float:
        """Unix seconds, for the timetable. They may jump."""
        return time.time()


class SteppedClock(Clock):
    """Stands still until it is moved on, however slow the computer is."""

    def __init__(self, wall: float) -> None:
        self._now, self._epoch = 0.0, wall

    def now(self) -> float:
        return self._now

    def wall(self) -> float:
        return self._epoch + self._now

    def advance(self, seconds: float) -> None:
        self._now += seconds
