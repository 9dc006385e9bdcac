"""Replay and calibration on lines with zones, and against passing times."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from daas.analysis.calibration.resistance import fit
from daas.analysis.calibration.stretches import stretches_of
from daas.analysis.replay.ledger import ledger_of
from daas.analysis.replay.log_analysis import Job, analyse
from daas.analysis.replay.reconstruction.hauls import Context, hauls_in
from daas.analysis.replay.reconstruction.motion import reconstruct
from daas.formats.logs import find_logs
from daas.formats.reading import ReadContext
from daas.formats.storage.recording import Start
from daas.model.line import Zone
from daas.model.timetable import Call, PassingPoint, Timetable, Trip
from daas.planning.table import MemoryTables
from tests.analysis.runs import STEP, drive, write_trace


def motions(setup, run, **zones):
    items = [Start(0.0, 0.0), *run.every(0.1).readings(position=True)]
    hauls = hauls_in(items, setup, Context(setup, "log"), pytest.fail)
    return [reconstruct(haul, replace(setup.line, **zones), setup.train) for haul in hauls]


def ledger(motion):
    supplies = motion.tracks["supply"]
    return ledger_of(motion.physics, motion.times, motion.speeds, motion.forces, supplies, 0.0)


def test_braking_in_a_neutral_section_is_friction_and_returns_nothing(plain):
    run = drive(plain.line, plain.train, [0, 1250])
    [motion] = motions(plain, run, neutral_sections=(Zone(800.0, 1300.0),))
    start, end = run.hauls[0]
    drawn = np.maximum(run.power - 40e3, 0).sum() * STEP + 40e3 * (end - start)
    braking = -(np.minimum(run.force, 0) * run.speed).sum() * STEP
    assert ledger(motion).net.sum() == pytest.approx(drawn, rel=0.01)
    assert ledger(motion).friction.sum() == pytest.approx(braking, rel=0.01)


def test_a_tunnel_is_taken_neither_for_braking_nor_for_the_trains_own_resistance(plain):
    davis = plain.train.resistance
    inside = replace(plain.train, resistance=replace(davis, quadratic=2.5 * davis.quadratic))
    run = drive(plain.line, inside, top=[18, 19, 21, 17, 19])
    found = motions(plain, run, tunnels=(Zone(-500.0, 1e5, 2.5),))
    assert ledger(found[0]).net.sum() == pytest.approx(run.energy(0), rel=0.005)
    fitted = fit([s for motion in found for s in stretches_of(motion, 0.3)], plain.train)
    assert fitted.duration > 100
    open_line = np.polyval(astuple(davis)[::-1], 16.0)
    assert fitted.resistance(16.0)[0] == pytest.approx(open_line, rel=0.03)


def test_the_optimum_keeps_a_passing_time_as_far_as_the_run_did(plain, tmp_path):
    run = drive(plain.line, plain.train, [0, 1250], top=15, coast_from=1.0)
    passed = np.interp(600, run.position, run.time) - run.hauls[0][0]
    [log] = find_logs([write_trace(tmp_path / "run.csv", run.every(0.1))], plain)

    def row(*points):
        timetable = Timetable((Trip("1", (Call(0), Call(1, run_time=97.0)), points),))
        job = Job(log, replace(plain, timetable=timetable), ReadContext())
        [found] = analyse(job, MemoryTables()).rows
        return found

    free, kept = row(), row(PassingPoint(600.0, run_time=passed))
    assert 1.01 * free.optimal_kwh < kept.optimal_kwh <= kept.net_kwh
    too_early = row(PassingPoint(600.0, run_time=passed + 25))
    assert too_early.optimal_kwh == pytest.approx(kept.optimal_kwh, rel=0.01)
    too_late = row(PassingPoint(600.0, run_time=5.0))
    assert too_late.optimal_kwh == pytest.approx(free.optimal_kwh, rel=0.002)
