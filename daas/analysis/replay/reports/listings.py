"""A summary as listings of text, for the terminal and the HTML report, and as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from daas.analysis.replay.results import HaulRow
from daas.analysis.replay.summary import CAUSES, Total, haul_name

_WORTH_NAMING = 0.02  # of a haul's energy: the optimum itself is good to about half of this


class Listing(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: list[list[str]]


def _shown(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def _main_cause(row: HaulRow) -> str:
    if row.avoidable_kwh <= _WORTH_NAMING * abs(row.net_kwh):
        return "–"
    return CAUSES[max(CAUSES, key=lambda field: getattr(row, field))]


def haul_listing(title: str, rows: Sequence[HaulRow]) -> Listing:
    columns = (
        *("Haul", "Time, s", "Late, s", "Net, kWh", "Energy", "Optimal, kWh", "Avoidable, kWh"),
        *("Mostly", "Over, km/h", "Followed"),
    )
    cells = [
        [
            haul_name(row) + " *" * bool(row.note),
            f"{row.time_s:.1f}",
            _shown(row.arrival_error_s, "+z.1f"),
            f"{row.net_kwh:z.2f}",
            row.energy_source,
            f"{row.optimal_kwh:z.2f}",
            f"{row.avoidable_kwh:z.2f}",
            _main_cause(row),
            f"{row.overspeed_kmh:.1f}",
            _shown(row.advice_followed, ".0%"),
        ]
        for row in rows
    ]
    return Listing(title, columns, cells)


def notes_of(rows: Sequence[HaulRow]) -> list[str]:
    return [f"* Haul {row.haul} at {row.start_s:.0f} s: {row.note}." for row in rows if row.note]


def ranking_listing(title: str, what: str, totals: Sequence[Total]) -> Listing:
    priced = any(total.avoidable_cost is not None for total in totals)
    columns = (what, "Runs", "Net, kWh", "Avoidable, kWh", "Per run", *["Cost"] * priced)
    cells = [
        [
            total.name,
            str(total.runs),
            f"{total.net_kwh:z.1f}",
            f"{total.avoidable_kwh:z.2f}",
            f"{total.avoidable_kwh / total.runs:z.2f}",
            *[_shown(total.avoidable_cost, "z,.2f")] * priced,
        ]
        for total in totals
    ]
    return Listing(title, columns, cells)


def total_sentence(total: Total) -> str:
    share = f" ({total.avoidable_kwh / total.net_kwh:z.1%})" if total.net_kwh > 0 else ""
    cost = "" if total.avoidable_cost is None else f", which cost {total.avoidable_cost:z,.2f}"
    hauls = "1 haul" if total.runs == 1 else f"{total.runs} hauls"
    return (
        f"{hauls} took {total.net_kwh:z,.1f} kWh. In the same running times, "
        f"{total.avoidable_kwh:z,.1f} kWh{share} was avoidable{cost}."
    )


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
