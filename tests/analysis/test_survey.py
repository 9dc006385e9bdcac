"""`daas survey`, on simulated runs over a known line and on measured ones."""

import json

import numpy as np
import pytest

from daas import read_line
from daas.errors import BadInputError
from daas.formats import limits
from daas.model.geodesy import points_at
from tests.analysis.runs import drive, marks_of
from tests.tracks import CURVES, Fixes, degrees, fixes_of, plane, write_gpx, write_nmea

pytestmark = pytest.mark.filterwarnings("ignore::daas.errors.DaasWarning")


@pytest.fixture
def survey(daas, tmp_path):
    def run(*logs, more=("--limit-kmh", 80)):
        paths = [
            write_gpx(tmp_path / f"{number}.gpx", log) if isinstance(log, Fixes) else log
            for number, log in enumerate(logs)
        ]
        status, found, errors = daas(
            "survey", *paths, "--out", tmp_path / "line.csv", "--json", *more
        )
        assert status == 0, errors
        return found

    return run


@pytest.fixture(autouse=True)
def _undrawn(monkeypatch, request):
    if "drawn" not in request.node.name:  # drawing takes longer than all the rest
        monkeypatch.setattr("daas.cli.commands.survey._draw", lambda *_: None)


def phone(run, seed=1, **flaws):
    return fixes_of(run, **{"error": 3.0, "scatter": 0.3, "seed": seed} | flaws)


def back(fixes):
    return fixes.where(slice(None, None, -1))._replace(time=fixes.time)


def joined(first, second):
    later = second._replace(time=second.time - second.time[0] + first.time[-1] + 1)
    return Fixes(*map(np.concatenate, zip(first, later, strict=True)))


def stops_of(found):
    return [stop["position_m"] for stop in found["stops"]]


def test_one_run_gives_a_line_that_reads_back_and_is_drawn(survey, plain, trip, tmp_path):
    found, line = survey(phone(trip)), read_line(tmp_path / "line.csv")
    assert stops_of(found) == pytest.approx(marks_of(plain.line), abs=15)
    assert marks_of(line) == stops_of(found)
    assert line.limits.values == pytest.approx((80 / 3.6,))
    times = [haul["run_time_s"] for haul in found["hauls"]]
    assert times == pytest.approx([end - start for start, end in trip.hauls], abs=4)
    at, *written = np.array([(c.position, c.latitude, c.longitude) for c in line.coordinates]).T
    assert np.abs(points_at(*written) - points_at(*degrees(*plane(at)))).max() < 20
    for start, end, radius in CURVES:
        assert line.curvatures.at((start + end) / 2) == pytest.approx(1 / abs(radius), rel=0.25)
    assert not line.curvatures.along(np.array([200, 1500, 3300, 5000, 6500])).any()
    assert (tmp_path / "line.survey.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "flaws", [{"scatter": 3.0}, {"every": 0.1, "scatter": 1.0}, {"every": 8.0}], ids=str
)
def test_noise_and_sparse_fixes_do_not_change_the_length(survey, trip, flaws):
    assert survey(phone(trip, **flaws))["length_m"] == pytest.approx(7300, rel=0.004)


def test_no_limit_is_invented(survey, trip, tmp_path):
    found = survey(phone(trip), more=())
    assert found["limit_kmh"] is None
    assert found["hauls"][2]["highest_seen_kmh"] == pytest.approx(19 * 3.6, abs=4)
    path = tmp_path / "line.csv"
    for text in (path.read_text(), path.read_text().replace("limit (km/h)", "")):
        path.write_text(text)
        with pytest.raises(BadInputError, match="has no speed limits"):
            read_line(path)


def test_signals_are_told_from_stops_by_how_often_they_recur(survey, plain, trip):
    marks = marks_of(plain.line)
    held = drive(plain.line, plain.train, sorted([*marks, 2000]), coast_from=0.7)
    express = drive(plain.line, plain.train, [m for m in marks if m != 3850], coast_from=0.7)
    found = survey(phone(trip), back(phone(trip, 2)), phone(held, 3), back(phone(express, 4)))
    assert stops_of(found) == pytest.approx(marks, abs=15)
    assert [(stop["stood"], stop["passed"]) for stop in found["stops"]][2:4] == [(4, 4), (3, 4)]
    [hold] = found["holds"]
    assert (hold["position_m"], hold["stood"]) == (pytest.approx(2000, abs=15), 1)


def test_parts_of_a_line_in_either_direction_are_joined(survey, plain, trip):
    first, middle, last = (phone(trip, n) for n in range(3))
    parts = (first.during(0, 295), middle.during(290, 560), last.during(390, 999))
    found = survey(first.where(parts[0]), back(last.where(parts[2])), middle.where(parts[1]))
    assert stops_of(found) == pytest.approx(marks_of(plain.line), abs=20)


def test_a_day_of_runs_with_a_walk_before_it_is_one_line(survey, plain, trip):
    out, seconds = phone(trip), np.arange(300.0)
    walk = Fixes(
        seconds, out.east[0] + 0 * seconds, out.north[0] + 1.4 * seconds[::-1], *[seconds] * 2
    )
    found = survey(joined(joined(joined(walk, out), back(phone(trip, 2))), phone(trip, 3)))
    assert stops_of(found) == pytest.approx(marks_of(plain.line), abs=15)
    assert [run["start_m"] < run["end_m"] for run in found["runs"]] == [True, False, True]
    assert {stop["stood"] for stop in found["stops"]} == {3}


@pytest.mark.parametrize("laps", [False, True])
def test_coming_round_by_a_loop_does_not_double_the_line(survey, laps):
    turn = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    if laps:
        east, north, length = np.tile(400 * np.sin(turn), 3), np.tile(400 * np.cos(turn), 3), 2513
    else:
        straight, length = np.arange(-2000.0, 0, 10), 2100
        east = np.concatenate((straight, 40 - 40 * np.cos(turn[::8]), straight[::-1]))
        north = np.concatenate((0 * straight, 40 * np.sin(turn[::8]), 0 * straight - 4))
    seconds = np.arange(len(east), dtype=float)
    found = survey(Fixes(seconds, east, north, seconds, seconds * np.nan))
    assert found["length_m"] == pytest.approx(length, abs=130)


def test_a_curved_tunnel_and_jumps_leave_the_length_right(survey, trip, tmp_path):
    fixes = phone(trip, error=1.0, scatter=0.1).shifted(60, 75, 120, -90).shifted(600, 601, 3e4)
    at = np.interp(fixes.time, trip.time, trip.position)
    found = survey(write_nmea(tmp_path / "a.nmea", fixes.where((at < 1900) | (at > 2600))))
    assert found["length_m"] == pytest.approx(7300, abs=15)


@pytest.mark.parametrize(
    ("runs", "error", "least", "most"), [(1, 0, 1, 1), (1, 5, 0, 0), (12, 2, 0.7, 1)]
)
def test_gradients_are_given_where_the_heights_allow(survey, plain, trip, runs, error, least, most):
    truth = plain.line.gradients.integral
    logs = [phone(trip, seed, heights=truth, height_error=error) for seed in range(runs)]
    gradients = survey(*logs[::2], *map(back, logs[1::2]))["gradients"]
    assert (
        least
        <= sum(one["end_m"] - one["start_m"] for one in gradients) / 7300 + 0.01
        <= most + 0.02
    )
    inside = 0
    for one in gradients:
        ends = np.array((one["start_m"], one["end_m"]))
        slope = 1000 * np.diff(truth(ends))[0] / np.ptp(ends)
        inside += abs(one["gradient_permille"] - slope) <= one["uncertainty_permille"]
    assert inside >= 0.8 * len(gradients)


def test_an_edited_line_is_never_written_over(survey, daas, trip, tmp_path):
    daas("init", tmp_path)
    survey(phone(trip))
    survey(phone(trip))
    path = tmp_path / "line.csv"
    path.write_text(edited := path.read_text().replace("Stop 2", "Old Market"))
    status, _, errors = daas("survey", tmp_path / "0.gpx", "--out", path)
    assert (status, path.read_text()) == (2, edited)
    assert "choose another name" in errors


def test_logs_that_cannot_be_used_are_named(survey, daas, trip, tmp_path, monkeypatch):
    (bad := tmp_path / "bad.gpx").write_text("<gpx/>")
    (speeds := tmp_path / "speeds.csv").write_text("time_s,speed_kmh\n0,0\n1,3\n")
    warnings = "\n".join(survey(phone(trip), bad, speeds)["warnings"])
    assert "bad.gpx: has no track points" in warnings
    assert "speeds.csv: has no latitude and longitude" in warnings
    assert daas("survey", bad, speeds, "--out", tmp_path / "none.csv")[0] == 2
    monkeypatch.setattr(limits, "FIXES", 500)
    assert (
        "more than 500 rows"
        in daas("survey", tmp_path / "0.gpx", "--out", tmp_path / "none.csv")[2]
    )
    assert not (tmp_path / "none.csv").exists()


def test_a_map_gives_the_course_and_the_names(survey, plain, trip, tmp_path):
    def feature(kind, at, **properties):
        places = np.transpose(degrees(*plane(at))[::-1]).tolist()
        geometry = {"type": kind, "coordinates": places}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [feature("LineString", np.arange(-500, 8000, 10))]
    features += [feature("Point", stop.position, name=f"={stop.name}") for stop in plain.line.stops]
    path = tmp_path / "map.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    found = survey(path, back(phone(trip)))
    assert [curve["radius_m"] for curve in found["curves"]] == pytest.approx(
        [300, 800, 400], rel=0.05
    )
    names = [stop.name for stop in read_line(tmp_path / "line.csv").stops]
    assert names == [stop.name for stop in plain.line.stops[::-1]]
    assert stops_of(survey(path))[1:-1] == pytest.approx(np.add(marks_of(plain.line), 500), abs=8)


def test_many_runs_do_not_draw_the_ends_out(survey, trip):
    day = phone(trip).where(slice(0, 300))
    for seed in range(2, 30):
        run = phone(trip, seed).where(slice(0, 300))
        day = joined(day, run if seed % 2 else back(run))
    assert stops_of(survey(day)) == pytest.approx([0, 1250, 2900], abs=10)


@pytest.mark.parametrize(
    ("every", "cause"), [(1, "has no latitude"), (1e4, "cover more than 20000 km")]
)
def test_fixes_all_over_the_map_are_refused(daas, tmp_path, every, cause):
    seconds, scattered = np.arange(500.0) * every, np.random.default_rng(1).normal(0, 2e5, (2, 500))
    path = write_gpx(tmp_path / "a.gpx", Fixes(seconds, *scattered, seconds, seconds * np.nan))
    status, _, errors = daas("survey", path, "--out", tmp_path / "line.csv")
    assert status == 2
    assert cause in errors
