"""Scenario files. docs/fit/bench.md describes their keys."""

from pathlib import Path
from typing import Literal

import msgspec

from daas.formats.documents.json_toml import read_toml
from daas.formats.documents.strict import convert
from daas.simulation.closed_loop import DriverName

FOLDER = Path(__file__).parent / "scenarios"


class TimedFault(msgspec.Struct, frozen=True, kw_only=True):
    fault: str
    at_s: float = 0.0  # after moving off, but never before the last fault has cleared
    for_s: float = 1.0
    advice: Literal["none", "continues", "absent"]
    reason: str = ""  # words in the advice's reason
    status: Literal["advising", "degraded", "offline"] | None = None
    status_reason: str = ""
    counter: str | None = None  # one that must rise
    logs: str = ""  # words in the service's log
    expired: int = 0  # how many advice messages may arrive after their validity
    recovery_s: float = 2.0


class Arrival(msgspec.Struct, frozen=True, kw_only=True):
    within_s: float
    within_m: float


class Scenario(msgspec.Struct, frozen=True, kw_only=True):
    line: Path | None = None
    train: Path
    run_times_s: tuple[float, ...] = ()
    ground: Path | None = None  # in place of the line and the times: a folder for the ground side
    driver: DriverName = DriverName.IDEAL
    faults: tuple[TimedFault, ...] = ()
    arrival: Arrival | None = None  # without it, the run ends after the last fault


def read_scenarios():
    return {
        path.stem: convert(read_toml(path), Scenario, path)
        for path in sorted(FOLDER.glob("*.toml"))
    }
