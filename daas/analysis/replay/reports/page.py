"""The HTML report: one file, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import groupby
from pathlib import Path

from daas.analysis.replay.reports import listings
from daas.analysis.replay.reports.charts import chart
from daas.analysis.replay.results import Curves
from daas.analysis.replay.summary import CAUSES, Summary, haul_name

_MOST_ROWS = 2000

_METHOD = (
    "The optimum is the least energy for the time that the haul actually took, without driving "
    "margins. Modelled energy is worked out from the speed, the line and the train file. Energy "
    "left in the store counts for what it saves on the next haul."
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
            _tag("p", listings.total_sentence(summary.total), "lead"),
            _tag("p", _METHOD, "aside"),
            *_causes(summary),
            _table(listings.ranking_listing("Hauls by avoidable energy", "Haul", summary.by_haul)),
            _table(
                listings.ranking_listing("Trains by avoidable energy", "Train", summary.by_train)
            ),
            *_figures(curves, len(summary.hauls)),
            *_logs(summary),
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


def _causes(summary: Summary) -> Iterator[str]:
    causes = dict(zip(CAUSES.values(), summary.total.causes_kwh.values(), strict=True))
    most = max(*causes.values(), 0.05 * abs(summary.total.net_kwh), 1e-9)
    yield f'{_tag("h2", "Where it arose")}<table class="causes">'
    for name, energy in causes.items():
        bar = f'<td><div style="width:{max(energy, 0) / most:.1%}"></div></td>'
        yield f"<tr>{_tag('td', name)}{_tag('td', f'{energy:z,.2f} kWh')}{bar}</tr>"
    yield "</table>"


def _figures(curves: Sequence[Curves], hauls: int) -> Iterator[str]:
    some = f"The {len(curves)} runs with most to gain" if len(curves) < hauls else "The runs"
    yield _tag("h2", f"{some}, against the optimum")
    keys = (_tag("span", name, f"key {name}") for name in ("driven", "optimal", "limit"))
    yield f'<p>{"".join(keys)}</p><div class="pair">'
    for one in curves:
        row = one.row
        coast, optimal_coast = one.coasts_after
        when = (row.departure or "")[:19].replace("T", " ") or f"at {row.start_s:.0f} s"
        figures = (
            f"{row.time_s:.1f} s. {row.net_kwh:z.2f} kWh {row.energy_source}, "
            f"{row.optimal_kwh:z.2f} optimal. Traction ended after {coast:.0f} m, "
            f"in the optimum after {optimal_coast:.0f} m."
        )
        yield f"<figure><figcaption>{_tag('b', haul_name(row))} "
        yield f"{_tag('span', f'{row.vehicle}, {when}', 'aside')}{_tag('p', figures)}</figcaption>"
        speeds = {"limit": one.limit, "driven": one.speed, "optimal": one.optimal_speed}
        fastest = max(one.speed[1].max(), one.optimal_speed[1].max(), one.limit[1].max())
        yield chart("Speed, km/h", speeds, 1.05 * fastest, 200)
        if one.capacity_kwh:
            stores = {"driven": one.stored, "optimal": one.optimal_stored}
            yield chart(f"Store, kWh ({one.store_source})", stores, one.capacity_kwh, 120)
        yield "</figure>"
    yield "</div>"


def _logs(summary: Summary) -> Iterator[str]:
    yield _tag("h2", "Haul by haul")
    for log, group in groupby(summary.hauls[:_MOST_ROWS], lambda row: row.log):
        rows = list(group)
        yield _table(listings.haul_listing(log, rows), "h3")
        yield from (_tag("p", note, "aside") for note in listings.notes_of(rows))
    if len(summary.hauls) > _MOST_ROWS:
        yield _tag("p", f"These are the first {_MOST_ROWS}. A CSV report has them all.", "aside")
