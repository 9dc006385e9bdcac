"""What a survey found, as `daas survey --json` prints it. Positions count from the first stop."""

import msgspec


class Stop(msgspec.Struct, frozen=True):
    name: str
    position_m: int
    stood: int  # runs; 0 at an end of the line that no train was seen to stand at
    passed: int  # with those that stood
    stand_s: int | None  # the median


class Hold(msgspec.Struct, frozen=True):
    """Where trains stood now and then, as at a signal."""

    position_m: int
    stood: int
    passed: int
    stand_s: int


class Haul(msgspec.Struct, frozen=True):
    start_m: int
    end_m: int
    highest_seen_kmh: int | None
    run_time_s: int | None  # the median of the runs that stood at both ends


class Curve(msgspec.Struct, frozen=True):
    start_m: int
    end_m: int
    radius_m: float


class Gradient(msgspec.Struct, frozen=True):
    start_m: int
    end_m: int
    gradient_permille: float
    uncertainty_permille: float  # two standard deviations


class RunSummary(msgspec.Struct, frozen=True):
    log: str
    start_m: int
    end_m: int


class Survey(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = 1
    length_m: int
    limit_kmh: float | None  # the user's
    stops: list[Stop]
    holds: list[Hold]
    hauls: list[Haul]
    curves: list[Curve]
    gradients: list[Gradient]
    runs: list[RunSummary]
    warnings: list[str]
