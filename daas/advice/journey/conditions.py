"""Which restrictions are in force, and which red signals are ahead."""

from dataclasses import replace

from daas.advice.memory import Orders, RedSignal
from daas.model.line import Line

LOOK_AHEAD = 180.0  # s before its start from which a restriction binds, so that braking is in time


def untimed(line: Line) -> Line:
    """Without the restrictions that `in_force` takes by the clock."""
    return replace(line, restrictions=()) if line.restrictions else line


def in_force(line: Line, orders: Orders, wall: float, due: float) -> Orders:
    """The adhesion, and the restrictions of the orders and the line that bind until `due`.

    Both times are Unix seconds.
    """
    last = max(due, wall + LOOK_AHEAD)
    binding = [r for r in orders.restrictions.values() if r.in_force(wall, last)]
    for restriction in line.restrictions:
        if restriction.in_force(wall, last):
            start, end = sorted(map(line.chainage, (restriction.start, restriction.end)))
            binding.append(replace(restriction, start=start, end=end))
    numbered = {str(number): restriction for number, restriction in enumerate(binding)}
    return Orders(numbered, orders.low_adhesion)


def signals_ahead(line: Line, orders: Orders, position: float) -> list[RedSignal]:
    """Those beyond a position, the nearest first, on a line in the direction of travel."""
    placed = (RedSignal(line.chainage(s.position), s.clears_at) for s in orders.signals)
    return sorted((s for s in placed if s.position > position), key=lambda s: s.position)
