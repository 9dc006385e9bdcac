"""A summary as listings of text, for the terminal and the HTML report, and as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from daas.analysis.replay.comparison.groups import Comparison
from daas.analysis.replay.places import Place
from daas.analysis.replay.results import HaulRow, haul_name
from daas.analysis.replay.summary import DRIVING, Total

_WORTH_NAMING = 0.02  # of a haul's energy: the optimum itself is good to about half of this


class Listing(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: list[list[str]]


def _shown(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def main_cause(row: HaulRow) -> str | None:
    if row.avoidable_kwh <= _WORTH_NAMING * abs(row.net_kwh):
        return None
    return DRIVING[max(DRIVING, key=lambda part: getattr(row, f"{part}_kwh"))]


def haul_listing(title: str, rows: Sequence[HaulRow]) -> Listing:
    columns = (
        *("Haul", "Time, s", "Late, s", "Net, kWh", "Advice saves", "Avoidable", "Mostly"),
        *("Held up", "Over, km/h", "Followed"),
    )
    cells = [
        [
            haul_name(row) + " *" * bool(row.note),
            f"{row.time_s:.1f}",
            _shown(row.arrival_error_s, "+z.1f"),
            f"{row.net_kwh:z.2f}",
            f"{row.advice_saving_kwh:z.2f}",
            f"{row.avoidable_kwh:z.2f}",
            main_cause(row) or "–",
            _shown(row.held_up_kwh if row.held_s else None, "z.2f"),
            f"{row.overspeed_kmh:.1f}",
            _shown(row.advice_followed, ".0%"),
        ]
        for row in rows
    ]
    return Listing(title, columns, cells)


def notes_of(rows: Sequence[HaulRow]) -> list[str]:
    return [f"* Haul {row.haul} at {row.start_s:z.0f} s: {row.note}." for row in rows if row.note]


def ranking_listing(title: str, what: str, totals: Sequence[Total]) -> Listing:
    priced = any(total.avoidable_cost is not None for total in totals)
    columns = (
        *(what, "Runs", "Net, kWh", "Advice saves", *["Its worth"] * priced),
        *("Avoidable", "Per run", "Held up"),
    )
    cells = [
        [
            total.name,
            str(total.runs),
            f"{total.net_kwh:z,.1f}",
            f"{total.advice_saving_kwh:z,.2f}",
            *[_shown(total.advice_saving_cost, "z,.2f")] * priced,
            f"{total.avoidable_kwh:z,.2f}",
            f"{total.avoidable_kwh / total.runs:z.2f}",
            _shown(total.held_up_kwh if total.held_runs else None, "z,.2f"),
        ]
        for total in totals
    ]
    return Listing(title, columns, cells)


def place_listing(places: Sequence[Place]) -> Listing:
    columns = ("Haul", "At, m", "Runs", "Stands", "Slowings", "Mean time, s", "Cost, kWh")
    cells = [
        [
            place.haul,
            f"{place.position_m:z,.0f}",
            *map(str, (place.runs, place.stands, place.holds - place.stands)),
            f"{place.held_s / place.holds:.0f}",
            f"{place.held_up_kwh:z,.2f}",
        ]
        for place in places
    ]
    return Listing("Where trains are held most", columns, cells)


def comparison_listing(comparison: Comparison) -> Listing:
    columns = ("Haul", "Runs", "Time, s", "kWh at equal time", "Saving, %", "95 % interval")
    cells = [
        [
            one.name,
            f"{one.baseline_runs} / {one.trial_runs}",
            f"{one.baseline_time_s:.1f} / {one.trial_time_s:.1f}",
            f"{one.baseline_kwh:z.2f} / {one.trial_kwh:z.2f}",
            _shown(one.saving_percent, "z.1f"),
            f"{_shown(one.low_percent, 'z.1f')} to {_shown(one.high_percent, 'z.1f')}",
        ]
        for one in (*comparison.by_haul, comparison)
    ]
    return Listing("Baseline / trial, by haul", columns, cells)


def csv_text(rows: Sequence[HaulRow]) -> str:
    """With a byte-order mark, without which Excel garbles names."""
    text = io.StringIO("\ufeff")
    text.seek(1)
    writer = csv.writer(text)
    writer.writerow(HaulRow.__struct_fields__)
    writer.writerows(map(_inert, msgspec.structs.astuple(row)) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@")
    return f"'{cell}" if is_formula else cell
