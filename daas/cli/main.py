"""The `daas` command: finds the subcommand and turns errors into messages."""

import importlib
import io
import sys

import typer

from daas.api.failures import explained
from daas.errors import DaasError

# Each is a module in `commands/` with `command`: a function, or a Typer for a group. Only the one
# that is asked for is imported, so the cab never loads what the office needs.
COMMANDS = (
    "demo",
    "init",
    "check",
    "compile",
    "run",
    "display",
    "rig",
    "ground",
    "plan",
    "simulate",
    "survey",
    "replay",
    "calibrate",
    "study",
    "benchmark",
)


def _application(asked: str) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(help="Onboard driver advice for trains.")(lambda: None)
    for name in [asked] if asked in COMMANDS else COMMANDS:
        command = importlib.import_module(f"daas.cli.commands.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _fail(message: str, status: int) -> None:
    for problem in message.split("\n"):
        print(f"daas: {problem}", file=sys.stderr)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name that the terminal's encoding lacks
    try:
        with explained():
            _application(arguments[0] if arguments else "")(arguments, prog_name="daas")
    except DaasError as error:
        _fail(str(error), error.exit_status)
