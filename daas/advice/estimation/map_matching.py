"""The line on the map: turns a GNSS fix into a position."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daas.model.line import Coordinate
from daas.model.units import Array

METRES_PER_DEGREE = 111_195.0
_BESIDE = 30.0  # m that the track may lie from the straight between two surveyed points
_PAST_THE_END = 300.0  # m for which the line is taken to go straight on


class Match(NamedTuple):
    position: float
    beside: float  # m, to the left or (negative) to the right
    slack: float  # m by which the track may curve away from the straight between its coordinates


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
        along, beside = self._projected(latitude, longitude, 0.0)
        reach = _BESIDE + 3 * accuracy
        best = _nearest(along, np.abs(beside), reach, near)
        return None if best is None else float(along[best])

    def match(
        self, latitude: float, longitude: float, reach: float, near: float | None
    ) -> Match | None:
        """The same for a fix that nothing else checks: it must lie within `reach` of the track."""
        if len(self._positions) < 2:
            return None
        along, beside = self._projected(latitude, longitude, _PAST_THE_END)
        distances = np.where(np.abs(beside) < reach + self._slacks, np.abs(beside), np.inf)
        best = _nearest(along, distances, reach + _BESIDE, near)
        if best is None:
            return None
        return Match(float(along[best]), float(beside[best]), float(self._slacks[best]))

    def _projected(self, latitude: float, longitude: float, beyond: float) -> tuple[Array, Array]:
        """The fix's position on each segment, and its distance from that."""
        north = (self._latitudes - latitude) * METRES_PER_DEGREE
        east = ((self._longitudes - longitude + 180) % 360 - 180) * METRES_PER_DEGREE
        east *= math.cos(math.radians(latitude))
        to_north, to_east = np.diff(north), np.diff(east)
        lengths = np.maximum(to_north**2 + to_east**2, 1e-9)
        least, most = np.zeros(len(lengths)), np.ones(len(lengths))
        least[0], most[-1] = -beyond / lengths[0] ** 0.5, 1 + beyond / lengths[-1] ** 0.5
        share = np.clip(-(north[:-1] * to_north + east[:-1] * to_east) / lengths, least, most)
        beside = np.hypot(north[:-1] + share * to_north, east[:-1] + share * to_east)
        along = self._positions[:-1] + share * np.diff(self._positions)
        return along, np.copysign(beside, east[:-1] * to_north - north[:-1] * to_east)

    @cached_property
    def _slacks(self) -> Array:
        """The rise of the arc over each segment, by how much the line turns at its ends."""
        east = np.diff(np.unwrap(self._longitudes, period=360))
        east *= np.cos(np.radians(self._latitudes[1:]))
        turns = np.pad(np.abs(np.diff(np.unwrap(np.arctan2(east, np.diff(self._latitudes))))), 1)
        return np.asarray(
            np.minimum(np.diff(self._positions) * (turns[:-1] + turns[1:]) / 8, _BESIDE)
        )

    def coordinates_of(self, position: float) -> tuple[float, float]:
        """Latitude and longitude."""
        longitudes = np.unwrap(self._longitudes, period=360)
        longitude = (np.interp(position, self._positions, longitudes) + 180) % 360 - 180
        return float(np.interp(position, self._positions, self._latitudes)), float(longitude)


def _nearest(along: Array, distances: Array, reach: float, near: float | None) -> int | None:
    possible = distances < reach
    if possible.any() and np.ptp(along[possible]) > 4 * reach:
        possible &= False if near is None else np.abs(along - near) < 4 * reach
    return int(np.argmin(np.where(possible, distances, np.inf))) if possible.any() else None
