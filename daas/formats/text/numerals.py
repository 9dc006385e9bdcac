"""Numbers as people write them: 1234.5, 1 234,5, 1.234,5, −3 and the chainage 12+345."""

import math
import re
from collections.abc import Iterable

from daas.model.units import KM, MILE

_SIGNS = str.maketrans("−–‒‑\u00a0\u202f\u2009’", "----   '")
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '.,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_KM_PLUS_M = re.compile(r"(?:km|км|k|к|ch|pk)?\.? ?(-?)(\d{1,6}) ?\+ ?(\d{3}(?:[.,]\d+)?)", re.I)
_MILES_CHAINS = re.compile(r"(\d{1,5}) ?mi? ?([0-7]?\d(?:\.\d+)?) ?ch", re.I)
_LONGEST = 40  # characters


def tidy(text: str) -> str:
    return text if text.isascii() else text.translate(_SIGNS)


def open_mark(text: str) -> str | None:
    """The mark of a number such as 1,250, which may be a decimal or a thousands mark."""
    match = _EITHER.fullmatch(tidy(text))
    return match[1] if match else None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove."""
    marks = set()
    for text in map(tidy, texts):
        if len(text) > _LONGEST or _EITHER.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks |= {".", ","} & set(text)
        elif grouped := _GROUPED.fullmatch(text):
            marks |= set(grouped[2] or {".": ",", ",": "."}.get(grouped[1], ""))
    return marks


def parse_number(text: str, decimal: str = ".") -> float | None:
    """None unless it is a finite number. `decimal` matters only where `open_mark` finds one."""
    text = tidy(text)
    if len(text) > _LONGEST:
        return None
    if _PLAIN.fullmatch(text) and (decimal in text or open_mark(text) is None):
        number = float(text.replace(",", "."))
        return number if math.isfinite(number) else None
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    return None


def parse_chainage(text: str) -> float | None:
    """Metres, for the forms that carry their own units: 12+345 and 7mi 53ch."""
    if match := _KM_PLUS_M.fullmatch(tidy(text)):
        metres = int(match[2]) * KM + float(match[3].replace(",", "."))
        return -metres if match[1] else metres
    if match := _MILES_CHAINS.fullmatch(text):
        return (int(match[1]) + float(match[2]) / 80) * MILE
    return None
