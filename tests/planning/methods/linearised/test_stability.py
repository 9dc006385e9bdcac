from dataclasses import replace

import numpy as np
import pytest

import daas
from daas.formats.examples import EXAMPLES
from daas.model.train import RunningGear
from daas.model.units import KMH
from daas.planning.haul import Haul
from daas.planning.methods.linearised.control import CHAIN, Ask, Stage, closed_loop
from daas.planning.methods.linearised.model import model_of, places, put_windings
from daas.planning.methods.linearised.motor import Windings
from daas.planning.methods.linearised.stability import jacobians, slowest_decay
from daas.planning.methods.linearised.sway import critical_speed
from daas.planning.methods.smooth.cars import track_under
from tests.model.drives.circuit import DIESEL

LEVEL = daas.read_line(EXAMPLES / "lines/level-3km.json")
MODEL = model_of(DIESEL, DIESEL)


def test_the_internal_dynamics_die_away_up_to_the_top_speed():
    decay = slowest_decay(MODEL, DIESEL)
    assert decay.speeds[[0, -1]] == pytest.approx([0, 130 * KMH])
    assert decay.sway.min() > 0
    # The slowest mode has the end cars swinging against a still trailer: a rate of c/(2m).
    assert decay.along == pytest.approx(200e3 / (2 * 205e3 * 1.08 * 67 / 180), rel=0.01)


@pytest.mark.parametrize("speed", [3.0, 36.0])
def test_the_24_poles_are_the_chains_the_flux_angles_and_the_internal_dynamics(speed):
    sway, shafts, windings, size = places(MODEL)
    state, shaft = np.zeros(size + 2 * CHAIN), speed * MODEL.drives.gearing
    state[3:sway], state[shafts:windings] = speed, shaft
    steady = MODEL.drives.motor.steady(1.0, np.zeros(1), np.array([shaft]))
    for drive in (0, 1):
        put_windings(MODEL, state, drive, Windings(steady.flux[0], 1.0, steady.voltage[0]))
    track = track_under(Haul.numbered(LEVEL, DIESEL, 1), 0.0)

    def rates(state):
        result, ask = np.zeros_like(state), Ask(1e3, 0.0, 1.0, np.inf)
        closed_loop(MODEL, track, ask, Stage(5.0, True, True), state, np.zeros(2), result)
        return result[:size]

    nudges = 1e-4 * np.eye(len(state))[:size]
    matrix = np.array([(rates(state + nudge) - rates(state - nudge)) / 2e-4 for nudge in nudges]).T
    internal = np.linalg.eigvals(jacobians(MODEL, DIESEL, np.array([speed]))[0])
    expected = np.append(internal, [-25, -25, -5, -5, -5, 0] * 2)
    assert len(expected) == size == 24
    # Repeated poles are hard to compute, so the characteristic polynomials are compared.
    for s in np.geomspace(0.3, 300, 25) * (1 + 1j):
        assert np.linalg.det(s * np.eye(24) - matrix) == pytest.approx(
            np.prod(s - expected), rel=0.01
        )


@pytest.mark.parametrize("gear", [RunningGear(), RunningGear(0.4, 2e6, 5e4, 0.3)])
def test_a_pole_of_the_sway_crosses_over_at_the_critical_speed(gear):
    train = replace(DIESEL, running_gear=gear)
    model = model_of(train, train)
    speeds = critical_speed(model.sway) * np.array([0.999, 1.001])
    under, over = np.linalg.eigvals(jacobians(model, train, speeds)[:, 6:10, 6:10]).real.max(axis=1)
    assert under < 0 < over


def test_the_sway_has_klingels_wavelength_for_a_rigid_frame():
    series = daas.plan(LEVEL, DIESEL, time_s=300, method="linearised").details["series"]
    crossings = np.array(series["position_m"][1:])[np.diff(np.sign(series["sway_mm"])) != 0]
    wavelength = 2 * np.pi * (0.475 * (0.75**2 + (0.35 * 25.3) ** 2) / (0.15 * 0.75)) ** 0.5
    assert crossings[3] - crossings[1] == pytest.approx(wavelength, rel=0.02)
    assert abs(series["sway_mm"][-1]) < 0.01


def test_a_train_that_would_hunt_is_said_to(daas, tmp_path):
    text = (EXAMPLES / "trains/del02-induction.toml").read_text(encoding="utf-8")
    text = text.replace("per_m = 250", "per_m = 20").replace("spacing = 0.7", "spacing = 0.35")
    (tmp_path / "train.toml").write_text(text, encoding="utf-8")
    files = ("--line", EXAMPLES / "lines/level-3km.json", "--train", tmp_path / "train.toml")
    asked = ("plan", *files, "--method", "linearised", "--time", 300)
    details = daas(*asked, "--json")[1]["details"]
    assert 40 < details["sway_critical_speed_kmh"] < 130
    assert details["internal_dynamics"][1]["decay_at_top_speed_per_s"] < 0
    assert "not stable up to its top speed" in daas(*asked)[1]
