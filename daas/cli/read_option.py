"""`--read KEY=VALUE`, for every command that is given a data file."""

from typing import Annotated

import msgspec
import typer

from daas.errors import BadInputError
from daas.formats.documents.strict import convert
from daas.formats.read_options import ReadOptions
from daas.formats.reading import Reading, quoted

ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        help="Settle what a file leaves open, such as position_unit=km or train=ID. May repeat.",
    ),
]


def reading_of(pairs: list[str] | None, settings: ReadOptions | None = None) -> Reading:
    """The options of the command line, over those of the settings."""
    options = msgspec.structs.asdict(settings or ReadOptions())
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise BadInputError(f"--read: expected KEY=VALUE, found {quoted(pair)}")
        options[key.strip()] = value.strip()
    return Reading(convert(options, ReadOptions, "--read"))
