"""The units in which a train bus may give each signal, and the values that make sense."""

import math
import re
from typing import NamedTuple

from daas.advice.events import Signal
from daas.model.units import KM, KMH, KN, KW, MPH, PERCENT, TONNE


class Quantity(NamedTuple):
    units: dict[str, float]  # SI by unit
    lowest: float  # SI; no train reports a value outside these
    highest: float

    def factor(self, unit: str) -> float | None:
        """Case is forgiven, but not where it tells milli from mega."""
        unit = re.sub(r"[\s\[\]()]", "", unit)
        unit = _SPELLINGS.get(unit.lower(), unit)
        if unit in self.units or unit.lower() in ("mw", "mv", "mn"):
            return self.units.get(unit)
        return {name.lower(): value for name, value in self.units.items()}.get(unit.lower())


_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "km/h": "kph kmh kmph km/hr km_h km_per_h km/hour км/год км/ч",
        "m/s": "mps m/sec m_s m_per_s м/с",
        "mph": "mi/h miles/h",
        "m": "meter meters metre metres м",
        "km": "kilometer kilometers kilometre kilometres км",
        "mi": "mile miles",
        "ft": "foot feet",
        "%": "percent pct perc",
        "fraction": "1 ratio pu p.u.",
        "V": "volt volts vdc в",
        "t": "tonne tonnes т",
        "kg": "кг",
        "kN": "кн",
        "kW": "квт",
    }.items()
    for spelling in spellings.split()
}

_SPEEDS = {"km/h": KMH, "m/s": 1.0, "mph": MPH, "cm/s": 1e-2, "mm/s": 1e-3, "ft/s": 0.3048}
_LENGTHS = {
    "m": 1.0,
    "km": KM,
    "dm": 0.1,
    "cm": 1e-2,
    "mm": 1e-3,
    "mi": 1609.344,
    "yd": 0.9144,
    "ft": 0.3048,
}
_TOP_SPEED = 600 * KMH
FLAG = Quantity({}, 0.0, 1.0)  # has no unit

QUANTITIES = {
    Signal.SPEED: Quantity(_SPEEDS, -_TOP_SPEED, _TOP_SPEED),
    Signal.POSITION: Quantity(_LENGTHS, -20_000 * KM, 20_000 * KM),
    Signal.ODOMETER: Quantity(_LENGTHS, -math.inf, math.inf),
    Signal.STORAGE_SOC: Quantity({"%": PERCENT, "fraction": 1.0}, -0.1, 1.1),
    Signal.STORAGE_VOLTAGE: Quantity({"V": 1.0, "kV": 1e3, "mV": 1e-3}, 0.0, 50e3),
    Signal.LOAD: Quantity({"t": TONNE, "kg": 1.0, "lb": 0.45359237}, -10 * TONNE, 1e5 * TONNE),
    Signal.FORCE: Quantity({"kN": KN, "N": 1.0, "daN": 10.0, "MN": 1e6}, -1e7, 1e7),
    Signal.POWER: Quantity({"kW": KW, "W": 1.0, "MW": 1e6}, -1e8, 1e8),
    Signal.PERMITTED_SPEED: Quantity(_SPEEDS, 0.0, _TOP_SPEED),
    Signal.DOORS_OPEN: FLAG,
    Signal.EMERGENCY_BRAKE: FLAG,
}
