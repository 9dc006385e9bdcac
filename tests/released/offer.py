"""What a release offers to other programs, as lists of names.

Run as a script with a release's tree on `PYTHONPATH`, it prints that release's `offered.json`. So
it imports only modules that every kept release has, and runs the commands as a user does.
"""

import asyncio
import enum
import json
import shutil
import subprocess
import sys
import tempfile
import typing
from pathlib import Path

import msgspec
import typer
from msgspec import inspect

from daas.advice.journey.commands import Order
from daas.advice.messages import Message
from daas.cli.main import _application
from daas.display.feed import Feed
from daas.display.routes import application
from daas.formats.examples import EXAMPLES
from daas.formats.settings import Settings
from daas.simulation.broker import Broker

_KEPT = Path(__file__).parent / "5cdcbd2"
_HAUL = "--line init/line.csv --train init/train.toml"
_LEVEL = "--line config/lines/level-3km.json --time 300 --train"
_LOGS = "recording/daas.toml recording/recording.mcap"
_METHODS = ("dp", "pareto", "setpoints", "smooth", "cruise", "flat-out")

# Each is run with --json, in a folder that `prepare` has filled.
RUNS = {
    "init": "init new",
    "check": "check init/daas.toml",
    "compile": "compile recording/daas.toml",
    **{f"plan {method}": f"plan {_HAUL} --time 105 --method {method}" for method in _METHODS},
    "plan analytic": f"plan {_LEVEL} config/trains/series-dc-tram.toml --method analytic",
    "plan diesel": f"plan {_LEVEL} config/trains/del02-diesel.toml",
    "simulate": "simulate recording/daas.toml",
    "replay": f"replay {_LOGS} --price 1 --verify",
    "calibrate": f"calibrate {_LOGS}",
    "study pareto": f"study pareto {_HAUL} --time 100",
    "study timetable": f"study timetable {_HAUL} --time 300",
    "study storage": f"study storage {_HAUL} --haul 1 --last-haul 1 --time 100",
    "study compare": f"study compare {_HAUL} --time 100 --method dp",
    "benchmark": "benchmark --line short.csv",
    "demo": "demo --headless --hauls 1",
    "rig": "rig rig.toml --driver flat-out",
}


def flags():
    """Every command with each of its flags, its choices and the places of its arguments."""

    def choices(hint):
        if isinstance(hint, enum.EnumType):
            return [member.value for member in hint]
        return [choice for inner in typing.get_args(hint) for choice in choices(inner)]

    def of(command, name):
        yield name
        hints = typing.get_type_hints(command.callback) if command.callback else {}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield from (f"{name} <argument {n}>" for n in range(1, len(arguments) + 1))
        for option in (p for p in command.params if p not in arguments):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {c}" for c in choices(hints.get(option.name)))
        for word, below in getattr(command, "commands", {}).items():
            yield from of(below, f"{name} {word}")

    return sorted(of(typer.main.get_command(_application("")), "daas"))


def keys_of(kind, place=""):
    """The dotted names of a struct's fields, and the words that a field may hold."""

    def walk(node, place):
        if isinstance(node, inspect.StructType):
            for field in node.fields:
                yield f"{place}.{field.encode_name}".lstrip(".")
                yield from walk(field.type, f"{place}.{field.encode_name}")
        elif isinstance(node, inspect.EnumType | inspect.LiteralType):
            values = node.values if hasattr(node, "values") else [m.value for m in node.cls]
            yield from (f"{place} = {value}".lstrip(".") for value in values)
        else:
            parts = ("type", "item_type", "key_type", "value_type")
            inner = [getattr(node, part) for part in parts if hasattr(node, part)]
            for part in (*inner, *getattr(node, "types", ())):
                yield from walk(part, place)

    return set(walk(inspect.type_info(kind), place))


def settings():
    return sorted(keys_of(Settings))


def mqtt():
    published = [keys_of(kind, kind.topic) for kind in Message.__subclasses__()]
    commands = [keys_of(k, f"command {k.__struct_config__.tag}") for k in typing.get_args(Order)]
    return sorted(set().union(*published, *commands))


def routes():
    async def listed():
        defaults = Settings(line=Path(), train=Path(), state_dir=Path())
        app = application(Feed(defaults.mqtt), defaults.display)  # it is never connected
        return sorted(f"{r.method} {r.resource.canonical}" for r in app.router.routes())

    return asyncio.run(listed())


def prepare(folder, broker):
    shutil.copytree(_KEPT, folder, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES, folder / "config")
    (folder / "short.csv").write_text("position_m,stop,limit_kmh\n0,A,40\n120,B,\n")
    (folder / "rig.toml").write_text(
        'line = "short.csv"\ntrain = "init/train.toml"\nrun_times_s = [30]\n'
        f'[can]\ninterface = "virtual"\n[mqtt]\nport = {broker.port}\n'
    )


def as_process(arguments, folder):
    command = [sys.executable, "-m", "daas", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    return done.returncode, done.stdout and msgspec.json.decode(done.stdout), done.stderr


def json_keys(run, folder, runner=as_process):
    """The dotted names of all keys that a command prints."""

    def walk(value, place):
        if isinstance(value, dict):
            for key, inner in value.items():
                yield f"{place}.{key}".lstrip(".")
                yield from walk(inner, f"{place}.{key}")
        elif isinstance(value, list):
            for inner in value:
                yield from walk(inner, place)

    status, printed, errors = runner([*RUNS[run].split(), "--json"], folder)
    advice_differs = run == "replay" and status == 3  # as it may, in a later release
    assert status == 0 or advice_differs, f"{run}: {errors}"
    return sorted(set(walk(printed, "")))


NAMES = {"flags": flags, "settings": settings, "mqtt": mqtt, "routes": routes}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Broker(Path(scratch), embedded=True) as broker:
        prepare(Path(scratch), broker)
        printed = {run: json_keys(run, scratch) for run in RUNS}
    print(json.dumps({kind: of() for kind, of in NAMES.items()} | {"json": printed}, indent=1))
