from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.polynomial import Laguerre

from daas.errors import CannotMeetError
from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.line import Restriction, Steps
from daas.model.physics import brake_limit, physics_of, track_of, traction_limit
from daas.model.units import KMH
from daas.planning.haul import Haul, State
from daas.planning.methods import plan_by
from daas.planning.methods.analytic.law import multiplier_between, stretches
from daas.planning.methods.request import Request

TRAM = read_train(EXAMPLES / "trains/series-dc-tram.toml")
KYIV, LEVEL = (
    Haul.numbered(read_line(EXAMPLES / f"lines/{name}.json"), TRAM, 1)
    for name in ("kyiv-haul", "level-3km")
)
RESTRICTED = replace(KYIV, restrictions=(Restriction(500.0, 650.0, 30 * KMH),))


def analytic(haul, time, state=None):
    return plan_by("analytic", Request(haul, state or haul.departure, time))


@pytest.fixture(scope="module")
def details():
    return analytic(KYIV, 98.0).details


def torque_slope(drive, amperes):
    """d(i·φ)/di, by differences."""
    i = np.array(amperes) / drive.rated_current
    above, below = (x * drive.magnetisation.flux(x) for x in (i + 1e-7, i - 1e-7))
    return (above - below) / 2e-7


def test_each_section_meets_its_five_conditions_and_joins_the_next(details):
    assert [section["end_m"] for section in details["sections"]] == [120, 440, 1200]
    position, speed, gain = 0.0, 0.0, details["start_ms2"]
    for section, coefficients in zip(details["sections"], details["laguerre_kmh"], strict=True):
        duration = section["duration_s"]
        curve = Laguerre(np.array(coefficients) * KMH, domain=(0, duration), window=(0, 1))
        assert curve.degree() == 4
        assert (curve(0), curve.deriv()(0)) == pytest.approx((speed, gain), abs=1e-7)
        position += curve.integ()(duration) - curve.integ()(0)
        speed, gain = curve(duration), curve.deriv()(duration)
        wanted = section["end_m"], section["end_kmh"] * KMH, section["end_ms2"]
        assert (position, speed, gain) == pytest.approx(wanted, abs=1e-7)
    assert section["end_kmh"] == 0
    assert sum(section["duration_s"] for section in details["sections"]) == pytest.approx(98)


@pytest.mark.parametrize(("load", "branch"), [("empty", "parabola"), ("loaded", "line")])
def test_the_law_satisfies_eulers_condition_and_meets_the_motion_at_its_ends(details, load, branch):
    laws = details["laws"][load]
    assert laws[0]["branch"] == branch
    for law in laws:
        slope = torque_slope(TRAM.drive, law["law_a"])
        assert np.array(law["multiplier"]) * slope == pytest.approx(1, abs=1e-5)
        for end in (0, -1):
            assert law["law_a"][end] == pytest.approx(law["needed_a"][end])


def test_past_the_inflection_of_the_parabola_the_law_takes_the_other_root():
    drive = replace(TRAM.drive, magnetisation=replace(TRAM.drive.magnetisation, joining=1.3))
    times, currents = np.linspace(0.0, 10.0, 50), np.linspace(1.2, 1.0, 50) * drive.rated_current
    (stretch,) = stretches(drive, physics_of(TRAM), times, times, currents)
    assert stretch.law[[0, -1]] == pytest.approx([1.2, 1.0])
    slope = torque_slope(drive, stretch.law * drive.rated_current)
    assert stretch.multiplier * slope == pytest.approx(1, abs=1e-5)


def test_at_a_constant_k_the_multiplier_is_the_published_exponential():
    taus, k, c0, c1 = np.linspace(0.0, 5.0, 500), 0.2, 0.7, 1.5
    published = (np.exp(k * (taus + c1)) - c0) / k
    found, found_c0 = multiplier_between(published[0], published[-1], taus, np.full(500, k))
    assert (*found, found_c0) == pytest.approx((*published, c0), rel=1e-5)


def test_at_a_changing_k_the_multiplier_still_obeys_its_equation():
    taus = np.linspace(0.0, 5.0, 500)
    k = 0.05 + 0.04 * taus
    found, c0 = multiplier_between(0.7, 2.0, taus, k)
    assert np.gradient(found, taus, edge_order=2) == pytest.approx(k * found + c0, abs=1e-4)


def test_a_load_needs_more_current_and_the_laws_distance_from_it_is_reported(details):
    empty, _, loaded = details["currents"]
    assert empty["charge_ah"] < loaded["charge_ah"]
    # At moving off, the loaded tram needs 31 t · 1.1 · a + 0.7 kN + 3 ‰ of its weight.
    force = 34.1e3 * details["start_ms2"] + 700 + 31e3 * 9.81 * 0.003
    needed = details["laws"]["loaded"][0]["needed_a"][0]
    assert needed == pytest.approx(TRAM.drive.readout(force, 0.0).current)
    misses = [np.subtract(law["law_a"], law["needed_a"]) for law in details["laws"]["loaded"]]
    assert 0 < loaded["law_rms_error_a"] < max(np.abs(miss).max() for miss in misses)


@pytest.mark.parametrize(
    ("haul", "time", "state"),
    [
        (KYIV, 98.0, None),
        (LEVEL, 300.0, None),
        (LEVEL, 240.0, None),  # too tight for one section
        (LEVEL, 200.0, State(800.0, 50 * KMH)),
        (RESTRICTED, 125.0, None),
    ],
)
def test_the_plan_is_on_time_within_the_limits_and_forces(haul, time, state):
    plan, train = analytic(haul, time, state).plan, physics_of(TRAM)
    assert plan.time == pytest.approx(time, abs=0.02)
    for here, there in pairwise(plan.profile):
        speed, track = (here["speed"] + there["speed"]) / 2, track_of(here)
        limit = haul.limits.at((here["position"] + there["position"]) / 2)
        assert max(here["speed"], there["speed"]) <= limit + 1e-6
        assert -brake_limit(train, speed, track) <= here["force"]
        assert here["force"] <= traction_limit(train, speed, track, 0.0)


def test_what_it_cannot_serve_is_refused_with_the_reason():
    metro = replace(KYIV, train=read_train(EXAMPLES / "trains/pm-metro.toml"))
    starts = tuple(np.arange(0.0, 3000.0, 50.0))
    bumpy = replace(LEVEL, line=replace(LEVEL.line, gradients=Steps(starts, (0.0, 0.001) * 30)))
    for haul, time, reason in [
        (metro, 98.0, "series DC motors"),
        (bumpy, 300.0, "this haul has 60"),
        (KYIV, 70.0, "the fastest time is"),
        (KYIV, 84.0, "no Laguerre curve"),
    ]:
        with pytest.raises(CannotMeetError, match=reason):
            analytic(haul, time)
