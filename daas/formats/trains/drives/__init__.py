"""The `[drive]` section of a train file, one module for each `type`.

Each module has a struct `Section` (see `formats.settings` for the rules) with
`build(reading) -> Drive`.
"""

import importlib
from pathlib import Path

from daas.errors import BadInputError
from daas.formats.documents.strict import convert
from daas.formats.reading import ReadContext, quoted, suggestion
from daas.model.drives.drive import Drive

DRIVES = {
    "electric": "electric",
    "synchronous": "synchronous",
    "induction": "induction",
    "series-dc": "series_dc",
    "diesel": "diesel",
}


def read_drive(mapping: dict[str, object], file: Path, reading: ReadContext) -> Drive:
    keys = dict(mapping)
    kind = str(keys.pop("type", "electric"))
    if kind not in DRIVES:
        hint = suggestion(kind, DRIVES)
        raise BadInputError(f"{file}, drive.type: {quoted(kind)} is not known; {hint}")
    section = importlib.import_module(f"{__name__}.{DRIVES[kind]}").Section
    drive: Drive = convert(keys, section, file, "drive").build(reading)
    return drive
