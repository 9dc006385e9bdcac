"""What the optimiser makes of each drivetrain."""

from dataclasses import replace

import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.planning.haul import Haul
from daas.planning.methods import plan_by
from daas.planning.methods.request import Request
from daas.planning.plan import Mode
from daas.planning.solver import Solver


def example(line, train, **drive):
    train = read_train(EXAMPLES / f"trains/{train}.toml")
    train = replace(train, drive=replace(train.drive, **drive))
    return Haul.numbered(read_line(EXAMPLES / f"lines/{line}.json"), train, 1)


def optimum(haul, time):
    plan = plan_by("dp", Request(haul, haul.departure, time)).plan
    assert plan.time == pytest.approx(time, abs=0.05)
    return plan


def test_the_diesel_runs_one_engine_for_3_km_in_300_s_unless_it_is_winter():
    summer = optimum(example("level-3km", "del02-diesel"), 300.0)
    winter = optimum(example("level-3km", "del02-diesel", winter_heating=True), 300.0)
    assert (summer.haul.train.drive.engines, winter.haul.train.drive.engines) == (1, 2)
    assert [phase.mode for phase in summer.phases[-2:]] == [Mode.COAST, Mode.BRAKE]
    assert summer.energy.drawn < winter.energy.drawn


def test_the_diesel_runs_two_engines_when_the_time_is_too_short_for_one():
    haul = example("level-3km", "del02-diesel")
    time = Solver(haul.setups()[1]).fastest(haul.departure).time - 1
    assert optimum(haul, time).haul.train.drive.engines == 2


def test_partial_traction_is_chosen_where_full_torque_is_wasteful():
    losses = replace(example("kyiv-haul", "pm-metro").train.drive.losses, copper=20e3)
    notched = optimum(example("kyiv-haul", "pm-metro", losses=losses), 120.0)
    all_or_nothing = optimum(example("kyiv-haul", "pm-metro", losses=losses, notches=(1.0,)), 120.0)
    assert 0 < notched.phases[0].notch < 4
    assert notched.energy.net < 0.98 * all_or_nothing.energy.net
