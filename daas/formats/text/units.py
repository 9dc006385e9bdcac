"""Units as files spell them."""

import re
import unicodedata
from functools import lru_cache

from daas.errors import BadInputError
from daas.formats.reading import quoted
from daas.model.units import KM, KMH, KN, KW, KWH, MILE, MPH, PERCENT, PERMILLE, TONNE

# Quantity → (SI value of the unit, its spellings). The first spelling is the one in messages.
_UNITS: dict[str, tuple[tuple[float, str], ...]] = {
    "length": (
        (1.0, "m metre metres meter meters м"),
        (KM, "km kilometre kilometres kilometer kilometers км"),
        (0.1, "dm"),
        (1e-2, "cm см"),
        (1e-3, "mm мм"),
        (0.3048, "ft feet"),
        (0.9144, "yd yds yards"),
        (MILE / 80, "chains"),
        (MILE, "mi mile miles"),
    ),
    "speed": (
        (KMH, "km/h kmh kph kmph km/hr km/hour kmperhour км/год км/ч км/г"),
        (MPH, "mph mi/h milesperhour"),
        (1.0, "m/s mps m/sec м/с"),
        (1e-2, "cm/s"),
        (1e-3, "mm/s"),
        (0.3048, "ft/s"),
    ),
    "gradient": (
        (PERMILLE, "‰ permil permille permill promille o/oo 0/00 %o mm/m m/km проміле промилле"),
        (PERCENT, "% percent pct"),
    ),
    "share": ((PERCENT, "% percent pct"), (1.0, "1 - fraction")),
    "time": (
        (1.0, "s sec secs second seconds с сек"),
        (1e-3, "ms msec мс"),
        (60.0, "min mins minute minutes хв мин"),
        (3600.0, "h hr hour hours год ч"),
    ),
    "mass": ((1.0, "kg кг"), (TONNE, "t tonne tonnes т")),
    "force": ((1.0, "N Н"), (10.0, "daN"), (KN, "kN кН")),
    "power": ((1.0, "W Вт"), (KW, "kW кВт"), (1e6, "MW МВт")),
    "energy": ((KWH, "kWh кВтгод кВтч"), (KWH / 1e3, "Wh"), (1.0, "J"), (1e3, "kJ"), (1e6, "MJ")),
    "voltage": ((1.0, "V volt volts Vdc В"), (1e3, "kV кВ")),
    "current": ((1.0, "A А"), (1e3, "kA кА")),
    "torque": ((1.0, "Nm Нм"), (1e3, "kNm кНм")),
    "acceleration": ((1.0, "m/s^2 m/s/s м/с2"),),
    "force per speed": (
        (1.0, "N/(m/s)"),
        (KN, "kN/(m/s)"),
        (1 / KMH, "N/(km/h)"),
        (KN / KMH, "kN/(km/h)"),
    ),
    "force per speed squared": (
        (1.0, "N/(m/s)^2"),
        (KN, "kN/(m/s)^2"),
        (1 / KMH**2, "N/(km/h)^2"),
        (KN / KMH**2, "kN/(km/h)^2"),
    ),
}


@lru_cache(maxsize=4096)
def _folded(spelling: str) -> str:
    return re.sub(r"[\s.·*^()]", "", unicodedata.normalize("NFKC", spelling).casefold())


_FACTORS = {
    quantity: {_folded(name): factor for factor, names in units for name in names.split()}
    for quantity, units in _UNITS.items()
}


def factor_of(spelling: str, quantity: str) -> float | None:
    """What to multiply by to get SI, if that is a unit of the quantity."""
    return _FACTORS[quantity].get(_folded(spelling))


def unit_names(quantity: str) -> list[str]:
    return [names.split()[0] for _, names in _UNITS[quantity]]


def unit_factor(spelling: str, quantity: str, place: str) -> float:
    factor = factor_of(spelling, quantity)
    if factor is None:
        known = ", ".join(unit_names(quantity))
        raise BadInputError(f"{place}: {quoted(spelling)} is not a unit of {quantity} ({known})")
    return factor
