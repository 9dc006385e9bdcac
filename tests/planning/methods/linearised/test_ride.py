from dataclasses import replace

import numpy as np
import pytest

import daas
from daas.errors import CannotMeetError
from daas.formats.examples import EXAMPLES
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.store import Store
from daas.model.train import Car, RunningGear
from daas.model.units import KMH
from daas.planning.haul import Haul
from daas.planning.methods import plan_by
from daas.planning.methods.linearised.balance import drive_losses
from daas.planning.methods.linearised.model import model_of, places, windings_of
from daas.planning.methods.linearised.motor import terminal_current, torque_of
from daas.planning.methods.linearised.report import details_of
from daas.planning.methods.linearised.ride import ride
from daas.planning.methods.request import Request
from tests.model.drives.circuit import DIESEL, ELECTRIC, RATED, changed, circuit

FILES = (EXAMPLES / "lines/level-3km.json", EXAMPLES / "trains/del02-induction.toml")
LEVEL = daas.read_line(FILES[0])
HILLY = Line(
    "Hilly",
    (Stop(0.0, "A"), Stop(3000.0, "B")),
    Steps.of([(0, 100 * KMH), (2000, 50 * KMH)]),
    Steps.of([(0, 0.008), (500, -0.012), (1300, 0.01), (2400, -0.015)]),
    neutral_sections=(Zone(700.0, 800.0),),
    power_limits=(Zone(1200.0, 1700.0, 5e5),),
    tunnels=(Zone(1000.0, 1800.0, 2.5),),
)
STORING = replace(RATED, store=Store(1.5e7, 400, 800, 5e5, 0.95), receptivity=0.3)


def planned(train, line=LEVEL, time=None, method="smooth"):
    haul = Haul.numbered(line, train, 1)
    return plan_by(method, Request(haul, haul.departure, time)).plan


def assert_sound(details):
    assert details["delivered"]
    assert details["linearisation_error"] < 1e-3
    assert abs(details["stop_error_m"]) < 0.5
    assert details["balance_error_percent"] < 0.1
    for motor in details["motors"]:
        assert motor["peak_current_a"] < 1.01 * 220
        assert motor["peak_voltage_v"] <= 1700 / 2**0.5


def test_the_published_case_from_the_command_line(daas, tmp_path):
    files = ("--line", FILES[0], "--train", FILES[1], "--time", 300, "--method", "linearised")
    status, plan, _ = daas("plan", *files, "--json", "--plot", tmp_path / "plan.svg")
    details = plan["details"]
    assert (status, details["states"], details["law"]) == (0, 24, "time-optimal")
    assert plan["time_s"] == pytest.approx(300, abs=0.01)
    assert_sound(details)
    assert details["stable_to_top_speed"]
    assert details["sway_critical_speed_kmh"] > 130
    assert details["series"]["motors"][0]["flux_wb"][0] == 0
    picture = (tmp_path / "plan.svg").read_text(encoding="utf-8")
    for word in ("torque", "flux", "current", "voltage", "losses", "coupler", "sway"):
        assert word in picture
    assert "limits reached" in daas("plan", *files)[1]


def test_the_weighted_law_is_ridden_with_its_lower_jerk():
    details = daas.plan(LEVEL, DIESEL, time_s=300, method="linearised", jerk_weight=100).details
    assert details["law"] == "weighted"
    assert_sound(details)
    series = details["series"]
    speeds, step = np.array(series["speed_kmh"][::10]) * KMH, np.diff(series["time_s"][::10])[0]
    assert np.abs(np.diff(speeds, 2)).max() / step**2 == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("train", [DIESEL, ELECTRIC, RATED], ids=["diesel", "thrifty", "rated"])
@pytest.mark.parametrize("slope", [0.01, -0.02])
def test_steady_running_is_that_of_the_equivalent_circuit(train, slope):
    line = replace(LEVEL, gradients=Steps.of([(0, slope)]))
    plan = planned(train, line, 260.0)
    drive = plan.haul.train.drive
    driven = ride(plan, drive, model_of(plan.haul.train, train))
    model, at = driven.model, int(np.searchsorted(driven.times, 180.0))
    now, motor = windings_of(model, driven.states, 0), model.drives.motor
    slip = np.angle(now.rotor[at + 1] / now.rotor[at]) / np.diff(driven.times)[0]
    shaft = driven.states[places(model)[1], at]
    expected = circuit(abs(now.voltage[at]) * 1.5**0.5, shaft, slip)
    losses = drive_losses(driven, 0)
    loss = (losses.stator_copper + losses.rotor_copper + losses.iron)[at] / 2
    torque, current = torque_of(motor, now)[at] / 2, abs(terminal_current(motor, now)[at]) / 8**0.5
    found = torque, loss, current
    assert found == pytest.approx((expected.torque, expected.loss, expected.current), rel=1e-4)
    # And the planner's steady model chooses the same flux, so it has the same losses.
    control = drive.control(np.array([shaft / drive.gearing]), int(np.sign(torque)))
    steady = control.steady(np.array([abs(torque)]))
    assert steady.power - torque * shaft == pytest.approx(loss, rel=5e-3)


@pytest.mark.parametrize(
    ("line", "train", "asked"),
    [
        (LEVEL, DIESEL, {"time_s": 300}),
        (LEVEL, DIESEL, {"time_s": 245}),
        (LEVEL, ELECTRIC, {"time_s": 300}),
        (LEVEL, RATED, {"time_s": 200, "start_m": 600, "start_kmh": 20}),
        (HILLY, DIESEL, {"time_s": 230, "windows": [(1500, 120, None)]}),
        (HILLY, ELECTRIC, {"time_s": 215}),
        (HILLY.reversed(), STORING, {"time_s": 215}),
        (HILLY, ELECTRIC, {"method": "flat-out"}),
    ],
)
def test_a_plan_is_delivered_with_the_planners_energy(line, train, asked):
    plan = daas.plan(line, train, full_model=True, **asked)
    assert_sound(plan.details)
    assert plan.details["net_kwh"] == pytest.approx(plan.energy_kwh.net, rel=0.02)
    assert abs(plan.details["over_plan_percent"]) < 2
    assert len(plan.details["motors"]) == (plan.engines or 2)
    assert plan.details["series"]["position_m"][-1] == pytest.approx(
        plan.profile.position_m[-1], abs=0.5
    )


def test_each_limit_is_named_where_it_is_reached():
    """The jerk reaches full current at 2 km/h. Then come the 472 kW, and the full voltage."""
    plan = daas.plan(LEVEL, DIESEL, method="linearised")
    series, first = plan.details["series"], {}
    for row in plan.details["limits_reached"]:
        first.setdefault(row["limit"], row)
    speed = {
        limit: np.interp(row["start_s"], series["time_s"], series["speed_kmh"])
        for limit, row in first.items()
    }
    assert speed == pytest.approx({"current": 2, "power": 19, "voltage": 36.5}, abs=1)
    assert plan.details["motors"][0]["peak_power_kw"] == pytest.approx(472 / 2, rel=0.01)
    gentle = daas.plan(LEVEL, ELECTRIC, time_s=600, method="linearised", comfort_ms2=0.2)
    assert gentle.details["limits_reached"] == []


def test_one_power_car_pulls_the_others_by_their_share_of_the_mass():
    details = daas.plan(LEVEL, DIESEL, time_s=300, method="linearised").details
    series = details["series"]
    at = int(np.searchsorted(series["time_s"], 10.0))
    force = 2 * series["motors"][0]["torque_nm"][at] * 0.97 * 2 * 4.6 / 0.95
    pulls = [coupler[at] * 1e3 for coupler in series["coupler_kn"]]
    assert pulls == pytest.approx([force * 113 / 180, force * 67 / 180], rel=0.01)


def test_nothing_is_drawn_in_a_neutral_section():
    series = daas.plan(HILLY, ELECTRIC, method="flat-out", full_model=True).details["series"]
    position, power = np.array(series["position_m"]), np.array(series["motors"][0]["power_kw"])
    assert np.abs(power[(position > 702) & (position < 874)]).max() < 10
    assert power[(position > 1205) & (position < 1775)].max() == pytest.approx(125, rel=0.02)


def test_a_drive_weaker_than_was_planned_is_late_and_does_not_deliver():
    plan = planned(ELECTRIC, time=245.0, method="dp")
    weak = changed(ELECTRIC, {"current": 200.0, "brake_current": 200.0})
    details = details_of(ride(plan, weak.drive, model_of(weak, weak)), plan, weak.drive)
    assert not details["delivered"]
    assert details["late_s"] > 2
    assert details["motors"][0]["peak_current_a"] == pytest.approx(200 / 2**0.5, rel=0.01)
    assert max(details["series"]["speed_kmh"]) < 50.5


def test_a_voltage_that_runs_out_is_kept_and_shows_as_a_loss_of_linearity():
    """The flux is scheduled for a DC link that has since sagged."""
    plan, sagged = planned(RATED, time=260.0), changed(RATED, {"voltage": 750.0})
    details = details_of(ride(plan, RATED.drive, model_of(sagged, sagged)), plan, sagged.drive)
    assert details["motors"][0]["peak_voltage_v"] == pytest.approx(750 * 1.5**0.5, rel=1e-3)
    assert details["linearisation_error"] > 0.01
    assert details["balance_error_percent"] < 0.1
    assert "voltage" in {row["limit"] for row in details["limits_reached"]}


@pytest.mark.parametrize(("cars", "states"), [((Car(30.0, 180e3),), 13), ((), 40)])
def test_other_formations_have_other_numbers_of_states(cars, states):
    plan = daas.plan(LEVEL, replace(ELECTRIC, cars=cars), time_s=260, method="linearised")
    assert plan.details["states"] == states
    assert_sound(plan.details)
    assert len(plan.plot().axes) == 9


def test_what_the_model_cannot_take_is_refused():
    other = daas.read_train(EXAMPLES / "trains/del02-diesel.toml")
    for asked in ({"method": "linearised"}, {"method": "flat-out", "full_model": True}):
        with pytest.raises(CannotMeetError, match='not of type "induction"'):
            daas.plan(LEVEL, other, **asked)
    with pytest.raises(CannotMeetError, match="check inertia_kgm2"):
        daas.plan(LEVEL, changed(DIESEL, inertia=900.0), method="linearised")
    with pytest.raises(CannotMeetError, match=r"too long.*--start-m"):
        daas.plan(LEVEL, changed(DIESEL, inertia=0.01), method="linearised")
    hunting = replace(DIESEL, running_gear=RunningGear(1.0, 5e7, 1e3, 0.1))
    with pytest.raises(CannotMeetError, match=r"runs away.*sway grows above \d+ km/h"):
        daas.plan(LEVEL, hunting, method="linearised")
