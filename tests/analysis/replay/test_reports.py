"""`daas replay`, on traces of runs whose energy is known."""

import csv
import datetime as dt
import json
from html.parser import HTMLParser

import numpy as np
import pytest

from daas.formats.examples import EXAMPLES
from tests.analysis.runs import PLAIN_TRAIN, STEP, STORE, drive, write_settings, write_trace

KWH = 3.6e6
CAUSES = ("coasted_late", "friction_braking", "store_overflow", "other_driving", "unexplained")
TIMETABLE = """trip,stop,arrival,departure
early,Harbour,,07:50:00
early,Old Market,07:51:40,07:52:00
early,University,07:54:10,
late,Harbour,,08:00:00
late,Old Market,08:01:50,08:02:10
late,University,08:04:30,
"""


@pytest.fixture
def one_haul(daas, tmp_path):
    """The row of the first haul, driven in the given way."""

    def replay(setup, columns=("position_m",), **driving):
        run = drive(setup.line, setup.train, [0, 1250], **driving)
        trace = write_trace(tmp_path / "run.csv", run.every(0.1), columns)
        status, report, _ = daas("replay", setup.path, trace, "--json")
        [row] = report["hauls"]
        assert status == 0
        assert sum(row[f"{c}_kwh"] for c in CAUSES) == pytest.approx(row["avoidable_kwh"], abs=1e-3)
        assert sum(report["total"]["driving_kwh"].values()) == pytest.approx(
            row["avoidable_kwh"], abs=1e-3
        )
        return run, row

    return replay


def test_a_haul_is_set_against_the_plan_for_the_time_that_it_took(daas, plain, one_haul):
    run, row = one_haul(plain, coast_from=1.0, top=15)
    files = ("--line", plain.settings.line, "--train", plain.settings.train)
    _, plan, _ = daas("plan", *files, "--time", row["time_s"], "--json")
    assert row["time_s"] == pytest.approx(run.hauls[0][1] - run.hauls[0][0], abs=0.05)
    assert row["arrival_error_s"] == pytest.approx(row["time_s"] - 97)
    assert (row["haul"], row["scheduled_s"], row["energy_source"]) == (1, 97, "modelled")
    assert row["net_kwh"] == pytest.approx(run.energy(0) / KWH, rel=0.01)
    assert row["optimal_kwh"] == pytest.approx(plan["energy_kwh"]["net"], rel=0.002)
    assert row["avoidable_kwh"] == pytest.approx(row["net_kwh"] - row["optimal_kwh"], abs=1e-3)
    assert row["coasted_late_kwh"] > 0.5 * row["avoidable_kwh"] > 0.3  # it brakes gently too
    assert row["overspeed_kmh"] == 0


def test_the_optimum_itself_has_nothing_to_avoid(daas, tmp_path):
    files = (
        "--line",
        EXAMPLES / "lines/demo-line.json",
        "--train",
        EXAMPLES / "trains/kyiv-metro.toml",
    )
    _, plan, _ = daas("plan", *files, "--time", 97, "--json")
    times = np.arange(0, 97.5, 0.5)
    speeds = np.interp(times, plan["profile"]["time_s"], plan["profile"]["speed_kmh"])
    table = np.column_stack((times, speeds))
    np.savetxt(tmp_path / "plan.csv", table, "%.3f", ",", header="time_s,speed_kmh", comments="")
    [row] = daas("replay", EXAMPLES / "demo.toml", tmp_path / "plan.csv", "--json")[1]["hauls"]
    assert row["net_kwh"] == pytest.approx(plan["energy_kwh"]["net"], rel=0.005)
    assert abs(row["avoidable_kwh"]) < 0.005 * row["net_kwh"]


def test_advice_is_followed_more_by_a_driver_who_coasts(plain, one_haul):
    coasting = one_haul(plain, top=17, braking=1.0)[1]
    holding = one_haul(plain, top=15, coast_from=1.0, braking=1.0)[1]
    assert coasting["advice_source"] == "replayed"
    assert coasting["advice_followed"] > 0.6 > holding["advice_followed"]


def test_measured_power_is_used_and_what_the_model_lacks_is_set_apart(daas, plain, tmp_path):
    run = drive(plain.line, plain.train, [0, 1250])
    heated = run._replace(power=run.power + 36e3)
    trace = write_trace(tmp_path / "run.csv", heated.every(0.04), ["power_kw"])
    [row] = daas("replay", plain.path, trace, "--json")[1]["hauls"]
    assert row["energy_source"] == "measured"
    assert row["net_kwh"] == pytest.approx(heated.energy(0) / KWH, rel=0.003)
    assert row["unexplained_kwh"] == pytest.approx(row["time_s"] / 100, abs=0.05)


def test_braking_beyond_the_electric_brake_is_a_loss_to_friction(plain, one_haul):
    run, row = one_haul(plain, top=15, coast_from=0.3, braking=1.1)
    burnt = np.maximum(-run.force - 200e3, 0) @ run.speed * STEP / KWH
    assert 0.7 * burnt < row["friction_braking_kwh"] < 1.02 * burnt  # the optimum may burn a little


def test_what_a_full_store_cannot_take_is_a_loss_where_the_line_takes_nothing(tmp_path, one_haul):
    setup = write_settings(tmp_path, f"receptivity = 0\n{PLAIN_TRAIN}{STORE}")
    run, row = one_haul(setup, top=17, coast_from=1.0)  # the optimum's braking fits in the store
    braked = -np.minimum(run.power - 40e3, 0)[run.position > 900].sum() * STEP / KWH
    assert row["store_overflow_kwh"] == pytest.approx(braked - 3 / 0.95, abs=0.1)


def test_overspeed_is_measured_against_the_limit_of_the_place(daas, plain, tmp_path):
    run = drive(plain.line, plain.train, [1250, 2900], top=65 / 3.6, coast_from=1.0)
    trace = write_trace(tmp_path / "run.csv", run.every(0.1))
    [row] = daas("replay", plain.path, trace, "--json")[1]["hauls"]
    assert row["overspeed_kmh"] == pytest.approx(5, abs=0.2)
    assert row["overspeed_s"] == pytest.approx(400 / (65 / 3.6), abs=1)


def test_a_log_with_a_clock_is_held_to_the_trip_of_that_time(daas, tmp_path, trip):
    (tmp_path / "times.csv").write_text(TIMETABLE)
    setup = write_settings(tmp_path, times="timetable = 'times.csv'\n[read]\ntime_zone = 'UTC'")
    run = trip.every(1, end=trip.hauls[2][0])
    eight = dt.datetime(2026, 3, 2, 8, tzinfo=dt.UTC).timestamp()
    write_trace(tmp_path / "clock.csv", run._replace(time=run.time + eight - 15))  # leaves 5 s late
    write_trace(tmp_path / "bare.csv", run)
    rows = daas("replay", setup.path, tmp_path / "clock.csv", "--json")[1]["hauls"]
    assert [(row["trip"], row["scheduled_s"]) for row in rows] == [("late", 110), ("late", 140)]
    assert rows[1]["arrival_error_s"] == pytest.approx(trip.hauls[1][1] - 15 - 270, abs=0.1)
    assert rows[0]["departure"].startswith("2026-03-02T08:00:0")
    rows = daas("replay", setup.path, tmp_path / "bare.csv", "--json")[1]["hauls"]
    assert [(row["trip"], row["departure"]) for row in rows] == [(None, None)] * 2
    assert rows[0]["arrival_error_s"] == pytest.approx(rows[0]["time_s"] - rows[0]["scheduled_s"])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_every_report(daas, tmp_path, trip):
    names = ["=1+1", "<img src=x onerror=alert(1)>", "[bold]Лісова", "d", "e", "f"]
    line = json.loads((EXAMPLES / "lines/demo-line.json").read_text())
    line["stops"]["names"], line["metadata"]["id"] = names, "</title><script>"
    (tmp_path / "line.json").write_text(json.dumps(line))
    train = EXAMPLES / "trains/kyiv-metro.toml"
    (tmp_path / "daas.toml").write_text(
        f"line = 'line.json'\ntrain = '{train}'\nrun_times_s = [97]"
    )
    trace = write_trace(tmp_path / "<b>.csv", trip.every(1, end=trip.hauls[2][0]))
    reports = [f"--report={tmp_path}/report.{kind}" for kind in ("html", "csv", "json")]
    status, table, _ = daas("replay", tmp_path / "daas.toml", trace, *reports, "--price", 4)
    assert status == 0
    assert "[bold]Лісова" in table
    page = Page((tmp_path / "report.html").read_text())
    assert not {"img", "script", "link"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert page.tags.count("svg") == 4  # speed and store, for two hauls
    assert all(name in page.text for name in [*names[:3], "<b>.csv"])
    rows = list(csv.DictReader((tmp_path / "report.csv").read_text("utf-8-sig").splitlines()))
    assert [row["from_stop"] for row in rows] == ["'=1+1", names[1]]
    summary = json.loads((tmp_path / "report.json").read_text())
    assert float(rows[1]["net_kwh"]) == summary["hauls"][1]["net_kwh"]
    total = summary["total"]
    assert total["avoidable_cost"] == pytest.approx(4 * total["avoidable_kwh"], abs=1e-3)


def test_a_report_is_never_written_over_a_log(daas, plain, tmp_path, trip):
    logs = [write_trace(tmp_path / name, trip.every(1)) for name in ("a.csv", "b.csv")]
    before = logs[0].read_bytes()
    status, _, errors = daas("replay", plain.path, "--report", *logs)
    assert (status, logs[0].read_bytes()) == (2, before)
    assert "is not a report" in errors


@pytest.mark.parametrize("option", ["--price=nan", "--speed=0", "--speed=inf", "--report=a.pdf"])
def test_absurd_options_are_refused(daas, plain, option):
    status, _, errors = daas("replay", plain.path, "any.csv", option)
    assert status == 2
    assert "any.csv" not in errors


def test_a_log_without_the_signals_says_which_ids_it_holds(daas, plain, shared):
    status, _, errors = daas("replay", plain.path, shared / "data/can-logs/logfile.asc")
    assert status == 2
    assert all(text in errors for text in ("MOTION.Speed", "0x18EBFF00", "0x6F9"))


def test_a_trace_whose_times_fall_is_refused(daas, plain, tmp_path, trip):
    run = trip.every(1)
    trace = write_trace(tmp_path / "run.csv", run._replace(time=run.time[::-1]))
    status, _, errors = daas("replay", plain.path, trace)
    assert status == 2
    assert "keep falling" in errors


def test_a_clock_that_is_put_back_in_mid_haul_costs_no_haul(daas, plain, tmp_path, trip):
    run = trip.every(0.1, end=trip.hauls[1][0])
    trace = write_trace(tmp_path / "run.csv", run._replace(time=run.time - 3600 * (run.time > 60)))
    _, report, errors = daas("replay", plain.path, trace, "--json")
    assert report["hauls"][0]["time_s"] == pytest.approx(trip.hauls[0][1] - 20, abs=0.05)
    assert "put back" in errors
