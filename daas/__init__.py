"""Onboard driver advice for trains.

    line, train = daas.read_line("line.csv"), daas.read_train("train.toml")
    plan = daas.plan(line, train, haul=1, time_s=98)

The names in `__all__` are the public API, and keep working in later releases. Every module inside
the package is internal.
"""

import importlib
from typing import TYPE_CHECKING

from daas.errors import BadInputError, CannotMeetError, DaasError, DaasWarning

if TYPE_CHECKING:
    from daas.api.advising import Advisor, Message
    from daas.api.files import read_line, read_train
    from daas.api.planning import plan
    from daas.api.plans import Plan
    from daas.api.replaying import Replay, replay
    from daas.api.simulating import Simulation, simulate
    from daas.model.line import Line
    from daas.model.train import Train

__all__ = [
    "Advisor",
    "BadInputError",
    "CannotMeetError",
    "DaasError",
    "DaasWarning",
    "Line",
    "Message",
    "Plan",
    "Replay",
    "Simulation",
    "Train",
    "plan",
    "read_line",
    "read_train",
    "replay",
    "simulate",
]

# Each is imported at its first use, since NumPy and Numba are slow to load.
_MODULES = {
    "Advisor": "daas.api.advising",
    "Line": "daas.model.line",
    "Message": "daas.api.advising",
    "Plan": "daas.api.plans",
    "Replay": "daas.api.replaying",
    "Simulation": "daas.api.simulating",
    "Train": "daas.model.train",
    "plan": "daas.api.planning",
    "read_line": "daas.api.files",
    "read_train": "daas.api.files",
    "replay": "daas.api.replaying",
    "simulate": "daas.api.simulating",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'daas' has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return __all__
