"""A campaign's figures, by kind of railway."""

import statistics
from collections.abc import Sequence

import msgspec

from daas.analysis.campaign.railways import KINDS
from daas.analysis.campaign.trial import RailwayResult
from daas.simulation.working import PUNCTUAL, HaulResult

POOR = 0.4  # of the possible saving


class Figures(msgspec.Struct, frozen=True, kw_only=True):
    railways: int
    hauls: int
    median_saving_share: float | None
    share_under_40_percent: float | None  # of the railways
    worse_than_cruise: int
    share_within_2_s: float | None
    located_share_within_2_s: float | None  # where the bus gives the position
    speed_alone_share_within_2_s: float | None  # after the first haul, which teaches the wheel
    changes_per_minute: float | None
    hauls_over_a_limit: int
    unfinished: int  # railways on which a train stalled, or did not reach its stop


def summarise(results: Sequence[RailwayResult]) -> dict[str, Figures]:
    groups = {kind: [r for r in results if r.kind == kind] for kind in KINDS} | {"all": results}
    return {name: _figures(group) for name, group in groups.items() if group}


def _figures(results: Sequence[RailwayResult]) -> Figures:
    hauls = [haul for result in results for haul in result.hauls]
    located = [haul for result in results if not result.speed_alone for haul in result.hauls]
    alone = [h for result in results if result.speed_alone for h in result.hauls if h.haul > 1]
    shares = [result.saving_share for result in results if result.saving_share is not None]
    minutes = sum(haul.time_s for haul in hauls) / 60
    return Figures(
        railways=len(results),
        hauls=len(hauls),
        median_saving_share=statistics.median(shares) if shares else None,
        share_under_40_percent=statistics.fmean(s < POOR for s in shares) if shares else None,
        worse_than_cruise=sum(share < 0 for share in shares),
        share_within_2_s=_punctual(hauls),
        located_share_within_2_s=_punctual(located),
        speed_alone_share_within_2_s=_punctual(alone),
        changes_per_minute=sum(haul.advice_changes for haul in hauls) / minutes if hauls else None,
        hauls_over_a_limit=sum(haul.overspeed_kmh > 0 for haul in hauls),
        unfinished=sum(result.planned_kwh is None for result in results),
    )


def _punctual(hauls: Sequence[HaulResult]) -> float | None:
    return statistics.fmean(abs(h.arrival_error_s) <= PUNCTUAL for h in hauls) if hauls else None
