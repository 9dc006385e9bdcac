"""What was imposed on the driver is set apart, and each cause means what it says."""

import numpy as np
import pytest

import daas
from daas.advice.events import Reading
from daas.analysis.replay import log_analysis
from daas.formats.examples import EXAMPLES
from daas.formats.logs.samples import Guess
from daas.formats.storage.recording import Start
from tests.analysis.runs import PLAIN_TRAIN, rounded, scripted, write_level, write_trace

KWH = 3.6e6
FAULTS = ("uneven_speed", "high_peak", "hard_braking", "coasted_late", "gentle_changes")
CRUISE, COAST = ("to", 59), ("hold", 4170)  # as the optimum for 400 s drives 6 km
SAW = [("to", 66), ("to", 52)] * 8


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    return write_level(tmp_path_factory.mktemp("long"))


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return write_level(tmp_path_factory.mktemp("short"), 1500)


def replayed(setup, *runs, columns=("position_m",), **options):
    """As a recorder would log them: once a second, in whole km/h."""
    logs = [
        write_trace(setup.path.with_name(f"run{n}.csv"), rounded(run.every(1), 1), columns)
        for n, run in enumerate(runs)
    ]
    return daas.replay(setup.path, logs, **options)


def row_of(setup, *script, **driving):
    [row] = replayed(setup, scripted(setup, *script, **driving)).hauls
    return row


def planned_kwh(setup, time, **options):
    return daas.plan(setup.line, setup.train, time_s=time, **options).energy_kwh.net


@pytest.mark.parametrize(
    ("fault", "line", "script", "driving"),
    [
        ("coasted_late", "long", [CRUISE, ("hold", 6000)], {}),
        ("coasted_late", "short", [("to", 55), ("hold", 1500)], {}),
        ("high_peak", "long", [("to", 79), ("coast to", 50), ("hold", 4400)], {}),
        ("high_peak", "short", [("to", 75), ("to", 55)], {}),
        ("uneven_speed", "long", [*SAW, CRUISE, COAST], {}),
        ("hard_braking", "long", [("to", 70), ("hold", 4000)], {"brake_kn": 300}),
        ("hard_braking", "short", [("to", 60)], {"brake_kn": 300}),
        ("gentle_changes", "short", [("to", 60)], {"effort": 0.5, "brake_kn": 100}),
    ],
)
def test_a_run_with_one_fault_is_charged_with_that_one(request, fault, line, script, driving):
    row = row_of(request.getfixturevalue(line), *script, **driving)
    shares = {name: getattr(row, f"{name}_kwh") / row.avoidable_kwh for name in FAULTS}
    assert row.avoidable_kwh > 0.03 * row.net_kwh
    assert shares.pop(fault) > 0.7
    assert max(shares.values()) < 0.15
    assert (row.held_up_kwh, row.held_s, row.note) == (0, 0, "")


def test_a_run_without_a_fault_is_charged_with_none(long):
    row = row_of(long, CRUISE, COAST)
    assert abs(row.avoidable_kwh) < 0.005 * row.net_kwh


def test_hard_braking_is_no_fault_in_a_train_that_recovers_nothing(tmp_path):
    setup = write_level(tmp_path, 1500, f"receptivity = 0\n{PLAIN_TRAIN}")
    row = row_of(setup, ("to", 55), ("hold", 1500), brake_kn=300)
    assert row.hard_braking_kwh < 0.01 * row.avoidable_kwh
    assert row.coasted_late_kwh > 0.7 * row.avoidable_kwh


def test_a_cause_is_what_the_run_without_that_fault_saves(long):
    """The two runs differ in the coast alone, and take the same time."""
    late = scripted(long, ("to", 56.24), ("hold", 6000))
    timely = scripted(long, CRUISE, COAST)
    assert late.hauls[0][1] == pytest.approx(timely.hauls[0][1], abs=0.3)
    [row] = replayed(long, late).hauls
    assert row.coasted_late_kwh == pytest.approx((late.energy(0) - timely.energy(0)) / KWH, rel=0.1)


@pytest.mark.parametrize(
    ("hold", "note"),
    [
        ([("to", 0), ("stand", 40)], "stood for 40 s at 266"),
        ([("to", 0), ("stand", 10), ("to", 8), ("to", 0), ("stand", 20)], "stood for 20 s"),
        ([("to", 20), ("hold", 2800)], "slowed to 20 km/h"),
        ([("to", 4), ("hold", 2700)], "slowed to 4 km/h"),
        ([("to", 45), ("hold", 2800), ("to", 30), ("hold", 3000)], "km/h at 286"),
    ],
    ids=["stand", "two stands", "slowing", "creeping", "in two steps"],
)
def test_a_driver_who_is_held_without_warning_is_not_blamed(long, hold, note):
    run = scripted(long, CRUISE, ("hold", 2500), *hold, CRUISE, COAST)
    [row] = replayed(long, run).hauls
    cost = run.energy(0) / KWH - planned_kwh(long, row.time_s)
    assert row.held_up_kwh == pytest.approx(cost, abs=0.01 * row.net_kwh)
    assert row.held_up_kwh > 0.08 * row.net_kwh
    assert max(abs(row.avoidable_kwh), abs(row.advice_saving_kwh)) < 0.01 * row.net_kwh
    assert row.avoidable_kwh == pytest.approx(row.net_kwh - row.optimal_kwh, abs=1e-3)
    assert note in row.note


def test_an_approach_at_caution_is_imposed_but_a_stop_in_two_brakings_is_not(long):
    cautious = row_of(long, ("to", 70), ("hold", 5000), ("to", 30), ("hold", 6000))
    plain = row_of(long, ("to", 70), ("hold", 5720), ("to", 30), ("hold", 6000))
    assert cautious.avoidable_kwh < 0.01 * cautious.net_kwh < cautious.held_up_kwh
    assert plain.held_s == 0


def test_standing_at_a_signal_is_not_disobeying_the_advice(long):
    brief, lengthy = (
        row_of(
            long, CRUISE, ("hold", 2500), ("to", 0), ("stand", seconds), ("to", 80), ("hold", 6e3)
        )
        for seconds in (60, 300)
    )
    assert lengthy.advice_followed == pytest.approx(brief.advice_followed, abs=0.02)


def test_a_fault_after_a_hold_is_still_the_drivers(long):
    held = [CRUISE, ("hold", 1500), ("to", 0), ("stand", 30), CRUISE, ("hold", 6000)]
    row, free = row_of(long, *held), row_of(long, CRUISE, ("hold", 6000))
    assert row.coasted_late_kwh == pytest.approx(free.coasted_late_kwh, rel=0.25)


def test_a_limit_explains_a_slowing_only_down_to_about_itself(tmp_path):
    setup = write_level(tmp_path, limits=((0, 80), (2700, 40), (3000, 80)))
    early, deep = (
        row_of(setup, CRUISE, ("hold", 2300), ("to", speed), ("hold", 3010), CRUISE, COAST)
        for speed in (36, 15)
    )
    assert early.held_s == 0
    assert early.avoidable_kwh > 0.03 * early.net_kwh
    assert "slowed to 15 km/h" in deep.note


def test_a_long_coast_to_a_low_speed_is_no_hold(long):
    assert row_of(long, ("to", 60), ("coast to", 30), ("to", 50)).held_s == 0


def test_the_places_are_listed_where_trains_are_held_most(long, tmp_path):
    def held(position, speed):
        return scripted(
            long, CRUISE, ("hold", position), ("to", speed), ("stand", 30 * (not speed)), CRUISE
        )

    runs = [
        held(900, 0),
        held(3000, 0),
        held(3050, 20),
        held(2980, 0),
        scripted(long, CRUISE, COAST),
    ]
    result = replayed(long, *runs, report=tmp_path / "report.html")
    often, once = result.held_at
    assert (often.runs, often.holds, often.stands, once.holds) == (5, 3, 2, 1)
    assert (often.position_m, once.position_m) == pytest.approx((3166, 1066), abs=5)
    assert often.held_s == pytest.approx(60, abs=3)
    assert often.held_up_kwh + once.held_up_kwh == pytest.approx(result.total.held_up_kwh, abs=1e-3)
    page = (tmp_path / "report.html").read_text()
    assert page.count('<rect class="held"') == result.total.held_runs == 4
    assert "Where trains are held most" in page


def test_a_stand_that_the_recorder_left_out_takes_only_the_auxiliaries(long):
    run = scripted(long, CRUISE, ("hold", 2500), ("to", 0), ("stand", 200), CRUISE, COAST)
    trace = write_trace(long.path.with_name("run.csv"), run.rows(run.speed > 0), ["power_kw"])
    [row] = daas.replay(long.path, trace).hauls
    assert (row.energy_source, "no speed" in row.note) == ("measured", False)
    assert row.net_kwh == pytest.approx(run.energy(0) / KWH, rel=0.005)


def test_a_train_that_stops_short_is_held_to_the_way_that_it_ran(short, tmp_path):
    run = scripted(write_level(tmp_path, 1450), ("to", 60))
    [row] = replayed(short, run).hauls
    assert abs(row.avoidable_kwh) < 0.03 * row.net_kwh
    assert row.note == "it stood 50 m from the mark"


def test_a_log_with_positions_may_begin_and_end_at_speed(long):
    run = scripted(long, CRUISE, ("hold", 6000))
    cut = run.rows((run.position > 80) & (run.position < 5920))
    [row] = replayed(long, cut).hauls
    assert (row.whole, row.arrival_error_s, row.held_s) == (False, None, 0)
    assert row.net_kwh == pytest.approx(cut.energy(0) / KWH, rel=0.02)
    assert 0 < row.avoidable_kwh < 0.04 * row.net_kwh
    assert replayed(long, cut, columns=()).hauls == []


def test_a_run_that_no_plan_matches_in_time_is_not_judged(short, tmp_path):
    slow = write_level(tmp_path, 1500, limits=((0, 50),))
    result = replayed(slow, scripted(short, ("to", 70), ("hold", 1500)))
    [row] = result.hauls
    assert (row.too_fast, row.avoidable_kwh, row.advice_saving_kwh) == (True, 0, 0)
    assert (result.certainty.too_fast, round(row.overspeed_kmh)) == (1, 20)


def test_the_ripples_of_a_speed_in_doubt_are_not_charged_to_the_driver(long, monkeypatch):
    run = scripted(long, CRUISE, COAST).every(0.5)
    in_tunnel = (run.time > 100) & (run.time < 244)
    run = run._replace(speed=run.speed + in_tunnel * 1.2 * np.sin((run.time - 100) * np.pi / 8))

    def analysed(kind):
        readings = [
            (kind if 100 < one.at < 244 else Reading)(one.at, one.signal, one.value)
            for one in run.readings(position=True)
        ]
        monkeypatch.setattr(log_analysis, "read_log", lambda *_: [Start(0.0, 0.0), *readings])
        return daas.replay(long.path, "any.csv")

    trusting, doubting = analysed(Reading), analysed(Guess)
    assert trusting.total.driving_kwh["uneven_speed"] > 0.1 * trusting.total.net_kwh
    assert doubting.total.avoidable_kwh < 0.02 * doubting.total.net_kwh
    assert doubting.total.driving_kwh["uneven_speed"] == 0
    assert doubting.certainty.share_doubtful == pytest.approx(144 / 401, abs=0.01)


def test_the_advice_saves_what_the_plan_with_its_margins_does(tmp_path):
    setup = write_level(tmp_path, 3000, limits=((0, 60),))
    with setup.path.open("a") as file:
        file.write("[advice]\nspeed_margin_kmh = 4\nbrake_reserve_percent = 30\n")
    row = row_of(setup, ("to", 54), ("hold", 3000), brake_kn=150)
    advised = planned_kwh(setup, row.time_s, margin_kmh=4, brake_reserve_percent=30)
    assert row.advice_saving_kwh == pytest.approx(row.net_kwh - advised, abs=0.01)
    assert 0 < row.advice_saving_kwh < row.avoidable_kwh - 0.03


def test_the_report_leads_with_the_advice_and_how_sure_it_is(short, tmp_path):
    run = scripted(short, ("to", 55), ("hold", 1500))
    result = replayed(short, run, run, run, run.every(0.1, end=60), report=tmp_path / "r.html")
    sure, saving = result.certainty, result.total.advice_saving_kwh
    assert (sure.share_measured, sure.gradients_known, sure.share_left_out) == (0, False, 0.25)
    assert sure.advice_saving_low_kwh < saving < sure.advice_saving_high_kwh
    page = (tmp_path / "r.html").read_text()
    words = (
        "would have saved about",
        "is modelled",
        "Gradients are not",
        "(25 %)",
        "ideal optimum",
    )
    assert (np.diff([page.index(word) for word in words]) > 0).all()
    assert replayed(short, run, columns=["power_kw"]).certainty.share_measured == 1


def test_the_stand_at_a_signal_between_two_optimal_halves(shared, tmp_path):
    data = shared / "data"
    (tmp_path / "daas.toml").write_text(
        f"line = '{data}/ttobench/tracks/CN_Songjiazhuang_Yizhuang.json'\n"
        f"train = '{data}/ttobench/trains/metro_262t.json'\nrun_times_s = [170, 93, 146, 127]"
    )
    [row] = daas.replay(tmp_path / "daas.toml", data / "cases/stop-at-signal.csv").hauls
    assert abs(row.avoidable_kwh) < 0.03 * row.net_kwh
    assert row.held_up_kwh > 0.45 * row.net_kwh


def test_a_can_log_of_local_time_is_booked_to_its_trip(shared):
    case = shared / "data/cases/local-time-log"
    [row] = daas.replay(case / "daas.toml", case / "run.asc.gz").hauls
    assert (row.trip, round(row.arrival_error_s)) == ("morning", 10)
    [row] = daas.replay(case / "daas.toml", case / "run.asc.gz", read={"time_zone": "UTC"}).hauls
    assert row.trip == "afternoon"


def test_the_measured_tram_haul(shared, tmp_path):
    """On a guessed train and level track. It slows for a curve that the line file does not have."""
    [log] = (shared / "data/real-runs/helsinki").glob("*.csv")
    setup = write_level(tmp_path, 705, (EXAMPLES / "trains/series-dc-tram.toml").read_text())
    [row] = daas.replay(setup.path, log, read={"speed_unit": "m/s"}).hauls
    assert row.time_s == pytest.approx(102.5, abs=1)
    assert "slowed to 20 km/h" in row.note
    assert 0 <= row.advice_saving_kwh <= row.avoidable_kwh < 0.2 * row.net_kwh
