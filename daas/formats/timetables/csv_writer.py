"""Timetables written as CSV, for a spreadsheet program and for our own reader."""

import csv
import datetime as dt
import math
from pathlib import Path

from daas.errors import BadInputError
from daas.formats.sheets import times
from daas.formats.timetables.itineraries import usual_time
from daas.model.line import Line
from daas.model.timetable import PassingPoint, Timetable, Trip, day_start

_FORMULA_STARTS = ("=", "+", "-", "@")
_WINDOW = ("earliest", "latest")
_HEADERS = (
    *("trip", "stop", "position (m)", "type", "arrival", "departure"),
    *(*_WINDOW, "run time (s)", "time zone"),
)


def write_timetable(path: Path, timetable: Timetable, line: Line) -> None:
    """As CSV that `read_timetable` gives back. The file must not exist yet."""
    rows = [row for trip in timetable.trips for row in _rows_of(trip, line, timetable.time_zone)]
    headers = [header for header in _HEADERS if any(row.get(header) for row in rows)]
    points = (point for trip in timetable.trips for point in trip.passing_points)
    unit = " (s)" if any(p.leeway and p.clock_time is None for p in points) else ""
    try:
        with path.open("x", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, headers, extrasaction="ignore")
            writer.writerow({h: h + unit if h in _WINDOW else h for h in headers})
            writer.writerows(rows)
    except FileExistsError:
        raise BadInputError(f"{path}: exists already; choose another name") from None


def _rows_of(trip: Trip, line: Line, zone: str) -> list[dict[str, str]]:
    def clock(seconds: float | None) -> str:
        if seconds is None or trip.date is None:
            return "" if seconds is None else times.clock_text(seconds)
        moment = day_start(trip.date, zone) + seconds
        return dt.datetime.fromtimestamp(moment, times.time_zone(zone, zone)).isoformat(" ")

    def row(name: str, at: float, kind: str, *timing: float | None) -> tuple[float, dict[str, str]]:
        arrival, departure, run_time = timing
        return at, {
            "trip": _as_text(trip.id),
            "stop": _as_text(name),
            "position (m)": f"{line.chainage(at):.4f}".removesuffix(".0000"),
            "type": kind if trip.passing_points else "",
            "arrival": clock(arrival),
            "departure": clock(departure),
            "run time (s)": _seconds(run_time),
            "time zone": "" if arrival is None and departure is None else zone,
        }

    def passing(point: PassingPoint) -> tuple[float, dict[str, str]]:
        at, cells = row(point.name, point.position, "pass", point.clock_time, None, point.run_time)
        if point.leeway is None:
            return at, cells
        by_clock = point.clock_time is not None
        time = (point.clock_time if by_clock else point.run_time) or 0.0
        text = clock if by_clock else _seconds
        ends = time - point.leeway[0], time + point.leeway[1]
        cells |= {
            key: text(end) for key, end in zip(_WINDOW, ends, strict=True) if math.isfinite(end)
        }
        if any(map(math.isfinite, ends)) and abs(time - usual_time(*ends)) < 1e-3:
            cells["arrival" if by_clock else "run time (s)"] = ""
        return at, cells

    rows = [
        row(stop.name, stop.position, "stop", call.arrival, call.departure, call.run_time)
        for call in trip.calls
        for stop in [line.stops[call.stop]]
    ]
    backwards = rows[0][0] > rows[-1][0]
    rows += map(passing, trip.passing_points)
    return [cells for _, cells in sorted(rows, key=lambda pair: pair[0], reverse=backwards)]


def _seconds(seconds: float | None) -> str:
    return "" if seconds is None else f"{round(seconds, 2):g}"


def _as_text(name: str) -> str:
    """A spreadsheet would run a name such as "=A1" as a formula."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name
