"""`--read KEY=VALUE`, for every command that is given a data file."""

from typing import Annotated

import typer

from daas.api.files import reading_with
from daas.errors import BadInputError
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext, quoted

ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        help="Settle what a file leaves open, such as position_unit=km or train=ID. May repeat.",
    ),
]


def read_options(pairs: list[str] | None) -> dict[str, str]:
    options = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise BadInputError(f"--read: expected KEY=VALUE, found {quoted(pair)}")
        options[key.strip()] = value.strip()
    return options


def reading_of(pairs: list[str] | None, settings: ReadOptions | None = None) -> ReadContext:
    """The options of the command line, over those of the settings."""
    return reading_with(read_options(pairs), settings)
