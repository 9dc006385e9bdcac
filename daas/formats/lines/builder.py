"""A line as a file lists it, by chainage. Every format comes here to be checked and ordered."""

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines.zones import ListedZone, check_zone, zones_of
from daas.formats.reading import Problems, ReadContext, printable, quoted
from daas.formats.zone_kinds import NEUTRAL, POWER, TUNNEL
from daas.model.line import ZERO, Balise, Coordinate, Line, Steps, Stop
from daas.model.units import KM

_TOUCHING = 1e-3  # m: closer than this, two stretches meet
_TRANSITION_PIECES = 4


class Mark(NamedTuple):
    """A stop or a balise. `place` is where the file has it."""

    place: str
    chainage: float
    name: str


class Point(NamedTuple):
    place: str
    chainage: float
    latitude: float
    longitude: float


class Stretch(NamedTuple):
    """A value in SI from `start` to `end`, or with no end as far as the next stretch."""

    place: str
    start: float
    value: float
    end: float | None = None
    end_value: float | None = None  # of a transition curve


def curvature(radius: float, place: str) -> float:
    """Signed, like the radius. Files write straight track as a radius of zero or infinity."""
    return math.copysign(1 / limits.RADIUS.check(abs(radius), place), radius) if radius else 0.0


@dataclass
class LineBuilder:
    """Stops are in running order. A gradient climbs in the direction in which its list runs."""

    file: str
    name: str
    stops: list[Mark] = field(default_factory=list)
    limits: list[Stretch] = field(default_factory=list)
    gradients: list[Stretch] = field(default_factory=list)
    curvatures: list[Stretch] = field(default_factory=list)
    balises: list[Mark] = field(default_factory=list)
    coordinates: list[Point] = field(default_factory=list)
    zones: list[ListedZone] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)  # the reader's, to be told with the rest

    @property
    def sense(self) -> int:
        """−1 where the chainage falls along the route."""
        return direction_of([stop.chainage for stop in self.stops]) or 1

    def line(self, reading: ReadContext) -> Line:
        self._check_sizes()
        self._check_values()
        sense = self.sense
        self._check_stops(sense)
        self._check_balises()
        speed_limits = self._in_running_order(self.limits, sense, "limit", reading)
        gradients = self._in_running_order(self.gradients, sense, "gradient", reading)
        curvatures = self._in_running_order(self.curvatures, sense, "curve", reading)
        self.problems.refuse()  # a row that was left out would look like a gap
        stops = tuple(
            Stop(sense * stop.chainage + 0.0, printable(stop.name) or f"Stop {number}")
            for number, stop in enumerate(self.stops, 1)
        )
        start, end = stops[0].position, stops[-1].position
        self._check_cover(speed_limits, gradients, sense, reading)
        self.problems.refuse()
        balises = (Balise(sense * mark.chainage, mark.name) for mark in self.balises)
        points = (Coordinate(sense * p.chainage, p.latitude, p.longitude) for p in self.coordinates)
        return Line(
            printable(self.name),
            stops,
            Steps.of((stretch.start, stretch.value) for stretch in speed_limits),
            _zero_between(gradients, start, end),
            _zero_between(_without_transitions(curvatures, end), start, end),
            tuple(sorted(balises, key=lambda balise: balise.position)),
            tuple(sorted(points, key=lambda point: point.position)),
            sense,
            self.file,
            neutral_sections=zones_of(self.zones, NEUTRAL, sense),
            power_limits=zones_of(self.zones, POWER, sense),
            tunnels=zones_of(self.zones, TUNNEL, sense),
        )

    def _check_sizes(self) -> None:
        lists: tuple[Sized, ...] = (self.limits, self.gradients, self.curvatures, self.balises)
        if len(self.stops) > limits.STOPS:
            raise BadInputError(f"{self.file}: has more than {limits.STOPS} stops")
        if max(len(self.coordinates), len(self.zones), *map(len, lists)) > limits.ENTRIES:
            raise BadInputError(f"{self.file}: has more than {limits.ENTRIES} entries of one kind")
        if self.problems.found:
            return
        if len(self.stops) < 2:
            self.problems.add(f"{self.file}: a line needs two stops or more")
        if not self.limits:
            self.problems.add(f"{self.file}: has no speed limits")

    def _check_values(self) -> None:
        stretches = (*self.limits, *self.gradients, *self.curvatures)
        marks: tuple[Mark | Point, ...] = (*self.stops, *self.balises, *self.coordinates)
        for allowed, values in (
            (limits.CHAINAGE, [(mark.chainage, mark.place) for mark in marks]),
            (limits.CHAINAGE, [(x, s.place) for s in stretches for x in (s.start, s.end or 0.0)]),
            (limits.SPEED_LIMIT, [(s.value, s.place) for s in self.limits]),
            (limits.GRADIENT, [(s.value, s.place) for s in self.gradients]),
            (limits.LATITUDE, [(point.latitude, point.place) for point in self.coordinates]),
            (limits.LONGITUDE, [(point.longitude, point.place) for point in self.coordinates]),
        ):
            for value, place in values:
                if not allowed.low <= value <= allowed.high:
                    with self.problems.gather():
                        allowed.check(value, place)
        for zone in self.zones:
            with self.problems.gather():
                check_zone(zone)

    def _check_stops(self, sense: int) -> None:
        for before, stop in pairwise(self.stops):
            length = sense * (stop.chainage - before.chainage)
            where = f"{stop.place}: the stop at {stop.chainage:.10g} m"
            if length <= 0:
                self.problems.add(f"{where} is out of order: it follows {before.chainage:.10g} m")
            elif not limits.SHORTEST_HAUL <= length <= limits.HAUL_LENGTH:
                self.problems.add(
                    f"{where} is {length:g} m from the one before, and a haul is between "
                    f"{limits.SHORTEST_HAUL:g} m and {limits.HAUL_LENGTH / KM:g} km; "
                    "is the unit right?"
                )
        if (
            self.stops
            and abs(self.stops[-1].chainage - self.stops[0].chainage) > limits.LINE_LENGTH
        ):
            self.problems.add(f"{self.file}: the line is over {limits.LINE_LENGTH / KM:g} km long")

    def _check_balises(self) -> None:
        seen = set()
        for balise in self.balises:
            if balise.name in seen:
                self.problems.add(
                    f"{balise.place}: the balise {quoted(balise.name)} is listed twice"
                )
            seen.add(balise.name)

    def _in_running_order(
        self, listed: list[Stretch], sense: int, what: str, reading: ReadContext
    ) -> list[Stretch]:
        """By position and with both ends, whichever way the list runs."""
        own = [s.end - s.start for s in listed if s.end is not None]
        way = (
            direction_of([0.0, math.fsum(own)]) or direction_of([s.start for s in listed]) or sense
        )
        if len(own) == len(listed):
            listed = sorted(listed, key=lambda stretch: way * stretch.start)
        if what == "gradient" and way != sense:
            reading.warnings.append(
                f"{self.file}: the gradients are listed against the order of the stops; "
                "they are taken to climb in the direction of their own list"
            )
        forwards = []
        for stretch in listed:
            start = way * stretch.start
            end = None if stretch.end is None else way * stretch.end
            if end is not None and end <= start:
                self.problems.add(f"{stretch.place}: the {what} does not end after its start")
            forwards.append(stretch._replace(start=start + 0.0, end=end))
        for before, stretch in pairwise(forwards):
            where = f"{stretch.place}: the {what} from {way * stretch.start:.10g} m"
            if stretch.start <= before.start:
                follows = way * before.start
                self.problems.add(f"{where} is out of order: it follows {follows:.10g} m")
            elif before.end is not None and stretch.start < before.end - _TOUCHING:
                self.problems.add(
                    f"{where} overlaps the one that ends at {way * before.end:.10g} m"
                )
        nexts = [*(stretch.start for stretch in forwards[1:]), math.inf]
        closed = [
            s._replace(end=following) if s.end is None else s
            for s, following in zip(forwards, nexts, strict=False)
        ]
        if way == sense:
            return closed
        return [_turned(s, -1.0 if what == "gradient" else 1.0) for s in reversed(closed)]

    def _check_cover(
        self,
        speed_limits: list[Stretch],
        gradients: list[Stretch],
        sense: int,
        reading: ReadContext,
    ) -> None:
        """Track with no limit is never assumed to be free; track with no gradient is level."""
        start, end = sense * self.stops[0].chainage, sense * self.stops[-1].chainage

        def gaps(stretches: list[Stretch]) -> list[str]:
            opens = [start, *(max(_end(s), start) for s in stretches)]
            closes = [*(min(s.start, end) for s in stretches), end]
            return [
                f"from {sense * a + 0.0:.10g} m to {sense * b + 0.0:.10g} m"
                for a, b in zip(opens, closes, strict=True)
                if b - a > _TOUCHING
            ]

        for gap in gaps(speed_limits):
            self.problems.add(f"{self.file}: no speed limit is given {gap}")
        if level := gaps(gradients):
            more = f" and on {len(level) - 1} more stretches" if level[1:] else ""
            reading.warnings.append(
                f"{self.file}: no gradient is given {level[0]}{more}; taken as level"
            )


def direction_of(chainages: Sequence[float]) -> int:
    """1 if most steps rise, −1 if most fall, and else by the ends; 0 if they cannot tell."""
    votes = sum((b > a) - (b < a) for a, b in pairwise(chainages))
    trend = votes or (chainages[-1] - chainages[0] if chainages else 0)
    return (trend > 0) - (trend < 0)


def _end(stretch: Stretch) -> float:
    return math.inf if stretch.end is None else stretch.end


def _turned(stretch: Stretch, sign: float) -> Stretch:
    first = stretch.value if stretch.end_value is None else stretch.end_value
    start = max(-_end(stretch), 2 * limits.CHAINAGE.low)
    last = None if stretch.end_value is None else stretch.value
    return Stretch(stretch.place, start, sign * first + 0.0, -stretch.start, last)


def _without_transitions(curves: list[Stretch], line_end: float) -> list[Stretch]:
    """A transition curve becomes a few arcs that turn through the same angle."""
    arcs = []
    for curve in curves:
        end = _end(curve) if math.isfinite(_end(curve)) else line_end
        if curve.end_value is None or curve.end_value == curve.value or end <= curve.start:
            arcs.append(curve._replace(value=abs(curve.value)))
            continue
        length = (end - curve.start) / _TRANSITION_PIECES
        for piece in range(_TRANSITION_PIECES):
            value = (
                curve.value + (curve.end_value - curve.value) * (piece + 0.5) / _TRANSITION_PIECES
            )
            start = curve.start + piece * length
            arcs.append(Stretch(curve.place, start, abs(value), start + length))
    return arcs


def _zero_between(stretches: list[Stretch], start: float, end: float) -> Steps:
    if not stretches:
        return ZERO
    pairs = [(start, 0.0)] if stretches[0].start > start + _TOUCHING else []
    for stretch, following in zip(stretches, [*(s.start for s in stretches[1:]), end], strict=True):
        pairs.append((stretch.start, stretch.value))
        if _end(stretch) < following - _TOUCHING:
            pairs.append((_end(stretch), 0.0))
    return Steps.of(pairs)
