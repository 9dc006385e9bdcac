"""Simulated fleets with a known saving, for the comparison's confidence interval.

`python -m tests.analysis.replay.fleets FOLDER` prints the figures of the manual. It keeps its pool
in that folder, and goes on with what it finds there.

Simulating is dear, and comparing is cheap. So a pool of hauls is simulated once in the closed loop,
logged and replayed: by driver, train and timetable. Each fleet is then drawn from the pool. The
truth is the simulated trains' own energy, and owes nothing to replay.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

import daas
from daas.analysis.replay.comparison.groups import compare
from daas.analysis.replay.results import HaulRow
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import DriverName, Simulation
from tests.analysis.runs import Run, rounded, write_settings, write_trace

DRIVERS = (DriverName.CRUISE, DriverName.HUMAN)  # without advice, and with it
RUN_TIMES = np.array([97, 126, 84, 138, 113])


class Simulated(msgspec.Struct):
    row: HaulRow
    time_s: float
    net_kwh: float


def pool_of(folder, trains, paces, hauls=5):
    """By [driver, train, timetable, haul]. Each train has its own mass, resistance and sensors."""
    pool, tables = np.empty((2, trains, len(paces), hauls), object), MemoryTables()
    for driver, train, pace in np.ndindex(pool.shape[:3]):
        times = (RUN_TIMES[:hauls] * paces[pace]).round(1).tolist()
        setup = write_settings(folder, times=f"run_times_s = {times}")
        kept = folder / f"{DRIVERS[driver]}-{train}-{paces[pace]:.3f}.json"
        if not kept.exists():
            simulation = Simulation(setup, setup.timetable.trips[0], DRIVERS[driver], perturb=True)
            kept.write_bytes(msgspec.json.encode(_trip(simulation, train, tables, kept)))
            print(f"simulated {kept.stem}", file=sys.stderr)
        pool[driver, train, pace] = msgspec.json.decode(kept.read_bytes(), type=list[Simulated])
    return pool


def _trip(simulation, number, tables, name):
    loop, states = simulation.loop(number, tables), []
    train = loop.working.train
    while not loop.working.done:
        loop.step()
        states.append((train.time, train.position, train.speed, train.net))
    time, position, speed, net = np.array(states).T
    run = Run(time, position, speed, 0 * speed, np.gradient(net, time), [])
    log = write_trace(name.with_suffix(".csv"), rounded(run, 1), ("position_m", "power_kw"))
    pairs = zip(daas.replay(simulation.setup.path, log).hauls, loop.working.results, strict=True)
    return [Simulated(row, result.time_s, result.net_kwh) for row, result in pairs]


class Trial(NamedTuple):
    days: int  # in each group
    followed: float  # the share of the trial's days on which the driver follows the advice
    slower: float = 0.0  # steps of the pool's timetables, by which the trial is slower
    source: str = "measured"


def _paces(pool, trial, group, dice, size):
    """By [day, run]. A day has a pace of its own, and each run varies about that."""
    count = pool.shape[2]
    middle = (count - 1) / 2 + trial.slower * (group - 0.5)
    paces = middle + dice.normal(0, 0.6, (size[0], 1)) + dice.normal(0, 0.6, size)
    return np.clip(paces.round(), 0, count - 1).astype(int)


def fleet_of(pool, trial, dice):
    """Each day has one train and one driver, and from 5 to 30 runs."""
    rows = []
    for group, name in enumerate(("baseline", "trial")):
        for day, paces in enumerate(_paces(pool, trial, group, dice, (trial.days, 30))):
            driver, train = (
                int(dice.random() < group * trial.followed),
                dice.integers(pool.shape[1]),
            )
            labels = {"log": f"{name} {day}", "group": name, "energy_source": trial.source}
            for run in range(dice.integers(5, 31)):
                one = pool[driver, train, paces[run], run % pool.shape[3]]
                rows.append(msgspec.structs.replace(one.row, **labels))
    return rows


def at_equal_time(pool):
    """The true kWh by [driver, train, timetable, haul], in the times of the unadvised driver."""
    times, energies = (
        np.vectorize(lambda one, name=name: getattr(one, name))(pool)
        for name in ("time_s", "net_kwh")
    )
    slopes = np.gradient(energies.mean(axis=1), axis=1) / np.gradient(times.mean(axis=1), axis=1)
    return energies + slopes[:, None] * (times[0] - times)


def true_percent(pool, trial):
    dice = np.random.default_rng(0)
    paces = np.ravel([_paces(pool, trial, group, dice, (50_000, 1)) for group in (0, 1)])
    unadvised, advised = at_equal_time(pool).mean(axis=(1, 3))[:, paces].mean(axis=1)
    return 100 * trial.followed * (1 - advised / unadvised)


def coverage(pool, trial, fleets, seed=1):
    """The shares of fleets whose interval holds the truth, and in which a saving is found."""
    dice, truth = np.random.default_rng(seed), true_percent(pool, trial)
    found = [compare(fleet_of(pool, trial, dice)) for _ in range(fleets)]
    return (
        np.mean([one.low_percent <= truth <= one.high_percent for one in found]),
        np.mean([one.verdict == "saving" for one in found]),
        np.median([one.high_percent - one.saving_percent for one in found]),
    )


if __name__ == "__main__":
    pool = pool_of(Path(sys.argv[1]), trains=8, paces=np.linspace(1.0, 1.12, 5))
    for trial in (
        *(Trial(days, followed) for followed in (0, 0.7) for days in (3, 10, 40)),
        *(Trial(10, followed, slower=2) for followed in (0, 0.7)),
        *(Trial(10, followed, source="modelled") for followed in (0, 0.7)),
    ):
        held, saves, width = coverage(pool, trial, 1000)
        truth = true_percent(pool, trial)
        print(f"{trial}: true {truth:.1f} %, ±{width:.1f}; held {held:.1%}, saving in {saves:.1%}")
    true = at_equal_time(pool).sum(axis=(1, 2, 3))
    told = np.vectorize(lambda one: one.row.advice_saving_kwh)(pool).sum(axis=(1, 2, 3)) / true
    print(f"The advice saved {1 - true[1] / true[0]:.1%}. Replay says that it would save")
    print(f"{told[0]:.1%} of the unadvised runs' energy, and {told[1]:.1%} of the advised ones'.")
