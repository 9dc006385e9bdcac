"""Timetables: trips, and when each calls at its stops."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo


@dataclass(frozen=True)
class Call:
    """A trip at one stop.

    Clock times are seconds of the service day as GTFS counts them: from noon less 12 hours, so
    they may pass 24 hours and stay evenly spaced across a clock change.
    """

    stop: int  # index into the line's stops, as the line file has them
    arrival: float | None = None
    departure: float | None = None
    run_time: float | None = None  # from moving off at the call before; instead of `arrival`


@dataclass(frozen=True)
class PassingPoint:
    """A time to keep between two calls."""

    position: float  # on the line as its file has it, whichever way the trip runs
    clock_time: float | None = None
    run_time: float | None = None  # from moving off at the call before; instead of `clock_time`
    name: str = ""
    # Seconds by which it may be passed before and after that time; either may be infinite.
    # None is a single time, which `[advice] passing_window_s` widens.
    leeway: tuple[float, float] | None = None


class Period(NamedTuple):
    first: dt.date
    last: dt.date
    weekdays: tuple[bool, ...]  # from Monday


class ServiceDays(Set[dt.date]):
    """The days of a calendar. It is kept as its rules, for it may span centuries."""

    def __init__(self, periods: Iterable[Period], exceptions: Mapping[dt.date, bool]) -> None:
        """An exception says whether the service runs on its day."""
        self._periods = tuple(period for period in periods if any(period.weekdays))
        self._exceptions = dict(exceptions)

    def __contains__(self, day: object) -> bool:
        if not isinstance(day, dt.date):
            return False
        usual = any(p.first <= day <= p.last and p.weekdays[day.weekday()] for p in self._periods)
        return self._exceptions.get(day, usual)

    def __iter__(self) -> Iterator[dt.date]:
        """The latest first."""
        ends = [*self._exceptions, *(end for p in self._periods for end in (p.first, p.last))]
        ordinals = range(max(ends).toordinal(), min(ends).toordinal() - 1, -1) if ends else ()
        return (day for day in map(dt.date.fromordinal, ordinals) if day in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __hash__(self) -> int:
        return hash(self.last)

    @cached_property
    def last(self) -> dt.date | None:
        return next(iter(self), None)


@dataclass(frozen=True)
class Trip:
    """Calls in running order. Falling stop indices run the line backwards; a gap skips stops."""

    id: str
    calls: tuple[Call, ...]
    passing_points: tuple[PassingPoint, ...] = ()
    date: dt.date | None = None  # the service day; None for every day
    days: ServiceDays | None = None  # of a trip with no date: when its calendar runs it


@dataclass(frozen=True)
class Timetable:
    trips: tuple[Trip, ...]
    time_zone: str = "UTC"  # an IANA name


def day_start(day: dt.date, time_zone: str) -> float:
    """The Unix time from which the clock times of a service day count: noon less 12 hours."""
    return dt.datetime.combine(day, dt.time(12), ZoneInfo(time_zone)).timestamp() - 12 * 3600
