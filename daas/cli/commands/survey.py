"""`daas survey`: a line file from the GPS tracks of runs over it."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from daas.analysis.survey.line_file import check_target, write_line
from daas.analysis.survey.results import Survey
from daas.analysis.survey.survey import Surveyed, read_runs, survey
from daas.api.arguments import number_within
from daas.api.failures import install_command
from daas.cli.output import JsonOption, console, print_json, print_table, progress, warn
from daas.cli.read_option import ReadOption, reading_of
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines.geojson import GEOJSON_SUFFIXES, read_map
from daas.formats.logs import log_files
from daas.model.units import KM, KMH


def command(
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...",
            help="GPX, NMEA, tables of latitude and longitude, or folders of them. "
            "One may be a GeoJSON map of the track.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The line file to write, as .csv.")],
    limit_kmh: Annotated[
        float | None, typer.Option(help="The speed limit. Without it, the limits are left empty.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to draw it; by default beside the line file."),
    ] = None,
    read: ReadOption = None,
    json: JsonOption = False,
) -> None:
    """Write a line file from the GPS tracks of runs over it."""
    if limit_kmh is not None:
        allowed = limits.SPEED_LIMIT
        number_within("--limit-kmh", limit_kmh, round(allowed.low / KMH), round(allowed.high / KMH))
    check_target(out)
    reading = reading_of(read)
    maps = [path for path in logs if path.suffix.lower() in GEOJSON_SUFFIXES]
    if len(maps) > 1:
        raise BadInputError(f"{maps[1]}: only one map can be used, and {maps[0]} is given too")
    track_map = read_map(maps[0], reading) if maps else None
    files = (file for path in logs if path not in maps for file in log_files(path, {out.resolve()}))
    paths = list({file.resolve(): file for file in files}.values())
    with progress("Reading logs", len(paths)) as advance:
        runs = read_runs(paths, reading, advance)
    surveyed = survey(runs, track_map, limit_kmh, reading.warnings)
    drawn = _draw(plot or out.with_suffix(".survey.png"), out.stem, surveyed)
    write_line(out, surveyed)
    found = surveyed.found
    if limit_kmh is None:
        found.warnings.append(f"{out}: has no limits yet; fill them in, or give --limit-kmh")
    for warning in dict.fromkeys(found.warnings):
        warn(warning)
    if json:
        print_json(msgspec.structs.asdict(found) | {"out": str(out), "plot": drawn and str(drawn)})
    else:
        _print(found, out, drawn)


def _draw(path: Path, title: str, surveyed: Surveyed) -> Path | None:
    try:
        from daas.analysis.survey.drawing import draw
    except ModuleNotFoundError:
        surveyed.found.warnings.append(f"to have it drawn, run `{install_command('office')}`")
        return None
    draw(path, title, surveyed)
    return path


def _print(found: Survey, out: Path, drawn: Path | None) -> None:
    def shown(value: object) -> str:
        return "" if value is None else str(value)

    rows = [
        (
            s.position_m,
            s.name,
            s.stood,
            s.passed,
            s.stand_s,
            h and h.run_time_s,
            h and h.highest_seen_kmh,
        )
        for s, h in zip(found.stops, (None, *found.hauls), strict=True)
    ]
    rows += [
        (h.position_m, "(a signal?)", h.stood, h.passed, h.stand_s, None, None) for h in found.holds
    ]
    print_table(
        f"{found.length_m / KM:.2f} km, with {len(found.curves)} curves",
        ("Place", "km", "Runs that stood", "Stand s", "Run to it s", "Highest km/h"),
        (
            (name, f"{at / KM:.3f}", f"{stood} of {passed}", *map(shown, rest))
            for at, name, stood, passed, *rest in sorted(rows, key=lambda row: row[0])
        ),
    )
    console().print(f"Wrote {out}" + (f" and {drawn}." if drawn else "."), soft_wrap=True)
    if all(times := [haul.run_time_s for haul in found.hauls]):
        console().print(f"For settings with no timetable: run_times_s = {times}", soft_wrap=True)
