"""Neutral sections, power limits and tunnels as a file lists them: checked, ordered and joined."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Problems
from daas.formats.zone_kinds import POWER, TUNNEL
from daas.model.line import Zone

_VALUES = {POWER: limits.POWER_LIMIT, TUNNEL: limits.TUNNEL_FACTOR}
_TOUCHING = 1e-3  # m


class ListedZone(NamedTuple):
    """Its ends are chainages, in either order. `place` is where the file has it."""

    kind: str
    place: str
    start: float
    end: float
    value: float = 0.0


def check_zone(zone: ListedZone) -> None:
    for chainage in (zone.start, zone.end):
        limits.CHAINAGE.check(chainage, zone.place)
    if abs(zone.end - zone.start) < _TOUCHING:
        raise BadInputError(f"{zone.place}: the {zone.kind} does not end after its start")
    if zone.kind == POWER and zone.value == 0:
        raise BadInputError(
            f"{zone.place}: the power limit is 0; list a stretch with no power as a neutral "
            "section, and give no figure where there is no limit"
        )
    if zone.kind in _VALUES:
        _VALUES[zone.kind].check(zone.value, zone.place)


def check_way(zones: Iterable[ListedZone], way: int, problems: Problems) -> None:
    """A zone that runs against its list more likely has a wrong figure than its ends exchanged."""
    for zone in zones:
        if way * (zone.end - zone.start) < 0:
            problems.add(
                f"{zone.place}: the {zone.kind} from {zone.start:.10g} m ends at "
                f"{zone.end:.10g} m, before its start"
            )


def zones_of(listed: Iterable[ListedZone], kind: str, sense: int) -> tuple[Zone, ...]:
    """By position. Those that meet or overlap become one, if they have the same value."""
    pieces = (
        (zone.value, *sorted((sense * zone.start + 0.0, sense * zone.end + 0.0)))
        for zone in listed
        if zone.kind == kind
    )
    joined: list[Zone] = []
    for value, start, end in sorted(pieces):
        if joined and joined[-1].value == value and start <= joined[-1].end + _TOUCHING:
            joined[-1] = replace(joined[-1], end=max(end, joined[-1].end))
        else:
            joined.append(Zone(start, end, value))
    return tuple(sorted(joined, key=lambda zone: (zone.start, zone.end)))
