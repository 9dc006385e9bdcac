"""Places on the WGS 84 ellipsoid, as metres from the earth's centre.

In these three coordinates, distances need no map projection, at any latitude and on a line of any
length. An array of points has a row for each.
"""

from typing import NamedTuple

import numpy as np

from daas.model.units import Array

_RADIUS = 6_378_137.0  # m, of the equator
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_CHORD = 25.0  # m over which the direction of an end is taken
_MOST_PAIRS = 40_000  # of a point and a segment that are compared at once


def points_at(latitudes: Array, longitudes: Array) -> Array:
    north, east = np.radians(latitudes), np.radians(longitudes)
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    from_axis, up = normal * np.cos(north), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.column_stack((from_axis * np.cos(east), from_axis * np.sin(east), up))


def degrees_of(points: Array) -> tuple[Array, Array]:
    """Latitudes and longitudes."""
    x, y, z = points.T
    north = np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))
    return np.degrees(north), np.degrees(np.arctan2(y, x))


def lengths_of(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def left_of(points: Array, directions: Array) -> Array:
    """Level unit vectors, at right angles to the directions."""
    left = np.cross(points, directions)
    return np.asarray(left / np.maximum(lengths_of(left), 1e-9)[:, None])


def interpolated(wanted: Array, given: Array, points: Array) -> Array:
    return np.column_stack([np.interp(wanted, given, axis) for axis in points.T])


class Match(NamedTuple):
    """For each point, the nearest place on a path. Both are NaN where that is out of reach."""

    along: Array
    beside: Array  # m from the path


class Polyline(NamedTuple):
    points: Array
    along: Array  # rises from point to point

    @classmethod
    def through(cls, points: Array) -> "Polyline":
        """Measured from its first point."""
        return cls(points, np.append(0.0, np.cumsum(lengths_of(np.diff(points, axis=0)))))

    @property
    def length(self) -> float:
        return float(self.along[-1] - self.along[0])

    def at(self, along: Array) -> Array:
        return interpolated(along, self.along, self.points)

    def extended(self, by: float) -> "Polyline":
        """Straight on past both ends, where a point would otherwise be taken for the end itself."""
        outwards = np.array((-1.0, 1.0))
        ends, along = self.points[[0, -1]], self.along[[0, -1]]
        ways = ends - self.at(along - _CHORD * outwards)
        beyond = ends + by * ways / np.maximum(lengths_of(ways), 1.0)[:, None]
        along = np.insert(along + by * outwards, 1, self.along)
        return Polyline(np.vstack((beyond[0], self.points, beyond[1])), along)

    def match(self, points: Array, reach: float) -> Match:
        """It is quickest for points that follow each other, as those of a run do."""
        found = Match(np.full(len(points), np.nan), np.full(len(points), np.nan))
        starts, spans = self.points[:-1], np.diff(self.points, axis=0)
        middles, halves = starts + spans / 2, lengths_of(spans) / 2
        groups = [(np.arange(len(points)), np.arange(len(starts)))] if len(points) else []
        while groups:  # each is halved until few segments are near it
            group, near = groups.pop()
            centre = points[group[len(group) // 2]]
            radius = lengths_of(points[group] - centre).max() + reach
            near = near[lengths_of(middles[near] - centre) <= radius + halves[near]]
            if len(group) * len(near) > _MOST_PAIRS and len(group) > 1:
                groups += [(half, near) for half in np.array_split(group, 2)]
            elif len(near):
                offsets = points[group, None] - starts[near]
                squares = np.maximum(4 * halves[near] ** 2, 1e-12)
                shares = np.clip(np.einsum("pij,ij->pi", offsets, spans[near]) / squares, 0, 1)
                distances = lengths_of(offsets - shares[..., None] * spans[near])
                best = np.arange(len(group)), distances.argmin(axis=1)
                first, within = near[best[1]], distances[best] <= reach
                run = shares[best] * (self.along[first + 1] - self.along[first])
                found.along[group[within]] = (self.along[first] + run)[within]
                found.beside[group[within]] = distances[best][within]
        return found
