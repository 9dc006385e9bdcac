"""The journeys in a recording of a service that had its line from traffic control."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from daas.errors import BadInputError
from daas.formats.logs import Item, Log
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup
from daas.formats.sfera.link.bundles import Bundle, Route
from daas.formats.storage.recording import Journey, Start, read_entries


def journey_in(item: object) -> bytes:
    """The packed journey that an entry puts in force. Empty for most."""
    if isinstance(item, Start):
        return item.journey
    return item.bundle if isinstance(item, Journey) else b""


def recorded_route(packed: bytes, log: Log, setup: Setup) -> Route:
    source = f"{log.name}, a journey"
    return Bundle.unpacked(packed, source).read(source, ReadContext(setup.settings.read))


def with_a_line(setup: Setup, logs: Iterable[Log]) -> Setup:
    """Settings that name no trips get those of the first journey in these logs, if there is one."""
    for log in () if setup.settings.names_trips else logs:
        with contextlib.suppress(BadInputError, OSError):  # it is reported when the log is read
            if trains := _trains(log, setup):
                return _on(trains[0][1], log, setup)
    return setup


def by_train(
    items: Iterable[Item], log: Log, setup: Setup
) -> Iterator[tuple[Setup, Iterable[Item]]]:
    """The log in parts, one for each train that it ran as, with the last version of that journey.

    A log without journeys is one part, on the line of the settings.
    """
    trains, part = _trains(log, setup), 0
    if not trains and not setup.timetable.trips:
        raise BadInputError(f"{log.name}: holds no journey, and {setup.path} names no line")
    if not trains:
        yield setup, items
        return

    def part_of(item: Item) -> int:
        nonlocal part
        if isinstance(item, Start | Journey) and part + 1 < len(trains):
            part += item.at >= trains[part + 1][0]
        return part

    for number, entries in groupby(items, part_of):
        yield _on(trains[number][1], log, setup), entries


def _on(packed: bytes, log: Log, setup: Setup) -> Setup:
    route = recorded_route(packed, log, setup)
    return replace(setup, line=route.line, timetable=route.timetable)


def _trains(log: Log, setup: Setup) -> list[tuple[float, bytes]]:
    """When each train's first journey came, and its last."""
    trains: list[tuple[float, bytes]] = []
    before, paths = None, log.paths if log.header and setup.settings.sfera else ()
    for entry in (entry for path in paths for entry in read_entries(path, lambda _: None)):
        if isinstance(entry, Start | Journey) and (packed := journey_in(entry)):
            bundle = Bundle.unpacked(packed, f"{log.name}, a journey")
            since = trains.pop()[0] if (bundle.number, bundle.date) == before else entry.at
            trains.append((since, packed))
            before = bundle.number, bundle.date
    return trains
