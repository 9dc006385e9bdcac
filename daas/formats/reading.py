"""What every reader is given and gives back besides its result: options, remarks and problems."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.read_options import ReadOptions

T = TypeVar("T")


@dataclass
class ReadContext:
    """The options that settle what files leave open, and what the readers had to remark."""

    options: ReadOptions = field(default_factory=ReadOptions)
    warnings: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)


class ProblemsError(BadInputError):
    """Several things are wrong. Each has a line of the message."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class Problems:
    """Gathers errors, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        if problem not in self.found:
            self.found.append(problem)
        if len(self.found) > limits.PROBLEMS:
            raise ProblemsError([*self.found[: limits.PROBLEMS], "and there are more problems"])

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Bad input ends the block and is noted."""
        try:
            yield
        except BadInputError as error:
            for problem in error.problems if isinstance(error, ProblemsError) else [str(error)]:
                self.add(problem)

    def refuse(self) -> None:
        """Raises what has been gathered, if anything has."""
        if self.found:
            raise ProblemsError(self.found)


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, and unable to steer a terminal."""
    text = str(value)
    shown = "".join(c if c.isprintable() else " " for c in text[:60])
    return f'"{shown}…"' if len(text) > 60 else f'"{shown}"'


def printable(name: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def listed(names: Iterable[object]) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:20]) + (f" and {len(shown) - 20} more" if len(shown) > 20 else "")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word[:200].casefold(), folded, 1, cutoff)
    return folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a name that is not known."""
    names = list(known)
    longer = [name for name in names if word and name.startswith(word)]  # the unit was left off
    match = longer[0] if len(longer) == 1 else nearest(word, names)
    return f"did you mean {quoted(match)}?" if match else f"expected one of {listed(names)}"


def option_hint(key: str, example: str) -> str:
    """How to give an option, in the settings and on the command line."""
    return f'set {key} = "{example}" under [read], or pass --read {key}={example}'


def choose(among: Mapping[str, T], key: str, wanted: str | None, place: object) -> T:
    """The only thing of its kind in a file, or the one that the option `key` names."""
    if not among:
        raise BadInputError(f"{place}: holds no {key}")
    if wanted is not None and wanted in among:
        return among[wanted]
    if wanted is not None:
        raise BadInputError(
            f"{place}: holds no {key} {quoted(wanted)}; {suggestion(wanted, among)}"
        )
    if len(among) > 1:
        hint = option_hint(key, quoted(next(iter(among)))[1:-1])
        raise BadInputError(f"{place}: holds more than one {key} ({listed(among)}); {hint}")
    return next(iter(among.values()))
