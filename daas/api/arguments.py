"""Checks on what callers and commands give.

A wrong value is named by its flag, so that both get the same message. Only Python can give a wrong
type, so that is named by its keyword.
"""

import math
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from daas.errors import BadInputError

T = TypeVar("T")

FileName: TypeAlias = str | os.PathLike[str]
# Told what is being done, how many pieces are finished, and of how many if that is known.
OnProgress: TypeAlias = Callable[[str, int, int | None], None]


def within(flag: str, value: float, low: float, high: float, unit: str = "") -> float:
    """The value, unless it is NaN or out of range."""
    if not low <= value <= high:
        raise BadInputError(
            f"{flag}: {value:g} is not between {low:g} and {high:g} {unit}".rstrip()
        )
    return value


def wrong_type(keyword: str, value: object, wanted: str) -> BadInputError:
    return BadInputError(f"{keyword}: expected {wanted}, found {reprlib.repr(value)}")


def instance(keyword: str, value: object, kind: type[T], wanted: str) -> T:
    if not isinstance(value, kind):
        raise wrong_type(keyword, value, wanted)
    return value


def number(keyword: str, value: object) -> float:
    """NumPy's scalars will do, and True will not."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_type(keyword, value, "a number")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def whole_number(keyword: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_type(keyword, value, "a whole number")
    return int(value)


def number_within(keyword: str, value: object, low: float, high: float, unit: str = "") -> float:
    """For a keyword whose flag has the same name."""
    return within(f"--{keyword.replace('_', '-')}", number(keyword, value), low, high, unit)


def path_of(keyword: str, value: object) -> Path:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or "\0" in name:
        raise wrong_type(keyword, value, "a file's name")
    return Path(name)


def items_of(keyword: str, value: object, wanted: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise wrong_type(keyword, value, wanted)
    try:
        return list(value)
    except TypeError:  # a NumPy array with no axis
        raise wrong_type(keyword, value, wanted) from None


def paths_of(keyword: str, value: object) -> list[Path]:
    """One name, or several."""
    if isinstance(value, str | os.PathLike):
        return [path_of(keyword, value)]
    return [path_of(keyword, name) for name in items_of(keyword, value, "names of files")]


def reporter(on_progress: OnProgress | None) -> OnProgress:
    if on_progress is not None and not callable(on_progress):
        raise wrong_type("on_progress", on_progress, "a function")
    return on_progress or (lambda _what, _done, _total: None)


def worker_count(workers: int | None) -> int | None:
    if workers is not None and whole_number("workers", workers) < 1:
        raise wrong_type("workers", workers, "at least 1, or None for one on each core")
    return None if workers is None else int(workers)
