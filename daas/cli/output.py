"""How commands print: results on standard output, progress on standard error."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from daas.api.arguments import OnProgress

ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="The settings file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def console(*, stderr: bool = False) -> Console:
    """Markup is off, so that a stop's name stays text."""
    wide = None if (sys.stderr if stderr else sys.stdout).isatty() else 200
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=wide)


def warn(problem: str) -> None:
    console(stderr=True).print(f"daas: {problem}", soft_wrap=True)


def print_json(result: object) -> None:
    print(msgspec.json.encode(result).decode())


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column is set left, the others right."""
    table = Table(title=title or None, title_justify="left", box=box.SIMPLE_HEAD)
    for index, column in enumerate(columns):
        table.add_column(column, justify="right" if index else "left")
    for row in rows:
        table.add_row(*row)
    console().print(table)


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields the function to call as each piece is done."""
    errors = console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(what, total=total)
        done = 0

        def advance() -> None:
            nonlocal done
            done += 1
            bar.advance(task)
            if not errors.is_terminal and done * 10 // total > (done - 1) * 10 // total:
                errors.print(f"{what}: {done} of {total}")

        yield advance


@contextmanager
def stages() -> Iterator[OnProgress]:
    """Yields an `on_progress` for the API: a bar for each stage, or a spinner that counts hauls."""
    with ExitStack() as stage:
        advance: Callable[[], None]

        def show(what: str, done: int, total: int | None) -> None:
            nonlocal advance
            if done:
                advance()
                return
            stage.close()
            advance = stage.enter_context(progress(what, total) if total else _spinner(what))

        yield show


@contextmanager
def _spinner(what: str) -> Iterator[Callable[[], None]]:
    hauls = itertools.count(1)
    with console(stderr=True).status(what) as status:
        yield lambda: status.update(f"{next(hauls)} hauls")
