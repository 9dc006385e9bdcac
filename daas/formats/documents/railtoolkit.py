"""What the paths and the rolling stock of railtoolkit share: lists of entries with ids."""

from pathlib import Path
from typing import Any, TypeVar

import msgspec

from daas.errors import BadInputError
from daas.formats.documents.strict import convert
from daas.formats.reading import quoted

Name = str | int | float


class Entry(msgspec.Struct, frozen=True):
    id: Name


T = TypeVar("T", bound=Entry)


def by_id(document: dict[str, Any], key: str, kind: type[list[T]], path: Path) -> dict[str, T]:
    if key not in document:
        raise BadInputError(f'{path}: has no "{key}"')
    found: dict[str, T] = {}
    for item in convert(document[key], kind, path, key):
        if found.setdefault(str(item.id), item) is not item:
            raise BadInputError(f"{path}, {key}: the id {quoted(item.id)} is used twice")
    return found
