"""Checks on the numbers that commands are given."""

from daas.errors import BadInputError


def within(flag: str, value: float, low: float, high: float, unit: str = "") -> float:
    """The value, unless it is NaN or out of range."""
    if not low <= value <= high:
        raise BadInputError(
            f"{flag}: {value:g} is not between {low:g} and {high:g} {unit}".rstrip()
        )
    return value
