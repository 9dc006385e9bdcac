"""Which module reads which file. A module is imported only when a file needs it."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from daas.errors import BadInputError
from daas.formats.text import open_file

FOLDER = "/"  # stands for the suffix of a folder


def reader_for(path: Path, modules: Mapping[str, str], what: str) -> ModuleType:
    """`modules` maps suffixes to modules of this package."""
    suffix = FOLDER if FOLDER in modules and path.is_dir() else path.suffix.lower()
    if suffix not in modules:
        suffix = _suffix_by_content(path)
    if suffix not in modules:
        known = ", ".join("a folder" if name == FOLDER else name for name in modules)
        raise BadInputError(f"{path}: is not a kind of file that holds a {what} ({known})")
    return importlib.import_module(f"daas.formats.{modules[suffix]}")


def _suffix_by_content(path: Path) -> str:
    with open_file(path) as stream:
        start = stream.read(4096).translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()
    openings = {b"{": ".json", b"<": ".xml", b"%YAML": ".yaml", b"---": ".yaml"}
    return next((suffix for opening, suffix in openings.items() if start.startswith(opening)), "")
