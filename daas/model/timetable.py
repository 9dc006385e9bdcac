"""Timetables: trips, and when each calls at its stops."""

import datetime as dt
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Trip:
    """Calls in running order. Falling stop indices run the line backwards; a gap skips stops."""

    id: str
    calls: tuple[Call, ...]
    passing_points: tuple[PassingPoint, ...] = ()
    date: dt.date | None = None  # the service day; None for every day
    days: frozenset[dt.date] | None = None  # of a trip with no date: when its calendar runs it


@dataclass(frozen=True)
class Timetable:
    trips: tuple[Trip, ...]
    time_zone: str = "UTC"  # an IANA name


def day_start(day: dt.date, time_zone: str) -> float:
    """The Unix time from which the clock times of a service day count: noon less 12 hours."""
    return dt.datetime.combine(day, dt.time(12), ZoneInfo(time_zone)).timestamp() - 12 * 3600
