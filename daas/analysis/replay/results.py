"""What a replay finds. The field names are those of the JSON and CSV reports."""

from typing import Literal

import msgspec

from daas.model.units import Array


class HaulRow(msgspec.Struct, frozen=True, kw_only=True):
    log: str
    vehicle: str
    trip: str | None
    haul: int
    from_stop: str
    to_stop: str
    start_s: float  # from the beginning of the log
    departure: str | None  # ISO 8601, if the log knows the time of day
    time_s: float
    scheduled_s: float | None
    arrival_error_s: float | None
    net_kwh: float
    energy_source: Literal["measured", "modelled"]
    litres: float | None
    optimal_kwh: float
    avoidable_kwh: float
    coasted_late_kwh: float
    friction_braking_kwh: float
    store_overflow_kwh: float
    other_driving_kwh: float
    unexplained_kwh: float
    coast_from_m: float
    optimal_coast_from_m: float
    overspeed_kmh: float
    overspeed_s: float
    advice_followed: float | None
    advice_source: Literal["recorded", "shadow", "replayed"] | None
    note: str
    # Later columns come last, so that the earlier ones keep their places in a CSV report.
    advice_saving_kwh: float
    held_up_kwh: float
    held_s: float
    uneven_speed_kwh: float
    high_peak_kwh: float
    hard_braking_kwh: float
    gentle_changes_kwh: float
    other_causes_kwh: float
    doubtful_s: float
    whole: bool
    too_fast: bool
    group: Literal["baseline", "trial"] | None = None


def haul_name(row: HaulRow) -> str:
    return f"{row.haul}: {row.from_stop} – {row.to_stop}"


class HoldRow(msgspec.Struct, frozen=True):
    haul: str  # its name
    position_m: float
    stood: bool
    held_s: float
    held_up_kwh: float


class Curves(msgspec.Struct, frozen=True):
    """A haul's plots. Each array is by [(m from the first stop, km/h or kWh), point]."""

    row: HaulRow
    limit: Array
    speed: Array
    optimal_speed: Array
    stored: Array
    optimal_stored: Array
    capacity_kwh: float
    store_source: str
    coasts_after: tuple[float, float]  # m, in the run and in the optimum
    holds: list[tuple[float, float]]  # m, from and to


class LogResult(msgspec.Struct):
    log: str
    rows: list[HaulRow] = []
    curves: list[Curves] = []  # of the hauls with the most avoidable energy
    holds: list[HoldRow] = []
    left_out: int = 0  # movements that were no haul
    level: bool = False  # a haul was on a line with no gradients
    warnings: list[str] = []
    error: str | None = None
    seconds: float = 0.0  # that the log spans


MOST_CURVES = 40


def worst(curves: list[Curves]) -> list[Curves]:
    return sorted(curves, key=lambda c: (-c.row.avoidable_kwh, c.row.log, c.row.start_s))[
        :MOST_CURVES
    ]
