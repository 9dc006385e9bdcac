"""A day of service through the real loop, a CAN bus and a broker, in lockstep with the rig."""

import datetime as dt
import math
import os
import time
from dataclasses import replace

import msgspec
import pytest

from daas.advice.journey.leg import legs_of
from daas.advice.journey.schedule import day_start
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.model.timetable import Call, Timetable, Trip
from daas.simulation.bench.lockstep import in_lockstep
from daas.simulation.bench.service_process import resident_mb
from daas.simulation.bench.subscriber import Subscriber

HOURS = 24
DWELL, TURN = 25, 90  # s


def shuttle(run_times, today, start):
    """Trips up and down the line by the clock, from `start` on and through midnight."""
    trips, clock, stops = [], start, list(range(len(run_times) + 1))
    while clock < start + HOURS * 3600:
        calls = [Call(stops[0], departure=clock)]
        for stop, run_time in zip(stops[1:], run_times, strict=True):
            calls.append(Call(stop, clock + run_time, clock + run_time + DWELL))
            clock += run_time + DWELL
        trips.append(Trip(str(len(trips) + 1), tuple(calls), date=today))
        clock, stops, run_times = clock + TURN, stops[::-1], run_times[::-1]
    return Timetable(tuple(trips))


def change_restrictions(control, hour):
    """Each hour's restriction is new, and so is its table."""
    control.command(id=f"lift {hour}", type="lift_restriction", restriction=f"set {hour - 1}")
    control.command(
        id=f"set {hour}", type="restriction", from_m=5500 + hour, to_m=5600, limit_kmh=65
    )


@pytest.mark.soak
def test_a_day_loses_no_haul_and_takes_no_more_memory(broker, tmp_path, request):
    setup, today = read_setup(EXAMPLES / "demo.toml"), dt.datetime.now(dt.UTC).date()
    midnight = day_start(today, "UTC")
    timetable = shuttle(setup.settings.run_times_s, today, round(time.time() - midnight) + 120)
    recording = msgspec.structs.replace(setup.settings.recording, quota_mb=50)
    settings = msgspec.structs.replace(
        setup.settings, state_dir=tmp_path, mqtt=broker.settings, recording=recording
    )
    setup = replace(setup, settings=settings, timetable=timetable)
    memory, noted = [], []  # MB by the hour; the service's own account of each haul

    with Subscriber(broker.settings, ()) as control, in_lockstep(setup, math.inf) as rig:
        working = rig.working
        working.reroute(
            [leg for trip in timetable.trips for leg in legs_of(setup.line, trip, midnight)]
        )
        while not working.done or len(noted) < len(working.results):
            rig.tick()
            assert len(noted) >= len(working.results) - 1, "the service has lost a haul"
            assert working.train.time < max(working.train.moved_off_at, 120) + 600, "it stands"
            if rig.advice and rig.advice.last_haul not in (None, *noted[-1:]):
                noted.append(rig.advice.last_haul)
            if working.train.time >= 3600 * (len(memory) + 1):
                memory.append(resident_mb(os.getpid()))
                change_restrictions(control, len(memory))
                print(f"hour {len(memory)}: {len(noted)} hauls, {memory[-1]:.1f} MB", flush=True)

    hauls = working.results
    worst = max(abs(haul.arrival_error_s) for haul in hauls)
    growth = max(memory[2:]) - memory[1]
    figures = {"hauls": len(hauls), "worst_s": round(worst, 2), "growth_mb": round(growth, 1)}
    request.node.user_properties += figures.items()
    assert [haul.haul for haul in noted] == [haul.haul for haul in hauls]
    assert worst <= 2.0
    assert max(haul.overspeed_kmh for haul in hauls) == 0
    assert growth < 10
    assert 0 < sum(path.stat().st_size for path in tmp_path.rglob("*.mcap")) <= 50e6
    assert len(list(tmp_path.glob("tables/temporary/*"))) <= 4
