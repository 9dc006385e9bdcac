"""The journeys in a recording of a service that had its line from traffic control."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby

from daas.errors import BadInputError
from daas.formats.logs import Item, Log
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup
from daas.formats.sfera.bundles import Bundle, Route
from daas.formats.storage.recording import Cycle, Journey, Start, read_entries


def journey_in(item: object) -> bytes:
    """The packed journey that an entry puts in force. Empty for most."""
    if isinstance(item, Start):
        return item.journey
    return item.bundle if isinstance(item, Journey) else b""


def recorded_route(packed: bytes, log: Log, setup: Setup) -> Route:
    source = f"{log.name}, a journey"
    return Bundle.unpacked(packed, source).read(source, ReadContext(setup.settings.read))


def by_train(
    items: Iterable[Item], log: Log, setup: Setup
) -> Iterator[tuple[Setup, Iterable[Item]]]:
    """The log in parts, one for each train that it ran as, with the last version of that journey.

    A log without journeys is one part, on the line of the settings.
    """
    trains = _trains(log) if log.header and setup.settings.sfera else []
    if not trains:
        if not setup.timetable.trips:
            raise BadInputError(f"{log.name}: holds no journey, and {setup.path} names no line")
        yield setup, items
        return
    part, start = 0, Start(0.0, 0.0)

    def part_of(item: Item) -> int:
        nonlocal part, start
        if isinstance(item, Start):
            start = item
        elif isinstance(item, Cycle):
            start = Start(item.at, item.wall, start.memory)
        if journey_in(item) and part + 1 < len(trains):
            part += getattr(item, "at", None) == trains[part + 1][0]
        return part

    for number, entries in groupby(items, part_of):
        route = recorded_route(trains[number][1], log, setup)
        on_route = replace(setup, line=route.line, timetable=route.timetable)
        yield on_route, chain([start] if number else [], entries)


def _trains(log: Log) -> list[tuple[float, bytes]]:
    """When each train's first journey came, and its last."""
    trains: list[tuple[float, bytes]] = []
    before = None
    for entry in (entry for path in log.paths for entry in read_entries(path, lambda _: None)):
        if isinstance(entry, Start | Journey) and (packed := journey_in(entry)):
            bundle = Bundle.unpacked(packed, f"{log.name}, a journey")
            since = trains.pop()[0] if (bundle.number, bundle.date) == before else entry.at
            trains.append((since, packed))
            before = bundle.number, bundle.date
    return trains
