"""The results of many logs together, and which hauls and trains have most to gain."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import msgspec

from daas.analysis.replay.results import HaulRow, LogResult

# The parts of the avoidable energy: the field, and what a report calls it.
CAUSES = {
    "coasted_late_kwh": "coasted late",
    "friction_braking_kwh": "friction braking",
    "store_overflow_kwh": "store overflow",
    "other_driving_kwh": "other driving",
    "unexplained_kwh": "not in the model",
}


class Total(msgspec.Struct, frozen=True):
    name: str
    runs: int
    net_kwh: float
    optimal_kwh: float
    avoidable_kwh: float
    avoidable_cost: float | None
    causes_kwh: dict[str, float]


class Failure(msgspec.Struct, frozen=True):
    log: str
    error: str


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = 1
    hauls: list[HaulRow]
    total: Total
    by_haul: list[Total]  # most avoidable energy first
    by_train: list[Total]
    failed: list[Failure]
    warnings: list[str]


def summarise(results: Sequence[LogResult], price: float | None) -> Summary:
    """`price` is that of a kWh."""
    rows = [row for result in results for row in result.rows]

    def total(name: str, rows: Sequence[HaulRow]) -> Total:
        def added(field: str) -> float:
            return round(sum((getattr(row, field) for row in rows), 0.0), 4)

        avoidable = added("avoidable_kwh")
        cost = None if price is None else round(avoidable * price, 4)
        causes = {field.removesuffix("_kwh"): added(field) for field in CAUSES}
        return Total(
            name, len(rows), added("net_kwh"), added("optimal_kwh"), avoidable, cost, causes
        )

    def ranking(name_of: Callable[[HaulRow], str]) -> list[Total]:
        groups = defaultdict(list)
        for row in rows:
            groups[name_of(row)].append(row)
        totals = (total(name, group) for name, group in groups.items())
        return sorted(totals, key=lambda one: -one.avoidable_kwh)

    return Summary(
        hauls=rows,
        total=total("all", rows),
        by_haul=ranking(haul_name),
        by_train=ranking(lambda row: row.vehicle),
        failed=[Failure(result.log, result.error) for result in results if result.error],
        warnings=[warning for result in results for warning in result.warnings],
    )


def haul_name(row: HaulRow) -> str:
    return f"{row.haul}: {row.from_stop} – {row.to_stop}"
