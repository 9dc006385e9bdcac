"""A column of a spreadsheet, and its cells as text or as numbers in SI."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from daas.errors import BadInputError
from daas.formats.read_options import ReadOptions
from daas.formats.reading import option_hint, quoted
from daas.formats.sheets.headers import Field
from daas.formats.text import numerals
from daas.formats.text.units import factor_of, unit_factor, unit_names
from daas.model.units import KM

Cell: TypeAlias = str | float | dt.datetime | dt.time | dt.timedelta  # only workbooks type theirs

_BLANKS = frozenset(("", "-", "--", "--:--", "--:--:--", "–", "—"))
_WITH_UNIT = re.compile(r"([^a-zа-я%‰°]*\d) ?([a-zа-я%‰][^\d]{0,12})", re.I)
_EXAMPLE_UNITS = {"gradient": "permille"}


class Row(NamedTuple):
    number: int  # as the spreadsheet program shows it
    cells: list[Cell]


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell)


@dataclass(frozen=True)
class Column:
    field: Field
    index: int
    header: str
    unit: str  # as the header spells it; may be empty
    sheet: str  # for messages
    options: ReadOptions
    own_marks: frozenset[str] = frozenset()  # the decimal marks that its cells prove
    sheet_marks: frozenset[str] = frozenset()  # those that the region's other numbers prove
    usual_mark: str = ""  # the one that goes with the file's delimiter
    remainder: "Column | None" = None  # adds to it, as chains do to miles

    def place(self, row: Row) -> str:
        return f"{self.sheet}, row {row.number}"

    def cell(self, row: Row) -> Cell:
        cell = row.cells[self.index] if self.index < len(row.cells) else ""
        return "" if cell in _BLANKS else cell

    def text(self, row: Row) -> str:
        return cell_text(self.cell(row))

    def number(self, row: Row) -> float | None:
        """In SI if the field has a quantity. None for an empty cell."""
        number = self._own_number(row)
        rest = self.remainder.number(row) if self.remainder else None
        if rest is not None and number is None:
            raise self.refusal(row, f"is missing in the column {quoted(self.header)}")
        return number if number is None or rest is None else number + rest

    def _own_number(self, row: Row) -> float | None:
        cell = self.cell(row)
        if isinstance(cell, float) and math.isfinite(cell):
            return self._finite(cell * self.factor, row)
        text = cell_text(cell)
        if not text:
            return None
        if (number := self._bare_number(text, row)) is not None:
            return self._finite(number * self.factor, row)
        quantity = self.field.quantity
        if quantity == "length" and (metres := numerals.parse_chainage(text)) is not None:
            return metres
        if quantity and len(text) < 40 and (parts := _WITH_UNIT.fullmatch(text)):
            number, factor = self._bare_number(parts[1], row), factor_of(parts[2], quantity)
            if number is not None and factor is not None:
                return self._finite(number * factor, row)
        raise self.refusal(row, "is not a number")

    def refusal(self, row: Row, what: str) -> BadInputError:
        value = quoted(self.text(row))
        return BadInputError(f"{self.place(row)}: the {self.field.name} {value} {what}")

    @cached_property
    def factor(self) -> float:
        """From the column's unit to SI. A unit is never guessed."""
        quantity, option = self.field.quantity, self.field.option
        if quantity is None:
            return 1.0
        place = f"{self.sheet}, column {quoted(self.header)}"
        given = getattr(self.options, option) if option else None
        if given and factor_of(self.unit, quantity) is None:
            return unit_factor(given, quantity, place)
        if self.unit:
            return unit_factor(self.unit, quantity, place)
        names = unit_names(quantity)
        example = _EXAMPLE_UNITS.get(quantity, names[0])
        raise BadInputError(
            f"{place}: has no unit; write one ({', '.join(names)}) in the header, "
            f"as in {quoted(f'{self.header} ({names[0]})')}"
            + (f", or {option_hint(option, example)}" if option else "")
        )

    def _finite(self, number: float, row: Row) -> float:
        if abs(number) > 1e30:
            raise self.refusal(row, "is absurdly large")
        return number

    def _bare_number(self, text: str, row: Row) -> float | None:
        mark = numerals.open_mark(text)
        return numerals.parse_number(text, self._decimal(mark, row) if mark else ".")

    def _decimal(self, mark: str, row: Row) -> str:
        """The decimal mark, for a number such as 1,250."""
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        if len(self.own_marks) == 1:
            return next(iter(self.own_marks))
        if (factor_of(self.unit, "length") or 0.0) >= KM:  # nobody rounds a chainage to whole km
            return mark
        if len(self.sheet_marks) == 1 and (self.sheet_marks == {mark} or not self.own_marks):
            return next(iter(self.sheet_marks))
        if mark == self.usual_mark:
            return mark
        hint = option_hint("decimal", "point") + ' (or "comma")'
        raise self.refusal(row, f"may have a decimal or a thousands mark; {hint}")
