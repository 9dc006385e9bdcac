"""The line on the map: turns a GNSS fix into a position."""

import math

import numpy as np

from daas.model.line import Coordinate

METRES_PER_DEGREE = 111_195.0
_BESIDE = 30.0  # m that the track may lie from the straight between two surveyed points


class MapMatcher:
    def __init__(self, coordinates: tuple[Coordinate, ...]) -> None:
        points = np.array([(c.position, c.latitude, c.longitude) for c in coordinates])
        self._positions, self._latitudes, self._longitudes = points.reshape(-1, 3).T

    def position_of(
        self, latitude: float, longitude: float, accuracy: float, near: float | None
    ) -> float | None:
        """None for a fix that is off the line, or could be on two parts of it.

        Where the line passes a place twice, `near` chooses.
        """
        if len(self._positions) < 2:
            return None
        north = (self._latitudes - latitude) * METRES_PER_DEGREE
        east = ((self._longitudes - longitude + 180) % 360 - 180) * METRES_PER_DEGREE
        east *= math.cos(math.radians(latitude))
        to_north, to_east = np.diff(north), np.diff(east)
        lengths = np.maximum(to_north**2 + to_east**2, 1e-9)
        share = np.clip(-(north[:-1] * to_north + east[:-1] * to_east) / lengths, 0, 1)
        beside = np.hypot(north[:-1] + share * to_north, east[:-1] + share * to_east)
        along = self._positions[:-1] + share * np.diff(self._positions)
        reach = _BESIDE + 3 * accuracy
        possible = beside < reach
        if possible.any() and np.ptp(along[possible]) > 4 * reach:
            possible &= False if near is None else np.abs(along - near) < 4 * reach
        if not possible.any():
            return None
        return float(along[possible][np.argmin(beside[possible])])

    def coordinates_of(self, position: float) -> tuple[float, float]:
        """Latitude and longitude."""
        longitudes = np.unwrap(self._longitudes, period=360)
        longitude = (np.interp(position, self._positions, longitudes) + 180) % 360 - 180
        return float(np.interp(position, self._positions, self._latitudes)), float(longitude)
