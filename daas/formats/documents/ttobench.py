"""What the tracks and the trains of TTOBench share: a name, and keys that are checked."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Problems, ReadContext, nearest, printable, quoted


def name_of(document: dict[str, Any], path: Path) -> str:
    metadata = document.get("metadata")
    name = metadata.get("id") if isinstance(metadata, dict) else None
    return printable(name) if isinstance(name, str) and name else path.stem


def check_keys(
    document: dict[str, Any],
    known: Collection[str],
    path: Path,
    problems: Problems,
    notes: ReadContext,
) -> list[str]:
    """Other programs add keys, so only a near miss is a mistake. Returns the keys meant."""
    absent, meant = [key for key in known if key not in document], []
    for key in document:
        if key in known or key == "metadata":
            continue
        if match := nearest(key, absent, cutoff=0.75):
            problems.add(f'{path}: unknown key {quoted(key)}; did you mean "{match}"?')
            meant.append(match)
        else:
            notes.ignored.append(f"{path}: the key {quoted(key)}")
    return meant


def member(mapping: object, key: str, kind: type, place: str) -> Any:
    if not isinstance(mapping, dict):
        raise BadInputError(f'{place}: expected a table with "{key}", found {quoted(mapping)}')
    if key not in mapping:
        match = nearest(key, mapping, cutoff=0.75)
        hint = f"; is {quoted(match)} meant to be it?" if match else ""
        raise BadInputError(f'{place}: the key "{key}" is missing{hint}')
    if not isinstance(mapping[key], kind):
        wanted = {"list": "a list", "dict": "a table", "str": "text"}[kind.__name__]
        raise BadInputError(f'{place}: "{key}" should be {wanted}, not {quoted(mapping[key])}')
    if kind is list and len(mapping[key]) > limits.ENTRIES:
        raise BadInputError(f"{place}: has more than {limits.ENTRIES} entries")
    return mapping[key]


def finite_number(raw: object, place: str) -> float:
    if isinstance(raw, bool) or not isinstance(raw, int | float) or not abs(raw) < 1e300:
        raise BadInputError(f"{place}: {quoted(raw)} is not a finite number")
    return float(raw)
