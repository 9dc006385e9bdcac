"""Main-line hauls behind a slower train, with advice and by the lineside signals alone.

`python -m tests.simulation.following ../shared 20` runs each of its 15 hauls so many times.
"""

import json
import math
import statistics
import sys
import tempfile
from pathlib import Path

from daas.formats.lines import read_line
from daas.formats.settings import read_setup
from daas.formats.trains import read_train
from daas.planning.haul import Haul
from daas.planning.solver import checked_fastest
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import DriverName, Simulation
from daas.simulation.traffic import TrainAhead

TRACKS = {"CH_StGallen_Wil": 4, "00_var_speed_limit_wind": 3, "00_var_gradient_minusplus_6": 8}
SLACK = 1.12  # the running time over the fastest
DRIVERS = {
    "advised": (DriverName.HUMAN, TrainAhead()),
    "by lineside signals": (DriverName.CRUISE, TrainAhead()),
    "with every signal in sight": (DriverName.CRUISE, TrainAhead(sighting=math.inf)),
}


def setup_of(shared, folder, track):
    """The track cut into its count of hauls, with an intercity train."""
    data = shared / "data/ttobench"
    document = json.loads((data / f"tracks/{track}.json").read_text())
    end, count = document["stops"]["values"][-1], TRACKS[track]
    document["stops"]["values"] = [round(end * n / count) for n in range(count)] + [end]
    (line_file := folder / f"{track}.json").write_text(json.dumps(document))
    train_file = data / "trains/NL_Intercity_VIRM6.json"
    line, train = read_line(line_file), read_train(train_file)
    hauls = [Haul.numbered(line, train, n + 1) for n in range(count)]
    times = [round(SLACK * checked_fastest(haul, haul.departure).time) for haul in hauls]
    config = folder / f"{track}.toml"
    config.write_text(f"line = '{line_file}'\ntrain = '{train_file}'\nrun_times_s = {times}\n")
    return read_setup(config)


def results_of(setups, driver, runs, seed, on_run=lambda: None):
    tables, (name, ahead), results = MemoryTables(), DRIVERS[driver], []
    for number, setup in enumerate(setups):
        simulation = Simulation(setup, setup.timetable.trips[0], name, True, seed + number, ahead)
        for run in range(1, runs + 1):
            results += simulation.run(run, tables)
            on_run()
    return results


def figures_of(results):
    minutes = sum(result.time_s for result in results) / 60
    return {
        "hauls": len(results),
        "passed at red": sum(result.signals_passed_at_red for result in results),
        "stops": sum(result.signal_stops for result in results),
        "net kWh": round(statistics.fmean(result.net_kwh for result in results), 1),
        "late s": round(statistics.fmean(result.arrival_error_s for result in results), 1),
        "over km/h": round(max(result.overspeed_kmh for result in results), 2),
        "changes a minute": round(sum(result.advice_changes for result in results) / minutes, 2),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        setups = [setup_of(Path(sys.argv[1]).resolve(), Path(name), track) for track in TRACKS]
        for driver in DRIVERS:
            results = results_of(
                setups, driver, int(sys.argv[2]), 100, lambda: print(".", end="", flush=True)
            )
            print(f"\n{driver}: {figures_of(results)}", flush=True)
