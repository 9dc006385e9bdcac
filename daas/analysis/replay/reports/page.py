"""The HTML report: one file, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import groupby
from pathlib import Path

from daas.analysis.replay.reports import listings
from daas.analysis.replay.reports.charts import chart
from daas.analysis.replay.reports.findings import findings_of
from daas.analysis.replay.results import Curves, haul_name
from daas.analysis.replay.summary import DRIVING, Summary

_MOST_ROWS = 2000
_MOST_PLACES = 30

_METHOD = (
    "Every run is set against plans for the time that it actually took, held up as it was. The "
    "advice's plan keeps margins to the limits and on the brake; the optimum keeps none, and no "
    "driver reaches it. A stand on the way, or a deep slowing that no limit explains, is taken as "
    "imposed on the driver, with its braking. A cause is what mending that one thing in the run "
    "saves, at the same running time. Energies are in kWh; what is left in a store counts for "
    "what it saves on the next haul."
)


def page(title: str, summary: Summary, curves: Sequence[Curves]) -> str:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
            _tag("title", title),
            f"<style>\n{style}</style>\n</head>\n<body>",
            _tag("h1", title),
            *_findings(summary),
            *(_details(summary, curves) if summary.hauls else ()),
            *_list("Logs that could not be read", [failure.error for failure in summary.failed]),
            *_list("Warnings", summary.warnings),
            "</body>\n</html>\n",
        ]
    )


def _tag(name: str, text: str, kind: str = "") -> str:
    """All text goes through here."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _table(listing: listings.Listing, heading: str = "h2") -> str:
    def row(cell: str, texts: Iterable[str]) -> str:
        return f"<tr>{''.join(_tag(cell, text) for text in texts)}</tr>"

    rows = "\n".join([row("th", listing.columns), *(row("td", cells) for cells in listing.rows)])
    return f"<section>{_tag(heading, listing.title)}<table>\n{rows}\n</table></section>"


def _list(title: str, texts: Sequence[str]) -> Iterator[str]:
    if texts:
        yield f"{_tag('h2', title)}<ul>{''.join(_tag('li', text) for text in texts)}</ul>"


def _findings(summary: Summary) -> Iterator[str]:
    for number, (headline, details) in enumerate(findings_of(summary)):
        yield _tag("p", headline, "finding" if number else "finding lead")
        if details:
            yield f"<ul>{''.join(_tag('li', detail) for detail in details)}</ul>"


def _details(summary: Summary, curves: Sequence[Curves]) -> Iterator[str]:
    yield _tag("p", _METHOD, "aside")
    if summary.comparison and summary.comparison.by_haul:
        yield _table(listings.comparison_listing(summary.comparison))
    yield from _causes(summary)
    if summary.held_at:
        yield _table(listings.place_listing(summary.held_at[:_MOST_PLACES]))
        yield _tag("p", "Where nearly every run slows, the line file may lack a limit.", "aside")
    if len(summary.hauls) > 1:
        yield _table(listings.ranking_listing("Hauls by avoidable energy", "Haul", summary.by_haul))
    if len(trains := summary.by_train) > 1:
        yield _table(listings.ranking_listing("Trains by avoidable energy", "Train", trains))
    yield from _figures(curves, len(summary.hauls))
    yield from _logs(summary)


def _causes(summary: Summary) -> Iterator[str]:
    causes = {DRIVING[part]: energy for part, energy in summary.total.driving_kwh.items()}
    if not summary.certainty.share_measured:
        del causes[DRIVING["unexplained"]]
    most = max(*causes.values(), 0.05 * abs(summary.total.net_kwh), 1e-9)
    yield f'{_tag("h2", "Causes of the avoidable energy")}<table class="causes">'
    for name, energy in causes.items():
        bar = f'<td><div style="width:{max(energy, 0) / most:.1%}"></div></td>'
        yield f"<tr>{_tag('td', name)}{_tag('td', f'{energy:z,.2f} kWh')}{bar}</tr>"
    yield "</table>"


def _figures(curves: Sequence[Curves], hauls: int) -> Iterator[str]:
    some = f"The {len(curves)} runs with most to gain" if len(curves) < hauls else "The runs"
    yield _tag("h2", f"{some}, against the optimum")
    names = ("driven", "optimal", "limit", *["held"] * any(one.holds for one in curves))
    keys = (_tag("span", name, f"key {name}") for name in names)
    yield f'<p>{"".join(keys)}</p><div class="pair">'
    for one in curves:
        row = one.row
        when = (row.departure or "")[:19].replace("T", " ") or f"at {row.start_s:.0f} s"
        figures = _caption(one)
        yield f"<figure><figcaption>{_tag('b', haul_name(row))} "
        yield f"{_tag('span', f'{row.vehicle}, {when}', 'aside')}{_tag('p', figures)}</figcaption>"
        speeds = {"limit": one.limit, "driven": one.speed, "optimal": one.optimal_speed}
        fastest = max(one.speed[1].max(), one.optimal_speed[1].max(), one.limit[1].max())
        yield chart("Speed, km/h", speeds, 1.05 * fastest, 200, one.holds)
        if one.capacity_kwh:
            stores = {"driven": one.stored, "optimal": one.optimal_stored}
            yield chart(
                f"Store, kWh ({one.store_source})", stores, one.capacity_kwh, 120, one.holds
            )
        yield "</figure>"
    yield "</div>"


def _caption(curves: Curves) -> str:
    row, (coast, optimal_coast) = curves.row, curves.coasts_after
    text = (
        f"{row.time_s:.1f} s, {row.net_kwh:z.2f} kWh {row.energy_source}. "
        f"Advice would save {row.advice_saving_kwh:z.2f}, the optimum "
        f"{row.avoidable_kwh - row.unexplained_kwh:z.2f}."
    )
    if cause := listings.main_cause(row):
        text += f" Mostly: {cause}."
    if cause == DRIVING["coasted_late"] and coast > optimal_coast:
        text += f" Traction ended after {coast:.0f} m, in the optimum after {optimal_coast:.0f} m."
    return f"{text} Note: {row.note}." if row.note else text


def _logs(summary: Summary) -> Iterator[str]:
    yield _tag("h2", "Haul by haul")
    for log, group in groupby(summary.hauls[:_MOST_ROWS], lambda row: row.log):
        rows = list(group)
        yield _table(listings.haul_listing(log, rows), "h3")
        yield from (_tag("p", note, "aside") for note in listings.notes_of(rows))
    if len(summary.hauls) > _MOST_ROWS:
        yield _tag("p", f"These are the first {_MOST_ROWS}. A CSV report has them all.", "aside")
