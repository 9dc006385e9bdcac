"""`daas.read_line` and `daas.read_train`."""

import warnings
from collections.abc import Mapping

import msgspec

from daas.api.arguments import FileName, path_of, wrong_type
from daas.api.failures import explained
from daas.errors import DaasWarning
from daas.formats import lines, trains
from daas.formats.documents.strict import convert
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext
from daas.model.line import Line
from daas.model.train import Train


def read_line(path: FileName, *, read: Mapping[str, str] | None = None) -> Line:
    """Read a line from a file in any format that the commands take.

    `read` settles what the file leaves open, as `--read` does: `{"position_unit": "km"}`.
    What had to be assumed comes as a `DaasWarning`, and a bad file raises `BadInputError`.
    """
    reading = reading_with(read)
    with explained():
        line = lines.read_line(path_of("path", path), reading)
    _warn(reading)
    return line


def read_train(path: FileName, *, read: Mapping[str, str] | None = None) -> Train:
    """Read a train from a file in any format that the commands take.

    `read` settles what the file leaves open, as `--read` does: `{"train": "IC1011"}`.
    What had to be assumed comes as a `DaasWarning`, and a bad file raises `BadInputError`.
    """
    reading = reading_with(read)
    with explained():
        train = trains.read_train(path_of("path", path), reading)
    _warn(reading)
    return train


def reading_with(
    read: Mapping[str, str] | None, settings: ReadOptions | None = None
) -> ReadContext:
    """The caller's options, over those of the settings."""
    if read is not None and not isinstance(read, Mapping):
        raise wrong_type("read", read, 'a dictionary such as {"position_unit": "km"}')
    options = msgspec.to_builtins(settings or ReadOptions(), enc_hook=str) | dict(read or {})
    return ReadContext(convert(options, ReadOptions, "--read"))


def _warn(reading: ReadContext) -> None:
    for warning in dict.fromkeys(reading.warnings):
        warnings.warn(warning, DaasWarning, stacklevel=3)
