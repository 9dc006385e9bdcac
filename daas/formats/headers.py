"""Which column is which: a header names a field, and may name its unit."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from daas.formats.units import factor_of

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"[^\s_,:]+")
_LONGEST = 80  # characters; a longer cell is prose


@dataclass(frozen=True, eq=False)
class Field:
    """A column to look for."""

    name: str
    headers: str  # its names, between commas; case, spaces and punctuation do not matter
    quantity: str | None = None  # as in `units.py`
    option: str | None = None  # the one in `ReadOptions` that gives a unit where the file has none
    by_unit: str | None = None  # a header with one of these units is this field, whatever its name
    by_word: str = ""  # so is a header with one of these words, as in "track gradient"
    alone: bool = False  # it may be a table's only column

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(map(folded, self.headers.split(",")))


class Heading(NamedTuple):
    field: Field
    unit: str  # as spelled; empty if the header has none


def folded(name: str) -> str:
    """Letters and digits only, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _splits(header: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to read a header as a name and a unit, and whether brackets mark the unit."""
    yield header, "", False
    if brackets := _BRACKETS.findall(header):
        for inside in reversed(brackets):
            yield _BRACKETS.sub("", header), inside.strip(), True
        return
    words = _WORD.findall(header)
    for count in range(1, min(len(words), 3) + 1):
        name, unit = words[:-count], [word for word in words[-count:] if word != "per"]
        name = name[:-1] if name[-1:] in (["in"], ["в"], ["/"]) else name
        yield " ".join(name), "/".join(unit), False  # speed_km_h
        yield " ".join(name), "".join(unit), False
    if words:
        yield " ".join(words[1:]), words[0], False  # km from
    name_part, _, unit_part = header.partition("/")
    yield name_part, unit_part, False
    if camel := re.fullmatch(r"(.*[a-z])([A-Z][a-z]*)", header):
        yield camel[1], camel[2], False


def heading_of(header: str, fields: Sequence[Field]) -> Heading | None:
    """The field that a header names. The first that fits wins."""
    return _heading_of(header, tuple(fields)) if 0 < len(header) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _heading_of(header: str, fields: tuple[Field, ...]) -> Heading | None:
    splits = [(folded(name), unit, marked) for name, unit, marked in _splits(header)]
    # Those with a unit first, because folding drops % and ‰ from a whole header.
    for name, unit, marked in (*splits[1:], splits[0]):
        named = [field for field in fields if name in field.spellings]
        fitting = [f for f in named if f.quantity and factor_of(unit, f.quantity) is not None]
        if fitting or (named and name and (marked or not unit)):
            return Heading((fitting or named)[0], unit)
    return None


def heading_by_clue(header: str, fields: Sequence[Field]) -> Heading | None:
    """For a header that is not among the known ones, such as "Pendenza (‰)" or "mean grade"."""
    splits = list(_splits(header[:_LONGEST]))
    words = set(re.findall(r"[^\W_]+", header[:_LONGEST].casefold()))
    for field in fields:
        if field.quantity is None:
            continue
        factors = {unit: factor_of(unit, field.quantity) for _, unit, _ in splits}
        unit = next((unit for unit, factor in factors.items() if factor), "")
        telling = {factor_of(name, field.quantity) for name in (field.by_unit or "").split()}
        if factors[unit] in telling or words & set(field.by_word.split()):
            return Heading(field, unit)
    return None
