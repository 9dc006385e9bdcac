"""What the trial saved against the baseline.

What is compared is each run's energy beyond its own optimum. That already allows for its running
time, load, restrictions and holds; `estimate` takes out what still goes with the time.
"""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Literal, TypeAlias, TypeVar

import msgspec
import numpy as np

from daas.analysis.replay.comparison.estimate import Sample, estimate, half_width
from daas.analysis.replay.results import HaulRow, LogResult, haul_name
from daas.model.units import PERCENT, Array

Key = TypeVar("Key", bound=Hashable)
Groups: TypeAlias = tuple[list[HaulRow], ...]  # the baseline, and the trial
_NAMES = ("baseline", "trial")
_MOSTLY = 0.8  # of each group must be measured, for measured energy to be compared
_UNLIKE_TIMES = 0.05  # between the groups' running times, which is worth a note


class Saving(msgspec.Struct, frozen=True, kw_only=True):
    """Of one run. The bounds are those of the 95 % confidence interval."""

    name: str
    baseline_runs: int
    trial_runs: int
    baseline_time_s: float | None = None  # the means as driven, less the time held
    trial_time_s: float | None = None
    baseline_kwh: float | None = None  # both at the mean time of all runs
    trial_kwh: float | None = None
    saving_kwh: float | None = None
    low_kwh: float | None = None
    high_kwh: float | None = None
    saving_percent: float | None = None  # of the baseline, if that takes energy
    low_percent: float | None = None
    high_percent: float | None = None


class Comparison(Saving, frozen=True, kw_only=True):
    """All hauls together. It has no figures if no haul can be compared."""

    verdict: Literal["saving", "loss", "unclear"]
    energy_source: Literal["measured", "modelled"]
    left_out: int  # runs
    by_haul: list[Saving]
    notes: list[str]


def grouped(results: Sequence[LogResult], divide: int | dt.datetime) -> list[HaulRow]:
    """Puts the results' rows in their groups, and gives them all.

    The baseline is the first so many logs, or else the hauls that left before a moment.
    """

    def group_of(number: int, row: HaulRow) -> str | None:
        if isinstance(divide, int):
            return _NAMES[number >= divide]
        return row.departure and _NAMES[dt.datetime.fromisoformat(row.departure) >= divide]

    for n, result in enumerate(results):
        result.rows = [msgspec.structs.replace(row, group=group_of(n, row)) for row in result.rows]
    return [row for result in results for row in result.rows]


def compare(rows: Sequence[HaulRow]) -> Comparison:
    judged = [row for row in rows if row.whole and not row.too_fast]
    groups = tuple([row for row in judged if row.group == name] for name in _NAMES)
    notes = [
        f"the {name} has no whole haul that can be judged"
        for name, g in zip(_NAMES, groups, strict=True)
        if not g
    ]
    measured = tuple([row for row in g if row.energy_source == "measured"] for g in groups)
    is_measured = all(len(m) > _MOSTLY * len(g) for m, g in zip(measured, groups, strict=True))
    groups = measured if is_measured else groups
    by_day = all(len(set(map(_day, group))) > 1 for group in groups)
    cluster_of: Callable[[HaulRow], Hashable] = _day if by_day else id
    hauls = _shared_hauls(groups, cluster_of)
    groups = tuple([row for row in group if _haul(row) in hauls] for group in groups)
    if hauls:
        whole, *by_haul = _savings(groups, hauls, cluster_of, is_measured)
        notes += _notes(whole, by_day)
    else:
        whole, by_haul = Saving(name="all", baseline_runs=0, trial_runs=0), []
        notes = notes or ["no haul was run twice by each group, on different days"]
    if undated := sum(row.group is None for row in rows):
        notes.append(f"{undated} of the hauls have no date, and so are in neither period")
    low, high = whole.low_kwh or 0.0, whole.high_kwh or 0.0
    return Comparison(
        **msgspec.structs.asdict(whole),
        verdict="saving" if low > 0 else "loss" if high < 0 else "unclear",
        energy_source="measured" if is_measured else "modelled",
        left_out=len(rows) - sum(map(len, groups)),
        by_haul=by_haul,
        notes=notes,
    )


def _day(row: HaulRow) -> Hashable:
    return row.log, (row.departure or "")[:10]


def _haul(row: HaulRow) -> tuple[int, str]:
    """Runs that were held up are compared with one another."""
    return row.haul, haul_name(row) + ", held up" * (row.held_s > 0)


def _shared_hauls(
    groups: Groups, cluster_of: Callable[[HaulRow], Hashable]
) -> dict[tuple[int, str], int]:
    """Those of which each group has enough to show its scatter, numbered in the line's order."""
    clusters = ({(_haul(row), cluster_of(row)) for row in group} for group in groups)
    baseline, trial = (Counter(haul for haul, _ in pairs) for pairs in clusters)
    return _numbered(sorted(haul for haul, count in (baseline & trial).items() if count > 1))


def _numbered(keys: Iterable[Key]) -> dict[Key, int]:
    return {key: number for number, key in enumerate(dict.fromkeys(keys))}


def _savings(
    groups: Groups,
    hauls: dict[tuple[int, str], int],
    cluster_of: Callable[[HaulRow], Hashable],
    is_measured: bool,
) -> list[Saving]:
    """All hauls together, and then each."""
    numbers = [np.array([hauls[_haul(row)] for row in group]) for group in groups]
    counts = np.array([np.bincount(number) for number in numbers])

    def sums(value_of: Callable[[HaulRow], float]) -> Array:
        """By [group, haul]."""
        pairs = zip(numbers, groups, strict=True)
        return np.array([np.bincount(number, [*map(value_of, group)]) for number, group in pairs])

    times = sums(lambda row: row.time_s - row.held_s)
    optima = sums(lambda row: row.optimal_kwh)
    time, optimum = (both.sum(axis=0) / counts.sum(axis=0) for both in (times, optima))
    worth = 1 / (1 / counts).sum(axis=0)  # a haul counts as far as both groups ran it
    weights = np.vstack((worth / worth.sum(), np.eye(len(hauls))))
    steepest = max(float(weights[0] @ np.abs(optimum) / (weights[0] @ time)), 1e-6)
    estimates = []
    for number, group in zip(numbers, groups, strict=True):
        clusters = _numbered(map(cluster_of, group))
        sample = Sample(
            number,
            np.array([clusters[cluster_of(row)] for row in group]),
            np.array([row.time_s - row.held_s for row in group]) - time[number],
            np.array(
                [row.avoidable_kwh - row.unexplained_kwh * (not is_measured) for row in group]
            ),
        )
        estimates.append(estimate(sample, weights, steepest))
    first, second = estimates
    before, after = (one.mean + weights @ optimum for one in estimates)
    base = np.where(before > 0, before, np.nan)
    saving, width = before - after, half_width(first, second)
    percent = saving / base / PERCENT
    percent_width = half_width(first, second, np.nan_to_num(after / base)) / base / PERCENT
    baseline_time, trial_time = times / counts @ weights.T
    figures = {
        "baseline_time_s": baseline_time,
        "trial_time_s": trial_time,
        "baseline_kwh": before,
        "trial_kwh": after,
        "saving_kwh": saving,
        "low_kwh": saving - width,
        "high_kwh": saving + width,
        "saving_percent": percent,
        "low_percent": percent - percent_width,
        "high_percent": percent + percent_width,
    }
    runs = np.column_stack((counts.sum(axis=1), counts)).T.tolist()
    return [
        Saving(
            name=name,
            baseline_runs=runs[n][0],
            trial_runs=runs[n][1],
            **{
                key: None if np.isnan(v[n]) else round(float(v[n]), 4) for key, v in figures.items()
            },
        )
        for n, name in enumerate(["all", *(name for _, name in hauls)])
    ]


def _notes(whole: Saving, by_day: bool) -> Iterable[str]:
    if not by_day:
        yield "a group is one day of one log, so the interval does not allow for other days"
    slower = (whole.trial_time_s or 1.0) / (whole.baseline_time_s or 1.0) - 1
    if abs(slower) > _UNLIKE_TIMES:
        unlike = f"{abs(slower):.0%} {'longer' if slower > 0 else 'shorter'}"
        yield f"the trial's running times are {unlike}, so much rests on the correction for that"
