"""A survey as a line file: a table for each thing, with the long one of coordinates last."""

import csv
import io
import zlib
from pathlib import Path

from daas.analysis.survey.alignment import thinned
from daas.analysis.survey.survey import Surveyed
from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.text.files import open_file
from daas.model.geodesy import degrees_of

_NOTES = (
    "Rename the stops, and delete any that is a signal. Split a row of limits where they change.",
    "The speeds seen are not limits. Track with no gradient is taken as level.",
)


def check_target(path: Path) -> None:
    """Before the work. Only a survey or the starter line, unedited, is written over."""
    if path.suffix.lower() != ".csv":
        raise BadInputError(f"{path}: the name of the line file must end in .csv")
    if not path.parent.is_dir():
        raise BadInputError(f"{path}: there is no such folder")
    if path.exists():
        with open_file(path) as file:
            first, rest = file.readline(), file.read()
        is_starter = first + rest == (EXAMPLES / "starter/line.csv").read_bytes()
        if first and first != _first_line(rest) and not is_starter:
            raise BadInputError(
                f"{path}: exists, and is not a survey as it was written; choose another name"
            )


def _first_line(rest: bytes) -> bytes:
    return f"# Written by daas survey ({zlib.crc32(rest):08x})\n".encode("utf-8-sig")


def write_line(path: Path, surveyed: Surveyed) -> None:
    found, course = surveyed.found, thinned(surveyed.course)
    limit = "" if found.limit_kmh is None else f"{found.limit_kmh:g}"
    span = ("from (m)", "to (m)")
    tables: dict[str, list[tuple[object, ...]]] = {
        "Stops": [
            ("position (m)", "stop", "runs that stood", "runs seen"),
            # A spreadsheet would take a name that begins so for a formula.
            *(
                (s.position_m, s.name.lstrip("=+-@ ") or "?", s.stood, s.passed)
                for s in found.stops
            ),
        ],
        "Limits": [
            (*span, "limit (km/h)", "highest seen (km/h)"),
            *((h.start_m, h.end_m, limit, h.highest_seen_kmh) for h in found.hauls),
        ],
        "Gradients": [
            (*span, "gradient (permil)", "uncertainty (permil)"),
            *(
                (g.start_m, g.end_m, g.gradient_permille, g.uncertainty_permille)
                for g in found.gradients
            ),
        ],
        "Curves": [
            (*span, "radius (m)"),
            *((c.start_m, c.end_m, f"{c.radius_m:g}") for c in found.curves),
        ],
        "Coordinates": [
            ("position (m)", "latitude", "longitude"),
            *(
                (f"{at:.1f}", f"{latitude:.7f}", f"{longitude:.7f}")
                for at, latitude, longitude in zip(
                    course.along, *degrees_of(course.points), strict=True
                )
            ),
        ],
    }
    text = io.StringIO()
    text.writelines(f"# {note}\n" for note in _NOTES)
    for title, rows in tables.items():
        if rows[1:]:
            csv.writer(text, lineterminator="\n").writerows([(), (title,), *rows])
    rest = text.getvalue().encode()
    path.write_bytes(_first_line(rest) + rest)
