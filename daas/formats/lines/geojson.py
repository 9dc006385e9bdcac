"""GeoJSON (RFC 7946) as a map of the track: lines that may branch, and points with names."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.json_toml import read_json
from daas.formats.reading import ReadContext, printable, quoted, suggestion
from daas.formats.sheets.headers import folded
from daas.model.geodesy import Polyline, degrees_of, lengths_of, points_at
from daas.model.line import Coordinate, Line
from daas.model.units import Array

GEOJSON_SUFFIXES = (".geojson", ".json")
_TYPES = (
    *("FeatureCollection", "Feature", "GeometryCollection", "LineString", "MultiLineString"),
    *("Point", "MultiPoint", "Polygon", "MultiPolygon"),
)
_JOINED = 1.0  # m within which a loose end meets another line
_PARALLEL = 25.0  # m within which either of two tracks may be meant
_NEAR = 150.0  # m within which a place is on the track
_STRAY = 20.0  # m from a guide at which a track counts twice its length
_TRIES = 200  # places along a run at which to look for the map's track
_SHORTEST_EDGE = 0.5  # m; a shorter one has no direction worth the name
_MISFIT = 0.03  # by which the map's length between two stops may differ from their chainages'


@dataclass(frozen=True)
class TrackMap:
    file: str
    points: Array
    edges: np.ndarray  # pairs of indices into the points
    named: list[tuple[str, Array]]

    def names_along(self, route: Polyline, reach: float) -> list[tuple[float, str]]:
        along = route.match(np.array([p for _, p in self.named]).reshape(-1, 3), reach).along
        names = (name for name, _ in self.named)
        return sorted(
            pair for pair in zip(along.tolist(), names, strict=True) if np.isfinite(pair[0])
        )

    def only_route(self) -> Polyline:
        """From end to end, the way in which the first line is drawn."""
        meeting = np.bincount(self.edges.ravel())
        ends = np.flatnonzero(meeting == 1)
        if len(ends) != 2 or meeting.max() > 2:
            raise BadInputError(
                f"{self.file}: its track branches, is broken or is a ring; keep the lines of one "
                "route, or give `daas survey` a log of a run with it"
            )
        route = self.route(*self.points[ends])
        ways = route.match(self.points[self.edges[0]], _NEAR).along
        return route if ways[0] <= ways[1] else Polyline.through(route.points[::-1])

    def route_along(self, guide: Polyline) -> Polyline:
        """The track that keeps closest to a run, as far as the map has it."""
        places = guide.at(np.linspace(0.0, guide.length, _TRIES))
        ends = [
            next(
                (point for point in places[::way] if self._misses(point)[1].min() < _NEAR / 3),
                places[::way][0],
            )
            for way in (1, -1)
        ]
        beside = guide.match(self.points, 10 * _NEAR).beside
        return self.route(ends[0], ends[1], np.nan_to_num(beside, nan=10 * _NEAR))

    def route(self, start: Array, end: Array, beside: Array | None = None) -> Polyline:
        """The shortest that needs no reversal. `beside` makes points dearer to pass."""
        edges = np.vstack((self.edges, self.edges[:, ::-1]))
        spans = self.points[edges[:, 1]] - self.points[edges[:, 0]]
        costs = lengths_of(spans) * (1 if beside is None else 1 + beside[edges[:, 1]] / _STRAY)
        firsts, lasts = (self._edges_at(point) for point in (start, end))
        leaving = defaultdict(list)
        for edge, point in enumerate(edges[:, 0].tolist()):
            leaving[point].append(edge)
        came_from: dict[int, int] = {}
        queue = [
            (off + (1 - share) * costs[edge], edge, -1) for edge, (share, off) in firsts.items()
        ]
        heapq.heapify(queue)
        arrivals = []
        while queue:  # Dijkstra's method, from edge to edge
            cost, edge, before = heapq.heappop(queue)
            if edge in came_from:
                continue
            came_from[edge] = before
            if edge in lasts and (before >= 0 or lasts[edge][0] >= firsts[edge][0]):
                arrivals.append((cost - (1 - lasts[edge][0]) * costs[edge] + lasts[edge][1], edge))
            for onward in leaving[int(edges[edge, 1])]:
                if onward not in came_from and spans[edge] @ spans[onward] >= 0:
                    heapq.heappush(queue, (cost + costs[onward], onward, edge))
        if not arrivals:
            raise BadInputError(f"{self.file}: no track joins {_degrees(start)} to {_degrees(end)}")
        path = [min(arrivals)[1]]
        while came_from[path[-1]] >= 0:
            path.append(came_from[path[-1]])
        path.reverse()
        ends = [
            self.points[edges[e, 0]] + at[e][0] * spans[e]
            for e, at in ((path[0], firsts), (path[-1], lasts))
        ]
        return Polyline.through(np.vstack((ends[0], self.points[edges[path[1:], 0]], ends[1])))

    def _misses(self, point: Array) -> tuple[Array, Array]:
        """For each edge, the share of it at which it is nearest to the point, and the distance."""
        starts = self.points[self.edges[:, 0]]
        offsets, spans = point - starts, self.points[self.edges[:, 1]] - starts
        shares = np.clip(np.sum(offsets * spans, axis=1) / np.sum(spans**2, axis=1), 0, 1)
        return shares, lengths_of(offsets - shares[:, None] * spans)

    def _edges_at(self, point: Array) -> dict[int, tuple[float, float]]:
        """Those that pass the point either way, with the share to it, and a cost for the miss."""
        shares, distances = self._misses(point)
        if distances.min() > _NEAR:
            raise BadInputError(
                f"{self.file}: has no track within {_NEAR:g} m of {_degrees(point)}"
            )
        shares, distances = np.append(shares, 1 - shares), np.tile(distances, 2)
        near = np.flatnonzero(distances < distances.min() + _PARALLEL)
        return {int(edge): (float(shares[edge]), 10 * float(distances[edge])) for edge in near}


def _degrees(point: Array) -> str:
    return ", ".join(f"{angle[0]:.5f}" for angle in degrees_of(point[None]))


def read_map(path: Path, reading: ReadContext) -> TrackMap:
    lines, named = [], []
    for place, name, geometry in _geometries(read_json(path, reading.options.encoding), str(path)):
        kind, listed = geometry.get("type"), geometry.get("coordinates")
        if kind == "Point" and name:
            named.append((name, _points([listed], place)[0]))
        elif kind == "LineString":
            lines.append(_points(listed, place))
        elif kind == "MultiLineString":
            lines += [_points(part, place) for part in _list(listed, "coordinates", place)]
    points, edges = _joined([line for line in lines if len(line) > 1])
    if not len(edges):
        raise BadInputError(f"{path}: has no LineString to give the track")
    return TrackMap(str(path), points, edges, named)


def _geometries(
    node: object, place: str, name: str = ""
) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each with its place in the file, and its feature's name."""
    if not isinstance(node, dict) or "type" not in node:
        raise BadInputError(f'{place}: is not GeoJSON: it has no "type"')
    if node["type"] not in _TYPES:
        hint = suggestion(str(node["type"]), _TYPES)
        raise BadInputError(f"{place}: {quoted(node['type'])} is not a type of GeoJSON; {hint}")
    if node["type"] == "FeatureCollection":
        for number, feature in enumerate(_list(node.get("features"), "features", place), 1):
            yield from _geometries(feature, f"{place}, feature {number}")
    elif node["type"] == "GeometryCollection":
        for geometry in _list(node.get("geometries"), "geometries", place):
            yield from _geometries(geometry, place, name)
    elif node["type"] != "Feature":
        yield place, name, node
    elif node.get("geometry") is not None:
        given = node["properties"].items() if isinstance(node.get("properties"), dict) else ()
        names = [text for key, text in given if key.lower() == "name" and isinstance(text, str)]
        yield from _geometries(node["geometry"], place, printable(names[0]) if names else "")


def _list(value: object, key: str, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise BadInputError(f'{place}: "{key}" should be a list')
    return value


def _points(listed: object, place: str) -> Array:
    pairs = _list(listed, "coordinates", place)
    for pair in pairs:
        is_pair = isinstance(pair, list) and len(pair) > 1
        if not (is_pair and all(type(number) in (int, float) for number in pair[:2])):
            raise BadInputError(f"{place}: {quoted(pair)} is not [longitude, latitude]")
        if not (abs(pair[0]) <= limits.LONGITUDE.high and abs(pair[1]) <= limits.LATITUDE.high):
            raise BadInputError(
                f"{place}: {quoted(pair)} is not [longitude, latitude] in degrees; "
                "export it in WGS 84 (EPSG:4326)"
            )
    longitudes, latitudes = np.array([pair[:2] for pair in pairs], float).reshape(-1, 2).T
    return points_at(latitudes, longitudes)


def _joined(lines: list[Array]) -> tuple[Array, np.ndarray]:
    """Points and edges. Lines meet where they share a point, or where an end nearly does."""
    points = np.vstack([np.empty((0, 3)), *lines])
    cells = [tuple(cell) for cell in np.floor(points / _JOINED).astype(int).tolist()]
    ends = np.cumsum([len(line) for line in lines], dtype=int)
    _, firsts, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    same, loose = firsts[inverse.ravel()], dict[tuple[int, ...], int]()
    for index in sorted({*(ends - 1).tolist(), *np.append(0, ends)[:-1].tolist()}):
        around = itertools.product(*(range(n - 1, n + 2) for n in cells[index]))
        met = [loose[cell] for cell in around if cell in loose]
        same[index] = loose[cells[index]] = met[0] if met else same[index]
    edges = []
    shared = np.bincount(same, minlength=len(points)) > 1
    for line in np.split(same, ends[:-1]) if lines else ():
        steps = lengths_of(np.diff(points[line], axis=0))
        kept = line[np.append(True, steps > _SHORTEST_EDGE) | shared[line]]
        edges += [(a, b) for a, b in itertools.pairwise(kept.tolist()) if a != b]
    unique = {(min(edge), max(edge)): edge for edge in edges}
    return points, np.array([*unique.values()], int).reshape(-1, 2)


def with_coordinates(line: Line, reading: ReadContext) -> Line:
    """From the map that the option `coordinates` names.

    Its points that are named as stops tie it to the chainage, or else its two ends do.
    """
    if (path := reading.options.coordinates) is None:
        return line
    if line.coordinates:
        reading.warnings.append(f"{path}: is not used, because {line.file} has coordinates")
        return line
    track_map = read_map(path, reading)
    by_name = {folded(name): point for name, point in track_map.named}
    stops = [stop for stop in line.stops if folded(stop.name) in by_name]
    if stops[:1] + stops[-1:] == [line.stops[0], line.stops[-1]]:
        route = track_map.route(*(by_name[folded(stop.name)] for stop in (stops[0], stops[-1])))
    else:
        route = track_map.only_route()
    if len(stops) > 1:
        along = route.match(np.array([by_name[folded(stop.name)] for stop in stops]), _NEAR).along
        if np.isnan(along).any():
            astray = stops[int(np.isnan(along).argmax())].name
            raise BadInputError(f"{path}: the point {quoted(astray)} is not on the track")
        if along[0] > along[-1]:
            route, along = Polyline.through(route.points[::-1]), route.length - along
    else:
        stops, along = [line.stops[0], line.stops[-1]], route.along[[0, -1]]
        reading.warnings.append(
            f"{path}: names no two stops, so its track is taken to be drawn from "
            f"{stops[0].name} to {stops[1].name}"
        )
    for (first, last), length in zip(itertools.pairwise(stops), np.diff(along), strict=True):
        listed = last.position - first.position
        if abs(length - listed) > _MISFIT * listed + 4 * _PARALLEL:
            raise BadInputError(
                f"{path}: from {first.name} to {last.name} its track is {length:.0f} m long, "
                f"but in {line.file} that is {listed:.0f} m"
            )
    if len(route.along) > limits.ENTRIES:
        raise BadInputError(f"{path}: its track has more than {limits.ENTRIES} points")
    offsets = np.interp(route.along, along, [stop.position for stop in stops] - along)
    columns = (part.tolist() for part in (route.along + offsets, *degrees_of(route.points)))
    return replace(
        line, coordinates=tuple(itertools.starmap(Coordinate, zip(*columns, strict=True)))
    )
