"""Logs of fixes, placed on the line and replayed."""

from dataclasses import replace

import numpy as np
import pytest

from daas.advice.events import Reading, Signal
from daas.analysis.replay.ledger import ledger_of
from daas.analysis.replay.reconstruction.hauls import Context, hauls_in
from daas.analysis.replay.reconstruction.motion import reconstruct
from daas.errors import BadInputError
from daas.formats.logs import find_logs, fix_readings, read_log
from daas.formats.reading import ReadContext
from tests.analysis.runs import drive
from tests.tracks import fixes_of, on_the_map, write_gpx, write_nmea, write_table

FORWARD = [(stop, stop + 1) for stop in range(5)]


@pytest.fixture(scope="module")
def mapped(plain):
    return replace(plain, line=on_the_map(plain.line))


def items_of(setup, path, warn=lambda _: None):
    return list(read_log(find_logs([path], setup)[0], setup, ReadContext(), warn))


def hauls_of(setup, path):
    return list(hauls_in(items_of(setup, path), setup, Context(setup, "log"), pytest.fail))


def series(items, signal):
    return np.array([(i.at, i.value) for i in items if type(i) is Reading and i.signal is signal]).T


def errors_of(setup, trip, path):
    """For each haul, of its time in seconds and of its energy as a share."""
    hauls, errors = hauls_of(setup, path), []
    assert [tuple(haul.leg) for haul in hauls] == FORWARD
    for number, (haul, (start, end)) in enumerate(zip(hauls, trip.hauls, strict=True)):
        run = reconstruct(haul, setup.line, setup.train)
        ledger = ledger_of(run.physics, run.times, run.speeds, run.forces, run.tracks["supply"], 0)
        errors.append((run.duration - (end - start), ledger.net.sum() / trip.energy(number) - 1))
    return np.abs(errors)


def phone(trip, **flaws):
    return fixes_of(trip, **{"error": 3.0, "scatter": 0.3} | flaws)


def without_stands(fixes):
    return fixes.where((fixes.speed > 0) | (np.roll(fixes.speed, 1) > 0))


def repeated(fixes):
    """Five rows a second of a fix that is renewed once a second."""
    east, north = (np.repeat(axis[::5], 5)[: len(axis)] for axis in (fixes.east, fixes.north))
    return fixes._replace(east=east, north=north)


@pytest.mark.parametrize(
    ("name", "write", "logged", "seconds", "share"),
    [
        ("a.nmea", write_nmea, phone, 0.1, 0.01),
        ("a.gpx", write_gpx, fixes_of, 0.5, 0.01),
        ("a.csv", write_table, lambda trip: repeated(fixes_of(trip, 0.2)), 0.5, 0.01),
        ("a.gpx", write_gpx, lambda trip: without_stands(fixes_of(trip)), 1.0, 0.01),
        ("a.gpx", write_gpx, lambda trip: fixes_of(trip, 5.0), 2.0, 0.05),
        ("a.gpx", write_gpx, phone, 3.0, 0.06),
        ("a.csv", write_table, lambda trip: phone(trip, every=0.1), 3.0, 0.06),
        ("a.gpx", write_gpx, lambda trip: phone(trip, scatter=1.0), 4.0, 0.06),
    ],
    ids=[
        *("with a speed", "exact", "repeated fixes", "no rows at a stand", "every 5 s"),
        *("a phone", "10 Hz", "scatter"),
    ],
)
def test_fixes_give_the_times_and_the_energy(
    mapped, trip, tmp_path, name, write, logged, seconds, share
):
    errors = errors_of(mapped, trip, write(tmp_path / name, logged(trip)))
    assert (errors <= (seconds, share)).all()


@pytest.mark.parametrize("speed", [False, True])
@pytest.mark.parametrize(("seconds", "east", "north"), [(1, 5e5, 0), (3, 0, 70), (20, 150, 30)])
def test_jumps_reach_neither_position_nor_speed(
    mapped, trip, tmp_path, seconds, east, north, speed
):
    fixes = phone(trip, error=1.0, scatter=0.1)
    for start in (0, 60, 175, 330, 500):
        fixes = fixes.shifted(start, start + seconds, east, north)
    items = items_of(mapped, write_gpx(tmp_path / "a.gpx", fixes, speed))
    for signal, truth, most in ((Signal.POSITION, trip.position, 6), (Signal.SPEED, trip.speed, 2)):
        times, values = series(items, signal)
        assert len(times) > 400
        assert np.abs(values - np.interp(times, trip.time, truth)).max() < most


@pytest.mark.parametrize("frozen", [False, True])
def test_a_long_tunnel_is_ridden_through_and_noted_as_a_gap(mapped, tmp_path, frozen):
    fixes = fixes_of(drive(mapped.line, mapped.train, [0, 5950], coast_from=0.9))
    inside = fixes.during(80, 280)
    held = fixes._replace(
        east=np.where(inside, fixes.east[79], fixes.east),
        north=np.where(inside, fixes.north[79], fixes.north),
    )
    [haul] = hauls_of(
        mapped, write_gpx(tmp_path / "a.gpx", held if frozen else fixes.where(~inside))
    )
    [movement] = haul.movements
    assert tuple(haul.leg) == (0, 4)
    assert movement.distance == pytest.approx(5950, abs=10)
    assert movement.gaps == pytest.approx(200, abs=3)


def test_a_speed_from_the_wheel_is_kept_where_the_fix_is_frozen(mapped, trip, tmp_path):
    fixes = fixes_of(trip)
    inside = fixes.during(160, 330)  # with a stop in it
    fixes.east[inside], fixes.north[inside] = fixes.east[159], fixes.north[159]
    errors = errors_of(mapped, trip, write_table(tmp_path / "a.csv", fixes, speed=True))
    assert errors[:, 1].max() < 0.01


def test_a_run_against_the_line_has_falling_positions(mapped, trip, tmp_path):
    fixes = phone(trip)
    back = fixes.where(slice(None, None, -1))._replace(time=fixes.time)
    hauls = hauls_of(mapped, write_nmea(tmp_path / "a.nmea", back))
    assert [tuple(haul.leg) for haul in hauls] == [leg[::-1] for leg in FORWARD[::-1]]


def test_a_log_longer_than_a_batch_loses_no_haul(mapped, trip, tmp_path, monkeypatch):
    monkeypatch.setattr(fix_readings, "_BATCH", 170)
    assert errors_of(mapped, trip, write_gpx(tmp_path / "a.gpx", fixes_of(trip)))[:, 1].max() < 0.01


def test_on_a_line_with_no_coordinates_hauls_are_told_by_length(plain, trip, tmp_path):
    bare, warnings = replace(plain, line=replace(plain.line, coordinates=())), []
    path = write_gpx(tmp_path / "a.gpx", phone(trip))
    items_of(bare, path, warnings.append)
    assert "has no coordinates" in warnings[0]
    assert [tuple(haul.leg) for haul in hauls_of(bare, path)] == FORWARD


def test_a_track_from_elsewhere_is_refused_unless_it_has_a_speed(plain, trip, tmp_path):
    with pytest.raises(BadInputError, match=r"does not run on .*, which is 11\d\d.\d km away"):
        items_of(plain, write_gpx(tmp_path / "a.gpx", fixes_of(trip)))
    assert len(hauls_of(plain, write_table(tmp_path / "a.csv", fixes_of(trip), speed=True))) == 5
