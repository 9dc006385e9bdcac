"""Which column is which: a header names a field, and may name its unit."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import translate
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from daas.formats.text.units import factor_of

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"[^\s_,:]+")
_LONGEST = 80  # characters; a longer cell is prose


@dataclass(frozen=True)
class Clue:
    """What gives a column away when its header is none of the known ones.

    Each part is a list between spaces. In a word, * stands for any letters.
    """

    words: str = ""  # as "gradient" in "track gradient"
    units: str = ""  # whatever the words
    but_not: str = ""  # words that make it something else
    unless: str = ""  # fields which, if the region names one, leave no need for this one
    needs_unit: bool = False


@dataclass(frozen=True, eq=False)
class Field:
    """A column to look for."""

    name: str
    headers: str  # its names, between commas; case, spaces and punctuation do not matter
    quantity: str | None = None  # as in `units.py`
    option: str | None = None  # the one in `ReadOptions` that gives a unit where the file has none
    clue: Clue = Clue()
    vague: str = ""  # those of its names that give way to another column for the same field
    as_text: "Field | None" = None  # what the column is if it holds words, as "location" may
    alone: bool = False  # it may be a region's only column
    optional: bool = (
        False  # a second column for it, or a header that is nearly its own, is no error
    )

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(map(folded, self.headers.split(",")))


class Heading(NamedTuple):
    field: Field
    unit: str  # as spelled; empty if the header has none
    is_vague: bool = False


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
        name, unit = words[:-count], words[-count:]
        name = name[:-1] if name[-1:] in (["in"], ["в"], ["/"]) else name
        yield " ".join(name), "/".join(word for word in unit if word != "per"), False  # speed_km_h
        yield " ".join(name), "".join(unit), False  # gradient_per_mille
    if words:
        yield " ".join(words[1:]), words[0], False  # km from
    name_part, _, unit_part = header.partition("/")
    yield name_part, unit_part, False
    name_part, _, unit_part = header.rpartition("-")
    if name_part:
        yield name_part, unit_part, False  # Strecken-km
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
            field = (fitting or named)[0]
            return Heading(field, unit, bool(name) and name in map(folded, field.vague.split(",")))
    return None


@cache
def _any_of(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(map(translate, patterns.split())))


def heading_by_clue(header: str, fields: Sequence[Field]) -> Heading | None:
    """For a header that is not among the known ones, such as "Pendenza (‰)" or "mean grade"."""
    units = [unit for _, unit, _ in _splits(header[:_LONGEST])]
    words = re.findall(r"[^\W_]+", header[:_LONGEST].casefold())

    def has(patterns: str) -> bool:
        return bool(patterns) and any(map(_any_of(patterns).match, words))

    for field in fields:
        clue, unit, is_telling = field.clue, "", False
        if quantity := field.quantity:
            unit = next((unit for unit in units if factor_of(unit, quantity)), "")
            telling = [factor_of(name, quantity) for name in clue.units.split()]
            is_telling = factor_of(unit, quantity) in telling
        is_named = has(clue.words) and (bool(unit) or not clue.needs_unit)
        if (is_telling or is_named) and not has(clue.but_not):
            return Heading(field, unit)
    return None
