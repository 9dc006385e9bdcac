"""A day of service through the real loop, a CAN bus and a broker, in lockstep with the rig."""

import itertools
import math
import os
import threading
from dataclasses import replace

import msgspec
import pytest

from daas.advice.leg import legs_of
from daas.advice.schedule import Schedule
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.simulation.lockstep import in_lockstep
from daas.simulation.service_process import resident_mb
from daas.simulation.subscriber import Subscriber

HOURS = 24


@pytest.mark.soak
def test_a_day_loses_no_haul_and_takes_no_more_memory(broker, tmp_path, request):
    setup = read_setup(EXAMPLES / "demo.toml")
    settings = msgspec.structs.replace(
        setup.settings,
        state_dir=tmp_path,
        mqtt=broker.settings,
        recording=msgspec.structs.replace(setup.settings.recording, quota_mb=50),
    )
    setup = replace(setup, settings=settings)
    schedule = Schedule(setup.line, setup.timetable)
    memory, noted = [], []  # MB by the hour; the service's own account of each haul

    def on_tick():
        if rig.advice and rig.advice.last_haul not in (None, *noted[-1:]):
            noted.append(rig.advice.last_haul)
        if working.train.time >= 3600 * (len(memory) + 1):
            memory.append(resident_mb(os.getpid()))
            print(f"hour {len(memory)}: {len(noted)} hauls, {memory[-1]:.1f} MB", flush=True)

    def trips():
        for number in itertools.count():
            yield from (legs_of(setup.line, trip) for trip in schedule.listed)
            # Each restriction is new, and so is its table.
            place = {"from_m": 4300 + number, "to_m": 4700, "limit_kmh": 60}
            control.command(id=f"r{number}", type="restriction", **place)
            yield from (legs_of(setup.line, trip) for trip in schedule.returns)
            control.command(id=f"l{number}", type="lift_restriction", restriction=f"r{number}")

    with Subscriber(broker.settings, ()) as control, in_lockstep(setup, math.inf) as rig:
        working, day = rig.working, trips()
        while len(memory) < HOURS:
            working.begin(next(day))
            rig.run(threading.Event(), on_tick)
            on_tick()

    hauls = working.results
    worst = max(abs(haul.arrival_error_s) for haul in hauls)
    growth = max(memory[2:]) - memory[1]
    figures = {"hauls": len(hauls), "worst_s": round(worst, 2), "growth_mb": round(growth, 1)}
    request.node.user_properties += figures.items()
    assert [haul.haul for haul in noted] == [haul.haul for haul in hauls]
    assert worst <= 2.0
    assert max(haul.overspeed_kmh for haul in hauls) == 0
    assert growth < 10
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.mcap")) <= 50e6
    assert len(list(tmp_path.glob("tables/temporary/*"))) <= 4
