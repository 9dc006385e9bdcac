"""`daas calibrate`: a new train file, fitted to logs."""

import itertools
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from daas.analysis.calibration.findings import Findings, Value, calibrate
from daas.analysis.replay.journeys import by_train, with_a_line
from daas.analysis.replay.reconstruction.hauls import Context, hauls_in
from daas.analysis.replay.reconstruction.matching import DrivenHaul
from daas.cli.commands.replay import LogsArgument
from daas.cli.output import (
    ConfigArgument,
    JsonOption,
    console,
    print_json,
    print_table,
    progress,
    warn,
)
from daas.cli.read_option import ReadOption, reading_of
from daas.errors import BadInputError, CannotMeetError
from daas.formats.logs import Log, find_logs, read_log
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup, read_setup
from daas.formats.trains.toml_writer import revised_train

_MOST_HAULS = 300  # more would cost memory and time, and add nothing
_ERRORS = {"speed_rms_kmh": ("speed", "km/h"), "traction_energy_rms_percent": ("energy", "%")}


def command(
    config: ConfigArgument,
    logs: LogsArgument,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new train file. By default, beside CONFIG."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Write over FILE if it exists.")] = False,
    read: ReadOption = None,
    json: JsonOption = False,
) -> None:
    """Fit the train's resistance, mass and efficiency to logged runs."""
    setup = read_setup(config, needs_trip=False)
    output = output or _unused_name(config.parent, setup.settings.train.stem)
    if output.suffix.lower() != ".toml" or not output.parent.is_dir():
        raise BadInputError(f"{output}: should be a .toml file in a folder that exists")
    if output.exists() and not force:
        raise BadInputError(f"{output}: exists; choose another name, or pass --force")
    reading = reading_of(read, setup.settings.read)
    found = find_logs(logs, setup)
    setup = with_a_line(setup, found)
    hauls = _sample(_hauls(found, setup, reading))
    if not hauls:
        raise CannotMeetError("the logs hold no whole haul, so they cannot determine any value")
    with console(stderr=True).status("Fitting"):
        findings = calibrate(hauls, setup.line, setup.train)
    if findings.determined:
        text = _train_file(setup, findings)  # first: the output may be the file that it reads
        with output.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    if json:
        print_json(_as_json(findings, output))
    else:
        _print(findings, output)
    if not findings.determined:
        raise CannotMeetError("the logs cannot determine any value, so no train file was written")


def _unused_name(folder: Path, stem: str) -> Path:
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (folder / f"{stem}-calibrated{ending}.toml" for ending in endings)
    return next(name for name in names if not name.exists())


def _hauls(logs: Sequence[Log], setup: Setup, reading: ReadContext) -> Iterator[DrivenHaul]:
    """A bad log is reported and passed over, unless all are bad."""
    errors = []
    with progress("Reading logs", len(logs)) as advance:
        for log in logs:
            try:
                for part, items in by_train(read_log(log, setup, reading, warn), log, setup):
                    if part.line.stops == setup.line.stops:
                        yield from hauls_in(items, setup, Context(setup, log.name), warn)
                    else:
                        warn(f"{log.name}: {part.line.name} is left out, being on another line")
            except BadInputError as error:
                errors.append(str(error))
            advance()
    if len(errors) == len(logs):
        raise BadInputError("\n".join(errors))
    for text in errors:
        warn(text)


def _sample(hauls: Iterator[DrivenHaul]) -> list[DrivenHaul]:
    """Each haul is as likely to be kept as any other, and the same ones are kept every time."""
    kept, dice = list(itertools.islice(hauls, _MOST_HAULS)), random.Random(0)
    for seen, haul in enumerate(hauls, _MOST_HAULS + 1):
        if (place := dice.randrange(seen)) < _MOST_HAULS:
            kept[place] = haul
    return kept


def _train_file(setup: Setup, findings: Findings) -> str:
    source, encoding = setup.settings.train, setup.settings.read.encoding
    text = revised_train(source, setup.train, findings.train, findings.efficiency_factor, encoding)
    remarks = [
        f'The values marked "calibrated" were fitted to {findings.hauls} logged hauls.',
        *(f"{name}: {_figure(value)} ({_verdict(value)})" for name, value in _named(findings)),
    ]
    return "".join(f"# {remark}\n" for remark in remarks) + "\n" + text


def _named(findings: Findings) -> list[tuple[str, Value]]:
    curve = [(f"resistance at {kmh} km/h, kN", value) for kmh, value in findings.curve.items()]
    return [*findings.values.items(), *curve]


def _figure(value: Value) -> str:
    return f"{value.after:.4g}" + (
        "" if value.uncertainty is None else f" ± {value.uncertainty:.2g}"
    )


def _verdict(value: Value) -> str:
    verdict = "determined" if value.determined else "not determined"
    return f"{verdict}: {value.note}" if value.note else verdict


def _as_json(findings: Findings, output: Path) -> dict[str, object]:
    return {
        "schema": 1,
        "train_file": str(output) if findings.determined else None,
        "hauls": findings.hauls,
        "fitted_s": round(findings.seconds, 1),
        "values": findings.values,
        "resistance_kn_by_kmh": findings.curve,
        "held_out": findings.held_out,
    }


def _print(findings: Findings, output: Path) -> None:
    named, out = _named(findings), console()
    rows = [
        (name, f"{value.before:.4g}", _figure(value), "yes" if value.determined else "no")
        for name, value in named
    ]
    title = f"Fitted to {findings.seconds:.0f} s of {findings.hauls} hauls"
    print_table(title, ("Value", "Train file", "Fitted", "Determined"), rows)
    noted = ((name, value) for name, value in named if value.note)
    for verdict, group in itertools.groupby(noted, lambda pair: _verdict(pair[1])):
        out.print(f"{', '.join(name for name, _ in group)}: {verdict}.")
    for name, error in findings.held_out.items():
        what, unit = _ERRORS[name]
        out.print(
            f"RMS error in {what} on held-out hauls: "
            f"{error.before:.2f} {unit} with the train file, {error.after:.2f} {unit} fitted."
        )
    if not findings.held_out:
        out.print("No haul could be held out: that takes two with something to fit.")
    if findings.determined:
        out.print(f"Wrote {output}. To use it, name it as `train` in the settings.", soft_wrap=True)
