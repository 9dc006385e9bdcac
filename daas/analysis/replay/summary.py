"""The results of many logs together: what there is to gain, where, and how sure that is."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import msgspec

from daas.analysis.replay.comparison.groups import Comparison
from daas.analysis.replay.places import Place, places_of
from daas.analysis.replay.results import HaulRow, LogResult, haul_name

# The avoidable energy by what the driver did: the field less its unit, and a report's words.
DRIVING = {
    "coasted_late": "coasted late",
    "high_peak": "peak speed too high",
    "uneven_speed": "uneven speed",
    "hard_braking": "hard braking",
    "gentle_changes": "gentle starts and stops",
    "other_causes": "no clear cause",
    "unexplained": "not in the model",
}
# The same energy by where it went.
_SINKS = ("coasted_late", "friction_braking", "store_overflow", "other_driving", "unexplained")

_HUMAN = 0.04  # of the energy: by so much a simulated driver who follows advice misses its plan
_UNCALIBRATED = 0.15  # of a saving, for a train's mass and resistance


class Total(msgspec.Struct, frozen=True):
    name: str
    runs: int
    net_kwh: float
    optimal_kwh: float
    avoidable_kwh: float
    avoidable_cost: float | None
    causes_kwh: dict[str, float]
    driving_kwh: dict[str, float]
    advice_saving_kwh: float
    advice_saving_cost: float | None
    held_runs: int
    held_up_kwh: float


class Certainty(msgspec.Struct, frozen=True, kw_only=True):
    advice_saving_low_kwh: float
    advice_saving_high_kwh: float
    share_measured: float  # of the hauls
    share_unexplained: float | None  # of their measured energy
    gradients_known: bool
    left_out: int  # movements
    share_left_out: float
    share_doubtful: float  # of the running time
    too_fast: int  # hauls


class Failure(msgspec.Struct, frozen=True):
    log: str
    error: str


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = 1
    hauls: list[HaulRow]
    total: Total
    certainty: Certainty
    by_haul: list[Total]  # most avoidable energy first
    by_train: list[Total]
    held_at: list[Place]
    comparison: Comparison | None
    failed: list[Failure]
    warnings: list[str]


def summarise(
    results: Sequence[LogResult], price: float | None, comparison: Comparison | None
) -> Summary:
    """`price` is that of a kWh."""
    rows = [row for result in results for row in result.rows]

    def ranking(name_of: Callable[[HaulRow], str]) -> list[Total]:
        groups = defaultdict(list)
        for row in rows:
            groups[name_of(row)].append(row)
        totals = (_total(name, group, price) for name, group in groups.items())
        return sorted(totals, key=lambda one: -one.avoidable_kwh)

    return Summary(
        hauls=rows,
        total=_total("all", rows, price),
        certainty=_certainty(rows, results),
        by_haul=ranking(haul_name),
        by_train=ranking(lambda row: row.vehicle),
        held_at=places_of((hold for result in results for hold in result.holds), rows),
        comparison=comparison,
        failed=[Failure(result.log, result.error) for result in results if result.error],
        warnings=[warning for result in results for warning in result.warnings],
    )


def _total(name: str, rows: Sequence[HaulRow], price: float | None) -> Total:
    def added(part: str) -> float:
        return round(sum((getattr(row, f"{part}_kwh") for row in rows), 0.0), 4)

    def cost(part: str) -> float | None:
        return None if price is None else round(added(part) * price, 4)

    return Total(
        name=name,
        runs=len(rows),
        net_kwh=added("net"),
        optimal_kwh=added("optimal"),
        avoidable_kwh=added("avoidable"),
        avoidable_cost=cost("avoidable"),
        causes_kwh={part: added(part) for part in _SINKS},
        driving_kwh={part: added(part) for part in DRIVING},
        advice_saving_kwh=added("advice_saving"),
        advice_saving_cost=cost("advice_saving"),
        held_runs=sum(row.held_s > 0 for row in rows),
        held_up_kwh=added("held_up"),
    )


def _certainty(rows: Sequence[HaulRow], results: Sequence[LogResult]) -> Certainty:
    """The errors of a model are the same from haul to haul, so the range does not narrow."""
    left_out = sum(result.left_out for result in results)
    measured = [row for row in rows if row.energy_source == "measured"]
    metered = sum(abs(row.net_kwh) for row in measured)
    unexplained = sum(row.unexplained_kwh for row in measured) / metered if metered else None
    saving = sum(row.advice_saving_kwh for row in rows)
    doubt = abs(saving) * max(_UNCALIBRATED, abs(unexplained or 0.0))
    missed = _HUMAN * sum(abs(row.net_kwh) for row in rows if row.advice_saving_kwh)
    unseen = sum(max(row.advice_saving_kwh, 0) * row.doubtful_s / row.time_s for row in rows)
    time = max(sum(row.time_s for row in rows), 1.0)
    return Certainty(
        advice_saving_low_kwh=round(saving - doubt - missed - unseen, 4),
        advice_saving_high_kwh=round(saving + doubt, 4),
        share_measured=round(len(measured) / max(len(rows), 1), 4),
        share_unexplained=None if unexplained is None else round(unexplained, 4),
        gradients_known=not any(result.level for result in results),
        left_out=left_out,
        share_left_out=round(left_out / max(left_out + len(rows), 1), 4),
        share_doubtful=round(sum(row.doubtful_s for row in rows) / time, 4),
        too_fast=sum(row.too_fast for row in rows),
    )
