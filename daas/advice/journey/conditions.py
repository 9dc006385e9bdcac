"""Which restrictions are in force, and which red signals are ahead."""

from collections.abc import Iterable
from dataclasses import replace

from daas.advice.memory import Orders, RedSignal
from daas.model.line import Line, Restriction

LOOK_AHEAD = 180.0  # s before its start from which a restriction binds, so that braking is in time


def restrictions_on(line: Line, by_chainage: Iterable[Restriction]) -> tuple[Restriction, ...]:
    """From chainage to the positions of a line in one direction."""
    ends = ((sorted((line.chainage(r.start), line.chainage(r.end))), r) for r in by_chainage)
    return tuple(replace(r, start=start, end=end) for (start, end), r in ends)


def untimed(line: Line) -> Line:
    """Without the restrictions that `in_force` takes by the clock."""
    return replace(line, restrictions=()) if line.restrictions else line


def in_force(line: Line, orders: Orders, wall: float, due: float) -> Orders:
    """The adhesion, and the restrictions of the orders and the line that bind until `due`.

    Both times are Unix seconds.
    """
    last = max(due, wall + LOOK_AHEAD)
    binding = [r for r in orders.restrictions.values() if r.in_force(wall, last)]
    binding += restrictions_on(line, (r for r in line.restrictions if r.in_force(wall, last)))
    numbered = {str(number): restriction for number, restriction in enumerate(binding)}
    return Orders(numbered, orders.low_adhesion)


def signals_ahead(line: Line, orders: Orders, position: float) -> list[RedSignal]:
    """Those beyond a position, the nearest first, on a line in the direction of travel."""
    placed = (RedSignal(line.chainage(s.position), s.clears_at) for s in orders.signals)
    return sorted((s for s in placed if s.position > position), key=lambda s: s.position)
