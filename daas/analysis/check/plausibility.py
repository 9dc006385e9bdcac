"""What is possible but unlikely, and so more often a wrong unit or a slip than the truth."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from daas.formats.reading import listed, quoted
from daas.formats.settings.serial import SerialSettings
from daas.model.line import Coordinate, Line, Steps
from daas.model.physics import LEVEL, brake_limit, physics_of, resistance, traction_limit
from daas.model.timetable import Timetable
from daas.model.train import Train
from daas.model.units import KM, KMH, KW, PERMILLE, G

_EARTH_RADIUS = 6_371 * KM


def _where(line: Line, steps: Steps, value: float) -> str:
    start = max(steps.starts[steps.values.index(value)], line.stops[0].position)
    return f"at {line.chainage(start):.0f} m"


def of_line(line: Line) -> list[str]:
    return [
        f"{line.file}: {doubt}" for doubt in (*_of_track(line), *_of_places(line), *_of_zones(line))
    ]


def _of_track(line: Line) -> Iterator[str]:
    steepest = max(line.gradients.values, key=abs)
    if abs(steepest) > 70 * PERMILLE:
        where = _where(line, line.gradients, steepest)
        yield f"a gradient of {steepest / PERMILLE:g} ‰ {where} is very steep; is the unit right?"
    elif 0 < abs(steepest) < 0.2 * PERMILLE:
        yield f"no gradient is over {abs(steepest) / PERMILLE:g} ‰; is the unit right?"
    lowest, highest = min(line.limits.values), max(line.limits.values)
    if lowest < 9.9 * KMH:
        yield f"the limit of {lowest / KMH:g} km/h {_where(line, line.limits, lowest)} is very low"
    if highest > 360 * KMH:
        where = _where(line, line.limits, highest)
        yield f"the limit of {highest / KMH:g} km/h {where} is very high"
    if (sharpest := max(line.curvatures.values)) > 1 / 18:
        where = _where(line, line.curvatures, sharpest)
        yield f"the radius of {1 / sharpest:g} m {where} is tighter than a tram's"


def _of_places(line: Line) -> Iterator[str]:
    lengths = {stop: stop.position - before.position for before, stop in pairwise(line.stops)}
    for stop in {min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)}:
        if not 100 <= lengths[stop] <= 400 * KM:
            yield f"the haul to {quoted(stop.name)} is {lengths[stop]:g} m long; is that right?"
    names = Counter(stop.name for stop in line.stops[1:])  # a circle line ends where it starts
    if repeated := [name for name, count in names.items() if count > 1]:
        yield f"several stops are called {listed(repeated)}"
    for before, point in pairwise(line.coordinates):
        along, straight = point.position - before.position, _distance(before, point)
        if straight > 1.25 * along + 200:
            yield (
                f"the coordinates at {line.chainage(point.position):.0f} m are {straight:.0f} m "
                f"from those before, but only {along:.0f} m along the line"
            )
            break


def _of_zones(line: Line) -> Iterator[str]:
    """The first of each kind of doubt."""
    start, end = line.stops[0].position, line.stops[-1].position
    outside = [zone for zone in line.zones if zone.end < start - KM or zone.start > end + KM]
    long = [zone for zone in line.neutral_sections if zone.end - zone.start > 5 * KM]
    weak = [zone for zone in line.power_limits if zone.value < 100 * KW]
    narrow = [zone for zone in line.tunnels if zone.value > 5]
    for zones, what, doubt in (
        (outside, "neutral section, power limit or tunnel", "is off the line"),
        (long, "neutral section", "is very long"),
        (weak, "power limit", "is very low"),
        (narrow, "tunnel", "has a very high factor"),
    ):
        for zone in zones[:1]:
            first, last = line.chainage(zone.start), line.chainage(zone.end)
            yield f"the {what} from {first:.0f} m to {last:.0f} m {doubt}; is that right?"


def of_stops(line: Line, train: Train | None) -> list[str]:
    """Stops at which any of the train stands in a neutral section, whichever way it runs."""
    if not line.neutral_sections or (train and not train.drive.needs_contact_line):
        return []
    dead, length = replace(line, power_limits=()), train.length if train else 0.0
    onward, back = dead.supply_for(length), dead.reversed().supply_for(length)
    doubts = []
    for stop in line.stops:
        if onward.at(stop.position) == 0 or back.at(-stop.position) == 0:
            which = (
                "a train" if onward.at(stop.position) == 0 else "a train that runs the other way"
            )
            doubts.append(
                f"{line.file}: at the stop {quoted(stop.name)}, {which} stands in a neutral "
                "section, where it can draw no power to move off"
            )
    return doubts


def _distance(a: Coordinate, b: Coordinate) -> float:
    east = math.remainder(b.longitude - a.longitude, 360) * math.cos(math.radians(a.latitude))
    return _EARTH_RADIUS * math.radians(math.hypot(east, b.latitude - a.latitude))


def of_train(train: Train, file: Path) -> list[str]:
    physics = physics_of(train)
    start = traction_limit(physics, 1.0, LEVEL, 0.0) / physics.inertia
    braking = brake_limit(physics, train.top_speed / 2, LEVEL) / physics.inertia
    drag = resistance(physics, min(train.top_speed, 60 * KMH), LEVEL) / (train.mass * G * PERMILLE)
    return [
        f"{file}: {what} is {value:.2g} {unit}, and {low:g} to {high:g} is usual; check the units"
        for what, value, low, high, unit in (
            ("the acceleration from a stand", start, 0.03, 2.0, "m/s²"),
            ("the service braking", braking, 0.15, 2.5, "m/s²"),
            ("the running resistance for its weight", drag, 0.8, 20.0, "N/kN"),
        )
        if not low <= value <= high
    ]


def of_timetable(timetable: Timetable, today: dt.date) -> list[str]:
    ends = [t.date or (None if t.days is None else t.days.last) or today for t in timetable.trips]
    if max(ends) >= today - dt.timedelta(1):
        return []
    return [f"the timetable's last day, {max(ends)}, is past"]


def of_sensors(serial: SerialSettings, line: Line) -> list[str]:
    return [
        f"{line.file}: has no {what}, so [serial.{name}] can give no position"
        for name, what, useless in (
            ("balise", "balises", serial.balise and not line.balises),
            ("gnss", "coordinates", serial.gnss and not line.coordinates),
        )
        if useless
    ]
