"""SBB's line, station and curve speeds, which it sends as network-specific parameters.

Each is a table in XML, with a speed by train series and brake series: "R 150" is series R with
150 % of braked weight. A table of line speeds lists only the series whose speed changes there.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.xml_files import parse_xml
from daas.formats.reading import ReadContext, quoted
from daas.formats.sfera.journeys import Journey
from daas.formats.sfera.segments import Segment, number
from daas.formats.sfera.trains import Features
from daas.model.line import Restriction
from daas.model.units import KMH

_LINE, _CURVE, _STATION = "xmlNewLineSpeed", "xmlCurveSpeed", "xmlStationSpeed"
_NOTES = ("xmlGraduatedSpeedInfo", "xmlStationProperty")  # on a station, for some series
_GRADUATED = {"roSpeed": "RO", "adSpeed": "AD", "nSpeed": "N", "sSpeed": "S"}
_FASTER = {"R": ("N",), "A": ("R", "N")}  # the series that may always run as fast
_ONE = r"(?:\d{1,3}|XX|\[(?:\d{1,3}|XX)\]|\{(?:\d{1,3}|XX)\})"
_SPEED = re.compile(rf"({_ONE}(?:-{_ONE})*)(?:/({_ONE}(?:-{_ONE})*)?)?", re.ASCII)
_QUOTED = re.compile(r'="[^"]*"')
_MOST_SERIES = 60
# Illustrative, for what the data leave open.
_LAST_POINTS = 300.0  # m beyond the exit signal to which a station reaches
_STATION_REACH = 2_000.0  # m each way, where it has no signal
_UNKNOWN_SPEED = 40 * KMH  # before the first line speed


class _Series(NamedTuple):
    train: str
    brake: float | None  # None for every brake series

    def __str__(self) -> str:
        return self.train + ("" if self.brake is None else f" {self.brake:g}")


class _Speed(NamedTuple):
    """The lowest of those that are stated. Infinite where the series may not run."""

    entering: float
    leaving: float


class _Table(NamedTuple):
    place: str
    position: float
    rows: dict[_Series, _Speed]

    def row(self, series: _Series) -> _Speed | None:
        return self.rows.get(series) or self.rows.get(series._replace(brake=None))


class NetworkSpeeds:
    """The tables of a journey, and the limits that they set for a train."""

    def __init__(self, journey: Journey, reading: ReadContext) -> None:
        self._journey, self._warn = journey, reading.warnings.append
        self._line: list[_Table] = []
        self._stations: list[_Table] = []
        self._notes: list[_Table] = []
        self._curves: list[tuple[_Table, float]] = []  # each with its end
        self._signals: dict[str, list[float]] = {"entry": [], "exit": []}
        self._locations: list[float] = []
        for segment in journey.segments:
            self._add_tables(segment)
            self._add_signals(segment)
        self._line = _one_at_each_place(self._line)
        if len(self._line) > limits.STOPS:
            raise BadInputError(f"{journey.source}: has more than {limits.STOPS} line speeds")
        for positions in (*self._signals.values(), self._locations):
            positions.sort()
        self._add_curves()

    def _add_tables(self, segment: Segment) -> None:
        for location in segment.profile.iter("TAF_TAP_Location"):
            is_located = "startLocation" in location.attrib
            at = segment.within(segment.number(location, "startLocation") if is_located else 0.0)
            self._locations.append(at)
            self._line += _tables(segment, location, _LINE, at)
            self._stations += _tables(segment, location, _STATION, at)
            self._notes += [t for name in _NOTES for t in _tables(segment, location, name, at)]
        for point in segment.profile.iter("NetworkSpecificPoint"):
            if _value(point, _LINE) and _value(point, "lastModificationType") != "deleted":
                at = segment.within(segment.number(point, "location"))
                self._line += _tables(segment, point, _LINE, at)

    def _add_signals(self, segment: Segment) -> None:
        for signal in segment.profile.iter("Signal"):
            functions = {(part.text or "").strip() for part in signal.iter("SignalFunction")}
            for function in functions & self._signals.keys():
                location = segment.number(next(signal.iter("Signal_ID"), signal), "location")
                if 0 <= location <= segment.length:
                    self._signals[function].append(segment.position(location))

    def _add_curves(self) -> None:
        """From its begin to the next end of the same identifier, or else to the next location."""
        points = [
            (
                segment,
                point,
                limits.CHAINAGE.check(segment.number(point, "location"), segment.place),
            )
            for segment in self._journey.segments
            for point in segment.profile.iter("NetworkSpecificPoint")
            if _value(point, _CURVE) or _value(point, "curvePointType")
        ]
        ends: dict[str | None, list[float]] = {}
        for segment, point, location in sorted(points, key=lambda p: p[0].position(p[2])):
            if _value(point, "curvePointType") == "end":
                ends.setdefault(point.get("identifier"), []).append(segment.position(location))
        for segment, point, location in points:
            for table in _tables(segment, point, _CURVE, segment.within(location)):
                own = ends.get(point.get("identifier"), [])
                end = _next(own, segment.position(location))
                if math.isinf(end):
                    start = min([table.position, *(at for at in own[-1:] if at >= segment.start)])
                    end = _next(self._locations, table.position + 1.0)
                    self._warn(
                        f"{table.place}: the curve has no end after its begin; it is taken to "
                        "reach the next location"
                    )
                    self._curves.append((table._replace(position=start), end))
                else:
                    self._curves.append((table, max(end, table.position + 1.0)))

    def covered(self) -> Iterator[tuple[Segment, float]]:
        """The segments whose basic limit is a line speed, each with the highest there is."""
        speeds = [s for table in self._line for row in table.rows.values() for s in row]
        highest = max(filter(math.isfinite, speeds), default=None)
        for segment in self._journey.segments:
            if highest is not None and not _has_profile(segment):
                yield segment, highest

    def for_train(self, train: Features) -> Iterator[Restriction]:
        local = [*self._stations, *self._notes, *(table for table, _ in self._curves)]
        if not (self._line or local):
            return
        series = self._series(train, self._line or local)
        yield from self._line_speeds(series)
        for table, end in self._curves:
            yield Restriction(table.position, end, min(self._local_speed(table, series)))
        notes = [table for table in self._notes if any(map(table.row, series))]
        if notes:
            self._warn(
                f"{self._journey.source}: notes on stations give speeds for some routes or signal "
                "aspects only; they are taken to hold for this train"
            )
        stations = sorted({table.position for table in (*self._stations, *notes)})
        for table in (*self._stations, *notes):
            entering, leaving = self._local_speed(table, series)
            start, end = self._station(table, stations)
            yield Restriction(start, table.position, entering)
            yield Restriction(table.position, end, leaving)

    def _series(self, train: Features, tables: list[_Table]) -> list[_Series]:
        """The train's own, or the next lower brake series. In doubt, all that it could be."""
        listed = sorted({series for table in tables for series in table.rows}, key=str)
        if len(listed) > _MOST_SERIES:
            raise BadInputError(f"{self._journey.source}: has over {_MOST_SERIES} brake series")
        own = [series for series in listed if series.train == train.series]
        lower = [s.brake for s in own if s.brake is not None and s.brake <= train.braked_weight]
        if lower:
            return [_Series(train.series, max(lower))]
        if own == [_Series(train.series, None)]:
            return [_Series(train.series, train.braked_weight)]
        name = f"{train.series} {train.braked_weight or ''}".removesuffix(".0").strip()
        cause = f"no speeds are given for {quoted(name)}" if name else "the train's is not known"
        self._warn(
            f"{self._journey.source}: speeds depend on the train and brake series, and {cause}; "
            f"the lowest of {'its train series' if own else 'all'} are taken"
        )
        return own or listed

    def _line_speeds(self, among: list[_Series]) -> Iterator[Restriction]:
        """A speed holds until its series has another, or a segment has a speed profile instead.

        Where a table leaves a series out, it is still no faster than a better one listed there.
        """
        positions = [table.position for table in self._line]
        foreign = [
            segment.start
            for segment in self._journey.segments
            if _has_profile(segment) and _next(positions, segment.start) >= segment.end
        ]
        own: dict[_Series, float] = {}
        better: dict[_Series, dict[_Series, float]] = {series: {} for series in among}
        for table in self._line:
            for series in among:
                if row := table.row(series):
                    own[series], better[series] = min(self._permitted(table, series, row)), {}
                else:
                    rows = table.rows.items()
                    better[series] |= {s: min(v) for s, v in rows if _is_better(s, series)}
            caps = [speed for listed in better.values() for speed in listed.values()]
            limit = min([*own.values(), *caps] if own else [_UNKNOWN_SPEED, *caps])
            following = _next(positions, math.nextafter(table.position, math.inf))
            end = min(following, _next(foreign, table.position + 1.0))
            yield Restriction(table.position, end, limit)
        first = next((t.position for t in self._line if any(map(t.row, among))), math.inf)
        for segment, _ in self.covered():
            after = _next(positions, _previous(foreign, segment.start))
            if (known := max(first, after)) > max(segment.start, self._journey.points[0].position):
                self._warn(
                    f"{segment.place}: begins with no line speed; "
                    f"{_UNKNOWN_SPEED / KMH:g} km/h is taken until one is given"
                )
                yield Restriction(segment.start, min(known, segment.end), _UNKNOWN_SPEED)

    def _local_speed(self, table: _Table, among: list[_Series]) -> _Speed:
        rows = [self._permitted(table, s, row) for s in among if (row := table.row(s))]
        if not rows:
            self._warn(
                f"{self._journey.source}: some station or curve speeds are given for other series "
                "only; the lowest of those are taken"
            )
        return _lowest(rows or list(table.rows.values()))

    def _permitted(self, table: _Table, series: _Series, row: _Speed) -> _Speed:
        if math.isfinite(max(row)):
            return row
        self._warn(
            f"{table.place}: the series {quoted(series)} may not run here; "
            "the lowest speed of any series is taken"
        )
        return _Speed(
            *(s if s < math.inf else _UNKNOWN_SPEED for s in _lowest([*table.rows.values()]))
        )

    def _station(self, table: _Table, stations: list[float]) -> tuple[float, float]:
        """From its entry signal to its last points, or else towards the neighbouring stations."""
        at, entries, exits = table.position, self._signals["entry"], self._signals["exit"]
        behind, ahead = math.nextafter(at, -math.inf), math.nextafter(at, math.inf)
        points = self._journey.points
        before = max(_previous(exits, behind), _previous(stations, behind))
        after = min(_next(entries, ahead), _next(stations, ahead))
        start, end, is_guessed = _previous(entries, behind), _next(exits, at), False
        if start < before or math.isinf(start):
            start = max(before, at - _STATION_REACH)
            is_guessed = start > max(before, points[0].position)
        if end > after or math.isinf(end):
            end = min(after, at + _STATION_REACH)
            is_guessed |= end < min(after, points[-1].position)
        else:
            end += _LAST_POINTS
        if is_guessed:
            self._warn(
                f"{table.place}: the station lacks an entry or an exit signal; its speed is taken "
                f"to hold for {_STATION_REACH:g} m on that side"
            )
        return start, end


def _next(positions: list[float], start: float) -> float:
    index = bisect_left(positions, start)
    return positions[index] if index < len(positions) else math.inf


def _previous(positions: list[float], end: float) -> float:
    index = bisect_right(positions, end)
    return positions[index - 1] if index else -math.inf


def _has_profile(segment: Segment) -> bool:
    return segment.profile.find("SP_Characteristics/StaticSpeedProfile") is not None


def _is_better(other: _Series, series: _Series) -> bool:
    brakes_as_well = other.brake is None or other.brake >= (series.brake or 0.0)
    return brakes_as_well and other.train in (series.train, *_FASTER.get(series.train, ()))


def _lowest(rows: list[_Speed]) -> _Speed:
    return _Speed(min(row.entering for row in rows), min(row.leaving for row in rows))


def _one_at_each_place(tables: list[_Table]) -> list[_Table]:
    """In running order."""
    found: dict[float, _Table] = {}
    for table in tables:
        rows = found.setdefault(table.position, table).rows
        rows |= {s: _lowest([row, rows.get(s, row)]) for s, row in table.rows.items()}
    return [found[position] for position in sorted(found)]


def _value(element: Element, name: str) -> str:
    parameter = element.find(f"NetworkSpecificParameter[@name='{name}']")
    return "" if parameter is None else parameter.get("value", "").strip()


def _tables(segment: Segment, element: Element, name: str, position: float) -> Iterator[_Table]:
    """Those of that name in an element. An empty one says nothing."""
    for parameter in element.iterfind(f".//NetworkSpecificParameter[@name='{name}']"):
        place = f"{segment.place}, {name} at {position:.10g} m"
        if segment.is_reversed:
            raise BadInputError(f"{place}: holds for the nominal direction, not for Reverse")
        rows: dict[_Series, _Speed] = {}
        for series, text in _rows(parameter.get("value", ""), place):
            speed = _speed(text, place)
            rows[series] = _lowest([speed, rows.get(series, speed)])
        if len(rows) > _MOST_SERIES:
            raise BadInputError(f"{place}: has over {_MOST_SERIES} brake series")
        if rows:
            yield _Table(place, position, rows)


def _rows(table: str, place: str) -> Iterator[tuple[_Series, str]]:
    """SBB leaves the markup in a table's texts unescaped, and a brake series may be empty."""
    table = _QUOTED.sub(lambda value: re.sub("[<&]", " ", value[0]), table.strip())
    for row in parse_xml(table.encode(), place).iter():
        if row.tag == "v":
            brake = number(row, "brakeSeries", place) if row.get("brakeSeries") else None
            yield _Series(row.get("trainSeries", "").strip().upper(), brake), row.get("speed", "")
            continue
        for attribute, text in row.items():
            if attribute in _GRADUATED:
                yield from ((_Series(train, None), text) for train in _GRADUATED[attribute])
            elif "speed" in attribute.lower():
                raise BadInputError(
                    f"{place}: {quoted(attribute)} of {quoted(row.tag)} is not known"
                )


def _speed(text: str, place: str) -> _Speed:
    """A slash parts the way in from the way out, and dashes part steps. XX is a ban."""
    match = _SPEED.fullmatch("".join(text.split()).replace("-1000", "XX"))
    if not match:
        raise BadInputError(f"{place}: the speed {quoted(text)} is not such as 80, 90-80/95 or XX")
    sides = (re.findall(r"\d+", side) for side in (match[1], match[2] or match[1]))
    return _Speed(
        *(
            min((limits.SPEED_LIMIT.check(int(s) * KMH, place) for s in side), default=math.inf)
            for side in sides
        )
    )
