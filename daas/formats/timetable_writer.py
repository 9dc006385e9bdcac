"""Timetables written as CSV, for a spreadsheet program and for our own reader."""

import csv
import datetime as dt
from pathlib import Path

from daas.errors import BadInputError
from daas.formats import times
from daas.model.line import Line
from daas.model.timetable import Timetable, Trip, day_start

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_timetable(path: Path, timetable: Timetable, line: Line) -> None:
    """As CSV that `read_timetable` gives back. The file must not exist yet."""
    rows = [row for trip in timetable.trips for row in _rows_of(trip, line, timetable.time_zone)]
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    try:
        with path.open("x", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, headers, extrasaction="ignore")
            writer.writeheader()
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
            "run time (s)": "" if run_time is None else f"{round(run_time, 2):g}",
            "time zone": "" if arrival is None and departure is None else zone,
        }

    rows = [
        row(stop.name, stop.position, "stop", call.arrival, call.departure, call.run_time)
        for call in trip.calls
        for stop in [line.stops[call.stop]]
    ]
    backwards = rows[0][0] > rows[-1][0]
    rows += [
        row(p.name, p.position, "pass", p.clock_time, None, p.run_time) for p in trip.passing_points
    ]
    return [cells for _, cells in sorted(rows, key=lambda pair: pair[0], reverse=backwards)]


def _as_text(name: str) -> str:
    """A spreadsheet would run a name such as "=A1" as a formula."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name
