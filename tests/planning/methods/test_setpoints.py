from dataclasses import replace

import numpy as np
import pytest

from daas.errors import CannotMeetError
from daas.model.units import KMH
from daas.planning.haul import Margins, State
from daas.planning.methods import plan_by
from daas.planning.methods.request import Options, Request
from daas.planning.methods.setpoints.regulator import Regulator
from daas.planning.methods.setpoints.search import Search, weyl_points
from daas.planning.plan import Mode
from tests.planning.methods.judging import assert_drivable, example, steps_of, ttobench

KYIV = example("kyiv-haul", "kyiv-metro")


def set_speed_run(haul, starts, kmh, dead_band=2.0):
    search = Search(haul, haul.departure, 400, Regulator(dead_band * KMH), np.array(starts, float))
    return search.plan(np.array(kmh) * KMH)


def assert_lands(haul, time, state=None):
    state = state or haul.departure
    result = plan_by("setpoints", Request(haul, state, time))
    assert result.plan.time == pytest.approx(time, rel=0.01)
    assert_drivable(result.plan, state)
    return result


@pytest.mark.parametrize(
    ("line", "train", "number", "time"),
    [
        ("kyiv-haul", "kyiv-metro", 1, 98),
        ("kyiv-haul", "pm-metro", 1, 90),
        ("kyiv-haul", "series-dc-tram", 1, 200),
        ("demo-line", "del02-diesel", 3, 105),
    ],
)
def test_it_lands_within_one_per_cent_on_each_drivetrain(line, train, number, time):
    assert_lands(example(line, train, number), time)


@pytest.mark.parametrize(("number", "time"), [(1, 170), (3, 146)])
def test_it_lands_within_one_per_cent_under_real_limits(shared, number, time):
    haul = ttobench(shared, "CN_Songjiazhuang_Yizhuang", number)
    plan = assert_lands(haul, time).plan
    assert plan.cost < plan_by("cruise", Request(haul, haul.departure, plan.time)).plan.cost
    changes = {start for start in haul.limits.starts if haul.start < start < haul.end}
    assert changes <= set(plan.profile["position"])


def test_it_lands_from_a_moving_start():
    assert_lands(KYIV, 70, State(300.0, 50 * KMH))


def test_it_keeps_the_driving_margins():
    assert_lands(replace(KYIV, margins=Margins(25 * KMH, 0.2)), 104)


def test_the_table_gives_the_plan_again():
    result = plan_by("setpoints", Request(KYIV, KYIV.departure, 98, options=Options(sections=3)))
    rows = result.details["set_speeds"]
    starts, speeds = ([row[key] for row in rows] for key in ("start_m", "set_speed_kmh"))
    again = set_speed_run(KYIV, starts, speeds, result.details["dead_band_kmh"])
    assert (len(rows), starts[0], rows[-1]["end_m"]) == (3, 0, 1200)
    assert (again.time, again.cost) == pytest.approx((result.plan.time, result.plan.cost))


def test_the_regulator_holds_the_band_s_lower_edge_and_brakes_to_its_upper():
    plan = set_speed_run(example("level-3km", "kyiv-metro"), [0, 2000], [45, 25])
    assert plan.speed_at(1900) / KMH == pytest.approx(43, abs=0.3)
    assert 22.7 < plan.speed_at(2100) / KMH < 27
    assert Mode.HOLD in [phase.mode for phase in plan.phases]
    assert len(plan.phases) < 10


def test_the_force_is_ramped_and_more_gently_in_traction_at_speed():
    haul = example("level-3km", "kyiv-metro")
    length, mean, _, force = steps_of(set_speed_run(haul, [0, 2000], [45, 25]))
    duration, inertia = length / mean, haul.train.mass * 1.06
    rate = np.abs(np.diff(force)) / inertia / ((duration[1:] + duration[:-1]) / 2)
    pulling = (force[1:] > 0) & (force[:-1] > 0) & (mean[:-1] > 5)
    assert rate[:-1].max() == pytest.approx(0.8, rel=0.1)
    assert rate[pulling].max() == pytest.approx(0.4, rel=0.1)


def test_a_time_that_only_unramped_force_can_keep_is_refused():
    with pytest.raises(CannotMeetError, match=r"regulator's fastest time is 8[23]\.\d s"):
        plan_by("setpoints", Request(KYIV, KYIV.departure, 81.2))


def test_weyl_points_fill_a_square_evenly():
    counts, *_ = np.histogram2d(*weyl_points(400, 2).T, bins=4, range=[(0, 1), (0, 1)])
    assert np.all(np.abs(counts - 25) <= 4)  # random points would scatter by 5 on average
