"""What the advisor is told. `at` is seconds on a clock that never jumps; values are SI."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias


class Signal(StrEnum):
    """The keys of `[can.signals]`."""

    SPEED = "speed"  # m/s; negative where the bus reports rolling back
    POSITION = "position"  # m of chainage
    ODOMETER = "odometer"  # m, from any origin; may wrap
    STORAGE_SOC = "storage_soc"  # 0 to 1
    STORAGE_VOLTAGE = "storage_voltage"
    LOAD = "load"  # kg on top of the empty mass
    FORCE = "force"  # N at the wheel; negative brakes
    POWER = "power"  # W from the contact line; negative returns
    PERMITTED_SPEED = "permitted_speed"  # of the train protection
    DOORS_OPEN = "doors_open"  # 0 or 1
    EMERGENCY_BRAKE = "emergency_brake"  # 0 or 1


@dataclass(frozen=True, slots=True)
class Reading:
    """A value that passed the checks of its frame."""

    at: float
    signal: Signal
    value: float


@dataclass(frozen=True, slots=True)
class Rejected:
    """Why a signal has no reading. It becomes the advice's reason if the signal goes stale."""

    at: float
    signal: Signal
    cause: str


@dataclass(frozen=True, slots=True)
class BaliseRead:
    at: float
    id: str


@dataclass(frozen=True, slots=True)
class GnssFix:
    at: float
    latitude: float
    longitude: float
    accuracy: float  # m, one standard deviation


@dataclass(frozen=True, slots=True)
class Command:
    """A message on the `command` topic, not yet checked."""

    at: float
    payload: bytes
    retained: bool = False


Event: TypeAlias = Reading | Rejected | BaliseRead | GnssFix | Command
