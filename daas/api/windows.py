"""Time windows, as the text `M:EARLIEST:LATEST` of `--pass` or as three numbers."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import TypeAlias

from daas.api.arguments import items_of, number, wrong_type
from daas.errors import BadInputError
from daas.formats.limits import RUN_TIME
from daas.formats.reading import quoted
from daas.planning.haul import Haul, State, Window

GivenWindow: TypeAlias = str | tuple[float, float | None, float | None]


def windows_of(given: Iterable[GivenWindow], haul: Haul, start: State) -> tuple[Window, ...]:
    """In running order."""
    texts = map(_as_text, items_of("windows", given, "a list of windows"))
    windows = sorted(_window(text, haul, start) for text in texts)
    for before, window in pairwise(windows):
        if window.position == before.position:
            metres = window.position - haul.start
            raise BadInputError(f"--pass: {metres:.10g} m is given twice; give it one window")
    return tuple(windows)


def _as_text(window: object) -> str:
    """So that both forms pass the same checks. No digit is lost."""
    if isinstance(window, str):
        return window
    wanted = "(metres, earliest_s, latest_s) for each window"
    if len(parts := items_of("windows", window, wanted)) != 3:
        raise wrong_type("windows", window, wanted)
    texts = ("" if part is None else repr(number("windows", part)) for part in parts)
    return ":".join(text.removesuffix(".0") for text in texts)


def _window(text: str, haul: Haul, start: State) -> Window:
    place, parts = f"--pass {quoted(text)}", [part.strip() for part in text.split(":")]
    if len(parts) != 3 or not parts[0]:
        raise BadInputError(
            f"{place}: expected M:EARLIEST:LATEST in metres and seconds, such as 3000:190:220; "
            "an empty side is open"
        )
    position = haul.start + _number(parts[0], place)
    if not start.position < position < haul.end:
        raise BadInputError(
            f"{place}: {parts[0]} m is not between the start at {start.position - haul.start:.10g} "
            f"m and the stop at {haul.end - haul.start:.10g} m; M counts from the haul's first stop"
        )
    if not parts[1] and not parts[2]:
        raise BadInputError(f"{place}: give the earliest time, the latest, or both")
    earliest = _seconds(parts[1], place) if parts[1] else -math.inf
    latest = _seconds(parts[2], place) if parts[2] else math.inf
    if earliest > latest:
        raise BadInputError(f"{place}: the earliest time is after the latest")
    return Window(position, earliest, latest)


def _number(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise BadInputError(f"{place}: {quoted(text)} is not a finite number")
    return value


def _seconds(text: str, place: str) -> float:
    if not 0 <= (seconds := _number(text, place)) <= RUN_TIME.high:
        raise BadInputError(f"{place}: {seconds:g} s is not between 0 and {RUN_TIME.high:g} s")
    return seconds
