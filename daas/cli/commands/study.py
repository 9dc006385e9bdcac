"""`daas study`: the planning studies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from daas.analysis.studies.card import CARD_COLUMNS, card_page, card_rows
from daas.analysis.studies.compare import study_methods
from daas.analysis.studies.front import study_front
from daas.analysis.studies.recipes import parse_recipe
from daas.analysis.studies.runs import fastest_times, usual_time
from daas.analysis.studies.storage import SIZES, USUAL_EFFICIENCY, study_storage
from daas.analysis.studies.tariff import Tariff
from daas.analysis.studies.timetable import study_timetable
from daas.api.arguments import within
from daas.api.hauls import heating_limit, running_time
from daas.api.plans import headline, public_plan
from daas.cli.haul_options import (
    HaulOption,
    HeatingOption,
    LineOption,
    LoadOption,
    PlotOption,
    TrainOption,
    read_haul,
)
from daas.cli.output import JsonOption, console, print_json, print_table, progress
from daas.cli.read_option import ReadOption
from daas.cli.study_output import print_rows, route_of
from daas.errors import BadInputError
from daas.formats.limits import RUN_TIME
from daas.formats.timetables.csv_writer import write_timetable
from daas.model.units import KW, KWH, PERCENT
from daas.planning.haul import Haul
from daas.planning.methods import METHODS

command = typer.Typer(help="Planning studies.", no_args_is_help=True)

_LONGEST = 1.5  # of the fastest time: where the front ends, unless told

_Time = Annotated[
    float | None, typer.Option("--time", help="The running time, s. Default: the fastest + 10 %.")
]
_First = Annotated[int | None, typer.Option("--haul", help="Only this haul. Default: all.")]
_Last = Annotated[int | None, typer.Option("--last-haul", help="The hauls up to this one.")]
_Price = Annotated[
    float | None, typer.Option("--tariff", help="The price of a kWh drawn, or a litre of fuel.")
]
_FeedIn = Annotated[
    float | None, typer.Option("--feed-in", help="Paid for a kWh fed back. Default: the tariff.")
]


def _tariff(price: float | None, feed_in: float | None) -> Tariff | None:
    if price is None:
        if feed_in is not None:
            raise BadInputError("--feed-in: give the price of a kWh drawn too, with --tariff")
        return None
    within("--tariff", price, 1e-6, 1e6)
    return Tariff(price, price if feed_in is None else within("--feed-in", feed_in, 0, price))


def _read_hauls(
    line: Path,
    train: Path,
    first: int | None,
    last: int | None,
    load_t: float | None,
    read: list[str] | None,
) -> list[Haul]:
    one = read_haul(line, train, 1 if first is None else first, load_t, read)
    last = (one.line.hauls if first is None else first) if last is None else last
    within("--last-haul", last, first or 1, one.line.hauls)
    return [Haul.numbered(one.line, one.train, number) for number in range(first or 1, last + 1)]


def _time_for(hauls: Sequence[Haul], time: float | None) -> float:
    return running_time(time) or usual_time(hauls)


def _draw(path: Path | None, figure: Callable[[Any], Any]) -> None:
    """`figure` is given the module of plots, which is imported only when one is wanted."""
    if path:
        from daas.analysis import plotting
        from daas.analysis.studies import plots

        plotting.save(figure(plots), path)


@command.command()
def pareto(
    line: LineOption,
    train: TrainOption,
    haul: HaulOption = 1,
    time: _Time = None,
    longest: Annotated[float | None, typer.Option(help="The front's longest time, s.")] = None,
    tariff: _Price = None,
    feed_in: _FeedIn = None,
    max_rms_kn: HeatingOption = None,
    card: Annotated[Path | None, typer.Option(help="Write the regime card here, as HTML.")] = None,
    load_t: LoadOption = None,
    plot: PlotOption = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """A haul's energy against its running time, and the regime card for one time."""
    problem = read_haul(line, train, haul, load_t, read)
    prices, time = _tariff(tariff, feed_in), _time_for([problem], time)
    [fastest] = fastest_times([problem])
    if longest is None:
        longest = max(_LONGEST * fastest, 1.1 * time)
    else:
        within("--longest", longest, time, RUN_TIME.high, "s")
    if card and card.suffix.lower() not in (".html", ".htm"):
        raise BadInputError(f"{card}: the card's name must end in .html")
    with progress("The front", 2) as advance:
        study = study_front(problem, time, longest, heating_limit(max_rms_kn), prices, advance)
    _draw(plot, lambda plots: plots.front_figure(study, route_of([problem])))
    if card:
        card.write_text(card_page(study.plan, headline(study.plan)), encoding="utf-8")
    if as_json:
        result = {"haul": haul, "fastest_s": fastest, "front": study.rows, "points": study.points}
        plan = public_plan(study.plan, "pareto", haul, {}).as_dict()
        del plan["method"], plan["haul"]
        print_json(result | {"chosen": study.chosen, "plan": plan})
    else:
        print_rows(f"{route_of([problem])}: fastest in {fastest:.1f} s", study.rows)
        print_table(headline(study.plan), CARD_COLUMNS, card_rows(study.plan))


@command.command()
def timetable(
    line: LineOption,
    train: TrainOption,
    haul: _First = None,
    last_haul: _Last = None,
    time: _Time = None,
    least_margin_percent: Annotated[float, typer.Option(help="For every haul, of its time.")] = 0,
    tariff: _Price = None,
    feed_in: _FeedIn = None,
    output: Annotated[Path | None, typer.Option(help="Write the timetable here, as CSV.")] = None,
    load_t: LoadOption = None,
    plot: PlotOption = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """Share a total running time among the hauls, for the least energy or cost."""
    hauls = _read_hauls(line, train, haul, last_haul, load_t, read)
    margin = within("--least-margin-percent", least_margin_percent, 0, 100) * PERCENT
    prices, time = _tariff(tariff, feed_in), _time_for(hauls, time)
    if output and output.suffix.lower() != ".csv":
        raise BadInputError(f"{output}: the timetable's name must end in .csv")
    with progress("Hauls", len(hauls)) as advance:
        study = study_timetable(hauls, time, prices, margin, advance)
    _draw(plot, lambda plots: plots.timetable_figure(study, route_of(hauls)))
    if output:
        write_timetable(output, study.timetable, hauls[0].line)
    if as_json:
        print_json({"hauls": study.hauls, "total": study.total, "even_total": study.even_total})
    else:
        print_rows(route_of(hauls), study.hauls)
        print_rows("", [{"sharing": "best"} | study.total, {"sharing": "even"} | study.even_total])


@command.command()
def storage(
    line: LineOption,
    train: TrainOption,
    haul: _First = None,
    last_haul: _Last = None,
    time: _Time = None,
    recipe: Annotated[str | None, typer.Option(help="Size for this run, not the best.")] = None,
    efficiency_percent: Annotated[
        float | None, typer.Option(help="Of the store, each way. Default: the train's own, or 96.")
    ] = None,
    receptivity_percent: Annotated[
        float | None, typer.Option(help="Of the line. Default: that of the train file.")
    ] = None,
    load_t: LoadOption = None,
    plot: PlotOption = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """The store's rational energy and power, and the saving against its size."""
    hauls = _read_hauls(line, train, haul, last_haul, load_t, read)
    if receptivity_percent is not None:
        receptivity = within("--receptivity-percent", receptivity_percent, 0, 100) * PERCENT
        hauls = [replace(h, train=replace(h.train, receptivity=receptivity)) for h in hauls]
    store = hauls[0].train.store
    efficiency = store.efficiency if store else USUAL_EFFICIENCY
    if efficiency_percent is not None:
        efficiency = within("--efficiency-percent", efficiency_percent, 10, 100) * PERCENT
    if recipe is not None and time is not None:
        raise BadInputError("--time: a recipe takes its own time, so give only one of the two")
    run = None if recipe is None else parse_recipe(recipe)
    with progress("Sizes", len(SIZES)) as advance:
        study = study_storage(hauls, _time_for(hauls, time), efficiency, run, advance)
    _draw(plot, lambda plots: plots.storage_figure(study, route_of(hauls)))
    energy, braking, power = study.energy / KWH, study.braking / KWH, study.power / KW
    if as_json:
        rational = {"rational_energy_kwh": energy, "rational_power_kw": power}
        print_json(rational | {"braking_kwh": braking, "hauls": study.hauls, "sizes": study.sizes})
    else:
        console().print(
            f"The rational store holds {energy:.2f} kWh. "
            f"At the DC link it takes {braking:.2f} kWh, at up to {power:.0f} kW."
        )
        print_rows(route_of(hauls), study.hauls)
        taken = hauls[0].train.receptivity / PERCENT
        print_rows(f"By size, where the line takes {taken:g} % of what is offered", study.sizes)


@command.command()
def compare(
    line: LineOption,
    train: TrainOption,
    haul: HaulOption = 1,
    time: _Time = None,
    recipe: Annotated[
        list[str] | None,
        typer.Option(help='Such as "d: 100% to 120 m, 75% to 60 km/h, brake 75%". May repeat.'),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(help="Only this method. May repeat. Default: all.")
    ] = None,
    load_t: LoadOption = None,
    plot: PlotOption = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """Drive every method's plan, and any recipes, on the same simulated train."""
    recipes, methods = [parse_recipe(text) for text in recipe or ()], method or list(METHODS)
    problem = read_haul(line, train, haul, load_t, read)
    time = _time_for([problem], time)
    with progress("Runs", len(methods) + len(recipes)) as advance:
        study = study_methods(problem, time, recipes, methods, advance)
    title = f"{route_of([problem])} in {time:g} s, simulated"
    _draw(plot, lambda plots: plots.comparison_figure(study, problem, title))
    if as_json:
        print_json({"haul": haul, "time_s": time, "runs": study.rows, "refused": study.refused})
    else:
        print_rows(title, study.rows)
        for row in study.refused:
            console().print(f"{row['name']}: {row['reason']}")
