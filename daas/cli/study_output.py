"""A study's rows as a table for people."""

from collections.abc import Sequence

from daas.analysis.studies.runs import Row
from daas.cli.output import print_table
from daas.planning.haul import Haul

# The heading and the decimals of each column that is shown.
_COLUMNS = {
    "name": ("run", 0),
    "sharing": ("sharing", 0),
    "haul": ("haul", 0),
    "to": ("to", 0),
    "capacity_kwh": ("store, kWh", 2),
    "fastest_s": ("fastest, s", 1),
    "time_s": ("time, s", 1),
    "even_time_s": ("even, s", 0),
    "energy_kwh": ("most stored, kWh", 2),
    "power_kw": ("peak braking, kW", 0),
    "drawn_kwh": ("drawn, kWh", 2),
    "net_kwh": ("net, kWh", 2),
    "used_kwh": ("used, kWh", 2),
    "fuel_litres": ("fuel, l", 2),
    "engines": ("engines", 0),
    "cost": ("cost", 2),
    "second_saves_kwh": ("1 s saves, kWh", 3),
    "second_saves_cost": ("1 s saves, cost", 3),
    "rms_force_kn": ("r.m.s., kN", 1),
    "drawn_saving_percent": ("less drawn, %", 1),
    "saving_kwh": ("net saving, kWh", 2),
    "over_dp_percent": ("over dp, %", 1),
    "q": ("Q", 0),
    "peak_jerk_ms3": ("jerk, m/s³", 2),
    "solving_s": ("solving, s", 3),
}


def route_of(hauls: Sequence[Haul]) -> str:
    names = {stop.position: stop.name for stop in hauls[0].line.stops}
    return f"{names[hauls[0].start]} to {names[hauls[-1].end]}"


def _cell(value: float | str | None, decimals: int) -> str:
    return f"{value:z.{decimals}f}" if isinstance(value, float) else str(value)


def print_rows(title: str, rows: Sequence[Row]) -> None:
    keys = [key for key in _COLUMNS if rows and key in rows[0]]
    for key, like in (("used_kwh", "net_kwh"), ("net_kwh", "drawn_kwh")):  # say nothing twice
        if key in keys and all(row[key] == row[like] for row in rows):
            keys.remove(key)
    cells = ([_cell(row[key], _COLUMNS[key][1]) for key in keys] for row in rows)
    print_table(title, [_COLUMNS[key][0] for key in keys], cells)
