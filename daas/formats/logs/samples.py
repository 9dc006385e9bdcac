"""What traces, GPX tracks and NMEA logs are all read as: values by time."""

from enum import StrEnum
from typing import TypeAlias

from daas.advice.events import Reading, Signal


class Gnss(StrEnum):
    """The parts of a fix."""

    LATITUDE = "latitude"  # degrees
    LONGITUDE = "longitude"
    HEIGHT = "height"  # m
    RECKONED = "reckoned"  # 1 where the receiver saw no satellites and carried its position on


class Guess(Reading):
    """Worked out from fixes that are in doubt. Its ups and downs need not be the train's."""

    __slots__ = ()


Values: TypeAlias = list[tuple[Signal | Gnss, float]]  # in SI
Sample: TypeAlias = tuple[float, Values]  # the time comes first


def fix_values(
    latitude: float, longitude: float, height: float | None = None, reckoned: bool = False
) -> Values:
    """Loggers write 0, 0 where they have no fix."""
    if latitude == longitude == 0:
        return []
    values: Values = [(Gnss.LATITUDE, latitude), (Gnss.LONGITUDE, longitude)]
    if height is not None:
        values.append((Gnss.HEIGHT, height))
    if reckoned:
        values.append((Gnss.RECKONED, 1.0))
    return values
