"""Seeded random railways, written as the files that a user would have. All are illustrative."""

import datetime as dt
import itertools
import json
import random
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from daas.advice.options import Options
from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.line import Restriction
from daas.model.units import KMH
from daas.planning.haul import Haul, Margins
from daas.planning.solver import Solver, checked_fastest

HAULS = 4
_MARGINS = Options().margins
_SLACK = (0.06, 0.40)  # of the fastest time within those
_SPEED_ALONE, _STORE, _ZONES, _WINDOWS, _RESTRICTED = 0.3, 0.3, 0.4, 0.3, 0.25  # shares of railways
_WINDOW = 15.0  # s each way, about when a train at one speed passes
_HEAVIEST = 1.12  # of its mass, at which a train must still get over every climb
_ATTEMPTS = 50


class _Kind(NamedTuple):
    hauls: tuple[float, float]  # m
    limits: tuple[int, ...]  # km/h
    limit_every: float  # m, in the mean; gradients change twice as often
    steepness: float  # ‰, one standard deviation
    mass: float  # t
    length: float  # m
    pull: float  # m/s² of traction,
    power: float  # kW/t
    electric: float  # of electric brake,
    friction: float  # and of friction brake
    drag: float  # kN at 1 km/h, of the air
    main_line: bool


KINDS = {
    "tram": _Kind((300, 900), (25, 40, 55, 70), 300, 20, 45, 32, 1.3, 10.5, 1.2, 0.9, 5e-4, False),
    "metro": _Kind(
        (800, 2000), (30, 50, 65, 80), 700, 15, 220, 110, 1.1, 13.5, 1.0, 0.55, 7e-4, False
    ),
    "regional": _Kind(
        (2000, 6000), (60, 80, 100, 120, 140), 2200, 8, 150, 80, 1.0, 14, 0.8, 0.6, 6e-4, True
    ),
    "freight": _Kind(
        (3000, 7000), (40, 60, 80, 100), 3000, 5, 1200, 450, 0.25, 4.2, 0.12, 0.4, 3e-3, True
    ),
}


class Railway(NamedTuple):
    kind: str
    config: Path
    slack: float
    speed_alone: bool
    restrictions: tuple[Restriction, ...]


def write_railway(seed: int, folder: Path) -> Railway:
    """The kinds take turns. One that its train could not run is drawn again."""
    dice, kind = random.Random(f"railway {seed}"), list(KINDS)[seed % len(KINDS)]
    for _ in range(_ATTEMPTS - 1):
        try:
            return _write(dice, kind, folder)
        except BadInputError:
            continue
    return _write(dice, kind, folder)


def _write(dice: random.Random, name: str, folder: Path) -> Railway:
    kind = KINDS[name]
    lengths = (round(dice.uniform(*kind.hauls)) for _ in range(HAULS))
    stops = [0, *itertools.accumulate(lengths)]
    (folder / "line.json").write_text(json.dumps(_line(dice, kind, stops)))
    (folder / "train.toml").write_text(tomlkit.dumps(_train(dice, name, kind)))
    restrictions: tuple[Restriction, ...] = ()
    if dice.random() < _RESTRICTED:
        start = round(dice.uniform(0, stops[-1] - kind.limit_every))
        end = start + round(kind.limit_every * dice.uniform(0.1, 0.4))
        restrictions = (Restriction(start, end, dice.choice(kind.limits[:2]) * KMH),)
    slack, alone = dice.uniform(*_SLACK), dice.random() < _SPEED_ALONE
    line, train = read_line(folder / "line.json"), read_train(folder / "train.toml")
    hauls = [
        replace(Haul.numbered(line, train, n + 1), restrictions=restrictions, margins=_MARGINS)
        for n in range(HAULS)
    ]
    for haul in hauls:
        checked_fastest(
            replace(haul, margins=Margins(3 * KMH)), haul.departure, _HEAVIEST * train.mass
        )
    times = [round((1 + slack) * checked_fastest(h, h.departure).time) for h in hauls]
    settings: dict[str, Any] = {"line": "line.json", "train": "train.toml"}
    if kind.main_line and dice.random() < _WINDOWS:
        (folder / "timetable.csv").write_text(_timetable(dice, hauls, times))
        settings |= {"timetable": "timetable.csv", "advice": {"passing_window_s": _WINDOW}}
    else:
        settings["run_times_s"] = times
    if alone:
        settings["can"] = {"signals": {"speed": "MOTION.Speed"}}
    (folder / "daas.toml").write_text(tomlkit.dumps(settings))
    return Railway(name, folder / "daas.toml", slack, alone, restrictions)


def _line(dice: random.Random, kind: _Kind, stops: list[int]) -> dict[str, Any]:
    def places(every: float) -> list[int]:
        steps = (round(every * dice.uniform(0.3, 1.7)) for _ in itertools.count())
        starts = itertools.accumulate(steps, initial=0)
        return list(itertools.takewhile(lambda at: at < stops[-1], starts))

    def listed(values: list[list[float]], **units: str) -> dict[str, Any]:
        return {"units": {"position": "m", **units}, "values": values}

    def stretch(share: float) -> list[float]:
        """In the middle of a haul, where a train has speed."""
        start, end = dice.choice(list(itertools.pairwise(stops)))
        first = round(start + dice.uniform(0.3, 0.5) * (end - start))
        return [first, first + round(share * (end - start))]

    line = {
        "stops": {"unit": "m", "values": stops},
        "speed limits": listed(
            [[at, dice.choice(kind.limits)] for at in places(kind.limit_every)], velocity="km/h"
        ),
        "gradients": listed(
            [[at, round(dice.gauss(0, kind.steepness), 1)] for at in places(kind.limit_every / 2)],
            slope="permil",
        ),
    }
    if dice.random() < _ZONES:
        line["tunnels"] = listed([[*stretch(0.4), round(dice.uniform(1.3, 2.5), 1)]])
        weak = round(kind.mass * kind.power * dice.uniform(0.5, 0.9))
        line["power limits"] = listed([[*stretch(0.4), weak]], power="kW")
        if kind.main_line:
            line["neutral sections"] = listed([stretch(0.03)])
    return line


def _train(dice: random.Random, name: str, kind: _Kind) -> dict[str, Any]:
    def about(value: float) -> float:
        return round(value * dice.uniform(0.85, 1.15), 6)

    mass = round(about(kind.mass))
    power = round(about(mass * kind.power))
    train: dict[str, Any] = {
        "name": f"Illustrative {name} train",
        "empty_mass_t": mass,
        "load_t": mass / 10,
        "max_load_t": mass / 4,
        "top_speed_kmh": kind.limits[-1],
        "rotating_mass_factor": 1.07,
        "length_m": kind.length,
        "receptivity": dice.choice((0.0, 0.5, 1.0)),
        "resistance": {
            "constant_kn": about(0.015 * mass),
            "linear_kn_per_kmh": about(1e-4 * mass),
            "quadratic_kn_per_kmh2": about(kind.drag),
        },
        "drive": {
            "traction_kn": round(about(mass * kind.pull)),
            "traction_kw": power,
            "brake_kn": round(about(mass * kind.electric)),
            "brake_kw": power,
            "motor_efficiency": 0.87,
            "notches": dice.choice(([1.0], [0.5, 1.0])),
        },
        "brake": {"friction_kn": round(about(mass * kind.friction))},
        "comfort": {"max_acceleration_ms2": 1.1, "max_deceleration_ms2": 1.1},
    }
    if not kind.main_line and dice.random() < _STORE:
        voltages = {"min_voltage_v": 400, "max_voltage_v": 800}
        train["store"] = {"capacity_kwh": about(mass / 50), "efficiency": 0.95, **voltages}
    return train


def _timetable(dice: random.Random, hauls: list[Haul], times: list[int]) -> str:
    """With a passing point on each haul."""

    def clock(seconds: float) -> str:
        return f"{dt.datetime.min + dt.timedelta(hours=8, seconds=round(seconds)):%H:%M:%S}"

    rows, leaves = ["trip,position (m),type,arrival,departure,time zone", "1,0,,,08:00:00,UTC"], 0
    for haul, time in zip(hauls, times, strict=True):
        at = round(haul.start + dice.uniform(0.3, 0.7) * (haul.end - haul.start))
        passing = Solver(haul).cruise(haul.departure, time).time_at(at)
        rows.append(f"1,{at},pass,{clock(leaves + passing)},,")
        rows.append(f"1,{haul.end:.0f},,{clock(leaves + time)},{clock(leaves + time + 30)},")
        leaves += time + 30
    return "\n".join(rows) + "\n"
