"""`daas check`: validate all files, and say what was understood."""

from pathlib import Path
from typing import Annotated

import typer

from daas.analysis.check.bus import SignalSummary
from daas.analysis.check.drawing import draw_line
from daas.analysis.check.findings import Findings, examine, sound_settings
from daas.analysis.check.passing import WIDENINGS, PassingCost
from daas.analysis.check.slack import HaulSlack
from daas.cli.haul_options import PlotOption
from daas.cli.output import JsonOption, console, print_json, print_table, progress
from daas.cli.read_option import ReadOption, reading_of
from daas.errors import BadInputError
from daas.formats.reading import Problems
from daas.model.line import Line, Zone
from daas.model.timetable import Timetable
from daas.model.train import Train
from daas.model.units import KM, KMH, KW, KWH, PERMILLE, TONNE

_FileOption = Annotated[Path | None, typer.Option(help="Check this file instead, or alone.")]


def command(
    config: Annotated[Path | None, typer.Argument(metavar="CONFIG", help="The settings.")] = None,
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="[LOG]...", help="CAN logs of the train's bus.")
    ] = None,
    line: _FileOption = None,
    train: _FileOption = None,
    timetable: _FileOption = None,
    plot: PlotOption = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """Validate all files, and say what was understood."""
    if not config and not line and (timetable or not train):
        raise BadInputError("name the settings file, or give --line or --train")
    problems = Problems()
    settings = sound_settings(config, problems) if config else {}
    files = {"line": line, "train": train, "timetable": timetable}
    settings |= {key: file for key, file in files.items() if file}
    found = Findings(reading_of(read, settings.get("read")), problems)
    examine(config, settings, logs or [], found, progress)
    if plot and found.line:
        from daas.analysis.check.plot import line_figure
        from daas.analysis.plotting import save

        save(line_figure(found.line), plot)
    if as_json:
        print_json(_json(found))
    else:
        _print(found, has_logs=bool(logs))
    problems.refuse()


def _json(found: Findings) -> dict[str, object]:
    train, timetable = found.train, found.timetable
    return {
        "ok": not found.problems.found,
        "problems": found.problems.found,
        "warnings": list(dict.fromkeys(found.reading.warnings)),
        "ignored": list(dict.fromkeys(found.reading.ignored)),
        "line": found.line and _line_json(found.line),
        "train": train
        and {
            "name": train.name,
            "mass_t": train.mass / TONNE,
            "length_m": train.length,
            "top_speed_kmh": train.top_speed / KMH,
            "store_kwh": train.store.capacity / KWH if train.store else None,
        },
        "timetable": timetable
        and {"trips": [trip.id for trip in timetable.trips], "time_zone": timetable.time_zone},
        "hauls": found.hauls,
        "passing_times": found.passing_times,
        "signals": found.signals,
    }


def _line_json(line: Line) -> dict[str, object]:
    profiles = {
        "limits_kmh": (line.signed_limits(), KMH),
        "gradients_permille": (line.gradients, PERMILLE),
        "curvatures_per_km": (line.curvatures, 1 / KM),
    }

    def ends(zone: Zone) -> dict[str, float]:
        start, end = (round(line.chainage(position), 3) for position in (zone.start, zone.end))
        return {"start_m": start, "end_m": end}

    return {
        "name": line.name,
        "stops": [
            {"name": stop.name, "position_m": round(line.chainage(stop.position), 3)}
            for stop in line.stops
        ],
        **{
            key: [
                (round(line.chainage(start), 3), round(value / unit, 6))
                for start, value in zip(steps.starts, steps.values, strict=True)
            ]
            for key, (steps, unit) in profiles.items()
        },
        "neutral_sections": [ends(zone) for zone in line.neutral_sections],
        "power_limits": [ends(z) | {"power_kw": round(z.value / KW, 3)} for z in line.power_limits],
        "tunnels": [ends(zone) | {"factor": zone.value} for zone in line.tunnels],
    }


def _print(found: Findings, has_logs: bool) -> None:
    out = console()

    def say(*lines: str) -> None:
        out.print("\n".join(lines), soft_wrap=True)

    if found.line:
        drawing = draw_line(found.line, min(out.width, 100), not out.encoding.startswith("utf"))
        say(_describe_line(found.line), "", *drawing, "")
    if found.train:
        say(_describe_train(found.train))
    if found.timetable:
        say(_describe_timetable(found.timetable))
    if found.hauls:
        _print_hauls(found.hauls)
    if found.passing_times:
        _print_passing_times(found.passing_times)
    if found.signals:
        _print_signals(found.signals, has_logs)
    warnings = dict.fromkeys(found.reading.warnings)
    for title, notes in (("Ignored", dict.fromkeys(found.reading.ignored)), ("Warnings", warnings)):
        if notes:
            say(f"{title}:", *(f"  {note}" for note in notes), "")
    say(f"{_counted(len(found.problems.found), 'problem')}, {_counted(len(warnings), 'warning')}.")


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _describe_line(line: Line) -> str:
    length = line.stops[-1].position - line.stops[0].position
    limits, slopes = line.signed_limits().values, line.gradients.values
    sharpest = max(line.curvatures.values)
    kinds = {
        "neutral section": line.neutral_sections,
        "power limit": line.power_limits,
        "tunnel": line.tunnels,
    }
    parts = [
        f"Line: {line.name}, {length / KM:.3f} km, {len(line.stops)} stops",
        f"limits {min(limits) / KMH:.0f} to {max(limits) / KMH:.0f} km/h",
        f"gradients {min(slopes) / PERMILLE:+.1f} to {max(slopes) / PERMILLE:+.1f} ‰",
        f"radii from {1 / sharpest:.0f} m" if sharpest else "no curves",
        *(_counted(len(zones), kind) for kind, zones in kinds.items() if zones),
        _counted(len(line.restrictions), "timed restriction") if line.restrictions else "",
        _counted(len(line.low_adhesion), "low-adhesion area") if line.low_adhesion else "",
        _counted(len(line.balises), "balise") if line.balises else "",
        _counted(len(line.coordinates), "coordinate") if line.coordinates else "",
    ]
    return ", ".join(filter(None, parts))


def _describe_train(train: Train) -> str:
    parts = [
        f"Train: {train.name}, {train.mass / TONNE:g} t",
        f"of which {train.load / TONNE:g} t load" if train.load else "",
        f"{train.length:g} m" if train.length else "no length",
        "a point mass" if train.point_mass else "",
        f"up to {train.top_speed / KMH:g} km/h",
        f"a store of {train.store.capacity / KWH:g} kWh" if train.store else "no store",
    ]
    return ", ".join(filter(None, parts))


def _describe_timetable(timetable: Timetable) -> str:
    trips = timetable.trips
    by_clock = any(call.departure is not None for trip in trips for call in trip.calls)
    points = sum(len(trip.passing_points) for trip in trips)
    windows = sum(point.leeway is not None for trip in trips for point in trip.passing_points)
    dates = sorted({trip.date for trip in trips if trip.date})
    parts = [
        f"Timetable: {_counted(len(trips), 'trip')}",
        f"by the clock in {timetable.time_zone}" if by_clock else "by running time",
        f"on {' to '.join(map(str, sorted({dates[0], dates[-1]})))}" if dates else "",
        _counted(points, "passing point") if points else "",
        f"{windows} with a window" if windows else "",
    ]
    return ", ".join(filter(None, parts))


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _print_hauls(hauls: list[HaulSlack]) -> None:
    print_table(
        "",
        ["Haul", "Length m", "Fastest s", "Scheduled s", "Slack s", "Slack %", "Table MiB"],
        (
            [
                f"{row.haul} {row.origin} to {row.destination}",
                f"{row.length_m:.0f}",
                f"{row.fastest_s:.1f}",
                _figure(row.scheduled_s, ".1f"),
                _figure(row.slack_s, "+.1f"),
                _figure(row.slack_s and 100 * row.slack_s / row.fastest_s, "+.1f"),
                f"{row.table_mib:.1f}",
            ]
            for row in hauls
        ),
    )


def _print_passing_times(costs: list[PassingCost]) -> None:
    savings = [f"+/-{by:g} s saves" for by in WIDENINGS]
    print_table(
        "What the passing times cost, in kWh net at the same running time",
        ["Haul", "Trip", "Points", "With them", "Without", "Cost", *savings, "Missed by s"],
        (
            [
                f"{row.haul} {row.origin} to {row.destination}",
                row.trip + (f" and {row.trips - 1} more" if row.trips > 1 else ""),
                str(row.passing_points),
                *(f"{kwh:z.1f}" for kwh in (row.net_kwh, row.without_kwh, row.cost_kwh)),
                *(f"{saving.saved_kwh:z.1f}" for saving in row.savings),
                f"{row.missed_s:.0f}" if row.missed_s > 0.5 else "",
            ]
            for row in costs
        ),
    )


def _print_signals(signals: list[SignalSummary], has_logs: bool) -> None:
    columns = ["Signal", "In the DBC", "Unit", "Rate Hz", "Longest gap s", "Lowest", "Highest"]
    shown = len(columns) if has_logs else 3
    rows = (
        [
            row.signal,
            row.source,
            row.unit,
            _figure(row.rate_hz, ".1f"),
            _figure(row.longest_gap_s, ".2f"),
            _figure(row.lowest, ".7g"),
            _figure(row.highest, ".7g"),
        ][:shown]
        for row in signals
    )
    print_table("", columns[:shown], rows)
