"""A picture of each study."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from daas.analysis.plan_plot import draw_speed
from daas.analysis.plotting import INK, MODE_COLOURS, MUTED, STORE, panels
from daas.analysis.studies.compare import Comparison
from daas.analysis.studies.front import FrontStudy
from daas.analysis.studies.runs import Row
from daas.analysis.studies.storage import StorageStudy
from daas.analysis.studies.timetable import TimetableStudy
from daas.model.units import KMH, KW, KWH, Array
from daas.planning.haul import Haul

_GREEN, _BLUE, _AMBER, _RED = MODE_COLOURS.values()
_SERIES = (INK, _BLUE, _GREEN, _AMBER, _RED, STORE, MUTED)
_DASHES = ("-", "--", ":", "-.")


def _column(rows: Sequence[Row], key: str) -> Array:
    return np.array([row[key] for row in rows], float)


def front_figure(study: FrontStudy, title: str) -> Figure:
    figure, (front, saving, speed) = panels(3.0, 1.6, 2.2, share_x=False)
    money = "cost" in study.chosen
    key, rate = ("cost", "second_saves_cost") if money else ("used_kwh", "second_saves_kwh")
    rows, points, chosen = study.rows, study.points, [study.chosen]
    front.plot(
        _column(points, "time_s"), _column(points, key), ".-", color=MUTED, label="Pareto set"
    )
    for axes, name in ((front, key), (saving, rate)):
        axes.plot(
            _column(rows, "time_s"), _column(rows, name), "D", color=_BLUE, label="landed plans"
        )
        axes.plot(_column(chosen, "time_s"), _column(chosen, name), "o", color=_RED, label="chosen")
    front.set(title=title, ylabel="cost" if money else "energy used, kWh")
    front.legend()
    saving.sharex(front)
    saving.set(xlabel="running time, s", ylabel="a second saves" + ("" if money else ", kWh"))
    draw_speed(speed, study.plan)
    speed.set_xlabel("position, m")
    return figure


def timetable_figure(study: TimetableStudy, title: str) -> Figure:
    figure, (margin, energy) = panels(2.4, 2.4)
    rows = study.hauls
    hauls, fastest = _column(rows, "haul"), _column(rows, "fastest_s")
    for offset, prefix, colour, label in ((-0.2, "even_", MUTED, "even"), (0.2, "", _BLUE, "best")):
        spare = 100 * (_column(rows, f"{prefix}time_s") / fastest - 1)
        margin.bar(hauls + offset, spare, 0.4, color=colour, label=label)
        energy.bar(hauls + offset, _column(rows, f"{prefix}used_kwh"), 0.4, color=colour)
    margin.set(title=title, ylabel="time over the fastest, %")
    margin.margins(y=0.2)
    margin.legend(ncols=2, loc="upper right")
    energy.set(xlabel="haul", ylabel="energy used, kWh", xticks=hauls[:: len(hauls) // 30 + 1])
    return figure


def storage_figure(study: StorageStudy, title: str) -> Figure:
    figure, (drawn, net) = panels(2.6, 2.0)
    sizes = _column(study.sizes, "capacity_kwh")
    rational = f"rational: {study.energy / KWH:.2f} kWh, {study.power / KW:.0f} kW"
    for axes, key in ((drawn, "drawn_saving_percent"), (net, "saving_kwh")):
        axes.plot(sizes, _column(study.sizes, key), "o-", color=STORE)
        axes.axvline(study.energy / KWH, color=MUTED, linestyle="--", label=rational)
    drawn.set(title=title, ylabel="less drawn from the line, %")
    drawn.legend(loc="upper left")
    net.set(xlabel="the store's capacity, kWh", ylabel="net saving, kWh")
    return figure


def comparison_figure(study: Comparison, haul: Haul, title: str) -> Figure:
    figure, (speed, energy) = panels(3.4, 0.9 + 0.25 * len(study.rows), share_x=False)
    labels = []
    for index, (row, trial) in enumerate(zip(study.rows, study.trials, strict=True)):
        turn, colour = divmod(index, len(_SERIES))
        name = str(row["name"])[:40]
        style = _DASHES[(turn + (name == "pareto")) % len(_DASHES)]  # pareto lies on dp
        chainage = haul.line.sense * trial.positions
        speed.plot(chainage, trial.speeds / KMH, style, color=_SERIES[colour], label=name)
        bar = energy.barh(index, trial.used / KWH, color=_SERIES[colour])
        energy.bar_label(bar, [f"{trial.used / KWH:.2f} kWh in {trial.time:.1f} s"], padding=4)
        labels.append(name)
    speed.set(title=title, xlabel="position, m", ylabel="speed, km/h", ylim=(0, None))
    speed.legend(ncols=3, loc="lower center")
    energy.set_yticks(range(len(labels)), labels)
    energy.set(xlabel="energy used on the simulated train, kWh", ylim=(len(labels) - 0.4, -0.6))
    energy.margins(x=0.25)
    return figure
