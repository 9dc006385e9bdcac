"""`daas init`: a commented, working set of files to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from daas.cli.output import JsonOption, console, print_json
from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES

_FILES = {
    "starter/daas.toml": "the settings: which files, the train bus, the broker",
    "starter/line.csv": "stops, limits, gradients and curves",
    "starter/timetable.csv": "running times",
    "starter/train.toml": "mass, resistance, drive, brakes and store",
    "train.dbc": "the CAN signals; replace it with your train's",
}


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write; it is made if need be.")] = Path(),
    as_json: JsonOption = False,
) -> None:
    """Write a commented, working set of files to start from."""
    targets = {source: folder / Path(source).name for source in _FILES}
    if taken := [path.name for path in targets.values() if path.exists() or path.is_symlink()]:
        raise BadInputError(f"{folder}: already holds {', '.join(taken)}; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for source, path in targets.items():
        with path.open("xb") as file:
            file.write((EXAMPLES / source).read_bytes())
    settings = str(folder / "daas.toml")
    if as_json:
        print_json({"config": settings, "files": [str(path) for path in targets.values()]})
        return
    width = max(len(str(path)) for path in targets.values())
    for source, path in targets.items():
        console().print(f"{path!s:{width}}  {_FILES[source]}", soft_wrap=True)
    console().print(f"\nNext: daas check {shlex.quote(settings)}", soft_wrap=True)
