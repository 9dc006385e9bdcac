"""What `daas check` says of passing times. The line is 6 km of 72 km/h, or 50 s a kilometre."""

import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.sheets.times import clock_text

TRAIN = EXAMPLES / "starter/train.toml"
NO_MARGINS = "[advice]\nspeed_margin_kmh = 0\nbrake_reserve_percent = 0\n"


def trip(name, *windows, start=28_800, time=420):
    """Each window is km, a single time, earliest and latest, in seconds from the start."""

    def clock(seconds):
        return "" if seconds is None else clock_text(start + seconds)

    passes = (f"{name},{km},pass,{','.join(map(clock, times))}\n" for km, *times in windows)
    return f"{name},0,,{clock(0)},,,UTC\n{''.join(passes)}{name},6,,{clock(time)}\n"


@pytest.fixture
def check(daas, tmp_path):
    def check(*trips, advice="", flags=("--json",)):
        (tmp_path / "line.csv").write_text("km,stop,limit (km/h),slope (‰)\n0,A,72,0\n6,B,,\n")
        header = "trip,km,type,time,earliest,latest,time zone\n"
        (tmp_path / "times.csv").write_text(header + "".join(trips))
        files = f"line = 'line.csv'\ntrain = '{TRAIN}'\ntimetable = 'times.csv'\n"
        (tmp_path / "daas.toml").write_text(files + NO_MARGINS + advice)
        status, report, errors = daas("check", tmp_path / "daas.toml", *flags)
        assert status == 0, errors
        return report

    return check


def test_a_passing_time_costs_what_a_wide_enough_window_saves(check):
    [row] = check(trip("1", (3, 175, None, None)))["passing_times"]
    narrow, wide = row["savings"]
    assert (narrow["window_s"], wide["window_s"], row["scheduled_s"]) == (15, 30, 420)
    assert row["cost_kwh"] == pytest.approx(row["net_kwh"] - row["without_kwh"])
    assert row["missed_s"] < 0.5
    assert 0.1 < narrow["saved_kwh"] <= wide["saved_kwh"] + 0.02 <= row["cost_kwh"] + 0.04
    assert "What the passing times cost" in check(trip("1", (3, 175, None, None)), flags=())


def test_a_window_that_does_not_bind_costs_nothing(check):
    [row] = check(trip("1", (3, 175, None, None)), advice="passing_window_s = 120")["passing_times"]
    assert [row["cost_kwh"], *(s["saved_kwh"] for s in row["savings"])] == pytest.approx(
        [0, 0, 0], abs=0.02
    )


def test_the_cost_on_a_main_line_is_that_of_the_reference_optima(daas, shared, tmp_path):
    case = shared / "data/cases/passing-times"
    settings = (case / "daas.toml").read_text().replace(' = "', f' = "{case}/')
    (tmp_path / "daas.toml").write_text(settings + NO_MARGINS)
    [row] = daas("check", tmp_path / "daas.toml", "--json")[1]["passing_times"]
    assert row["net_kwh"] == pytest.approx(112.4, rel=0.01)
    assert row["net_kwh"] - row["savings"][0]["saved_kwh"] == pytest.approx(105.8, rel=0.01)


@pytest.mark.parametrize(
    ("windows", "advice", "words"),
    [
        ([(3, 140, None, None)], "", "1 of 1 passing times cannot be met; flat out, the train is"),
        ([(3, 140, None, None)], "passing_window_s = 30", None),
        ([(3, None, 100, 170)], "", None),
        ([(3, None, 100, None)], "", None),
        (
            [(2, None, 150, None), (4, None, None, 230)],
            "",
            "flat out from the earliest time at 2000 m, the train is 20 s late at 4000 m",
        ),
        ([(3, None, 300, None)], "", "the arrival cannot be met; flat out from the earliest time"),
    ],
)
def test_only_a_window_that_no_driving_keeps_cannot_be_met(check, windows, advice, words):
    warnings = check(trip("1", *windows), advice=advice)["warnings"]
    assert [words in w for w in warnings if "cannot be met" in w] == ([True] if words else [])


def test_a_missed_time_is_found_in_any_trip_not_only_the_tightest(check):
    tight, slack = trip("tight", (3, 175, None, None), time=360), trip("slack", (3, 99, None, None))
    assert any('(trip "slack"): 1 of 1' in warning for warning in check(tight, slack)["warnings"])


def test_equal_runs_are_planned_once_and_the_work_is_bounded(check):
    rare = [trip(f"r{n}", (3, 180 + n, None, None)) for n in range(30)]
    regular = [trip(f"t{n}", (3, 175, None, None), start=120 * n) for n in range(500)]
    report = check(*rare, *regular)
    rows = report["passing_times"]
    assert (len(rows), rows[0]["trip"], rows[0]["trips"]) == (24, "t0", 500)
    assert any("24 commonest of 31 different runs" in warning for warning in report["warnings"])
