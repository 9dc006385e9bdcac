"""`[read]` and `--read KEY=VALUE`: what a file leaves open. They never overrule what it says."""

from pathlib import Path
from typing import Literal

import msgspec


class ReadOptions(msgspec.Struct, frozen=True, kw_only=True):
    encoding: str | None = None  # of text that is neither UTF-8 nor UTF-16
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    time_zone: str | None = None  # an IANA name, for clock times
    position_unit: Literal["m", "km", "ft", "yd", "mi"] | None = None
    radius_unit: Literal["m", "km", "ft", "yd"] | None = None
    height_unit: Literal["m", "ft"] | None = None  # of a log's fixes
    speed_unit: Literal["km/h", "mph", "m/s"] | None = None
    gradient_unit: Literal["permille", "percent"] | None = None
    time_unit: Literal["s", "ms", "min", "h"] | None = None  # of a duration; the first part of 2:30
    coordinates: Path | None = None  # GeoJSON, for a line that has none
    line: str | None = None  # which, of several in a file
    train: str | None = None
    trip: str | None = None
    route: str | None = None  # of a GTFS feed
    date: str | None = None  # the service day to take from a GTFS feed, as 2026-03-29
