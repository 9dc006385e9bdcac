"""What the advisor's signals measure, whichever bus carries them."""

import math
from typing import NamedTuple

from daas.advice.events import Signal
from daas.model.units import KM, KMH, TONNE

NOT_AVAILABLE = "the train reports it as not available"

# Each signal's quantity (a flag has none), and the SI values outside which no train reports it.
QUANTITIES = {
    Signal.SPEED: ("speed", -600 * KMH, 600 * KMH),
    Signal.POSITION: ("length", -20_000 * KM, 20_000 * KM),
    Signal.ODOMETER: ("length", -math.inf, math.inf),
    Signal.STORAGE_SOC: ("share", -0.1, 1.1),
    Signal.STORAGE_VOLTAGE: ("voltage", 0.0, 50e3),
    Signal.LOAD: ("mass", -10 * TONNE, 100_000 * TONNE),
    Signal.FORCE: ("force", -1e7, 1e7),
    Signal.POWER: ("power", -1e8, 1e8),
    Signal.PERMITTED_SPEED: ("speed", 0.0, 600 * KMH),
    Signal.DOORS_OPEN: (None, 0.0, 1.0),
    Signal.EMERGENCY_BRAKE: (None, 0.0, 1.0),
}

# By quantity, for a signal to which neither the settings nor a DBC give a unit.
USUAL_UNITS = {
    "speed": "km/h",
    "length": "m",
    "share": "%",
    "voltage": "V",
    "mass": "t",
    "force": "kN",
    "power": "kW",
}


class Unit(NamedTuple):
    name: str
    factor: float  # SI per unit
