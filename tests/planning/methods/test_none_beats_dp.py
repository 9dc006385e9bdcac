import pytest

from daas.errors import CannotMeetError
from daas.formats.examples import EXAMPLES
from daas.planning.methods import METHODS, plan_by
from daas.planning.methods.request import Request
from daas.planning.solver import Solver, best_plan
from daas.planning.table import MemoryTables
from tests.planning.methods.judging import assert_drivable, example


@pytest.mark.parametrize("train", sorted(path.stem for path in EXAMPLES.glob("trains/*.toml")))
@pytest.mark.parametrize("slack", [1.06, 1.2, 1.5])
def test_at_equal_time_no_method_beats_dp_by_half_a_per_cent(train, slack):
    haul, tables, served = example("kyiv-haul", train), MemoryTables(), set()
    time = slack * Solver(haul).fastest(haul.departure).time
    for method in METHODS.keys() - {"flat-out"}:
        try:
            plan = plan_by(method, Request(haul, haul.departure, time, tables)).plan
        except CannotMeetError:
            continue
        best = best_plan(haul, tables, haul.departure, plan.time)
        assert plan.cost >= best.cost - 0.005 * best.energy.drawn, method
        assert_drivable(plan, haul.departure)
        served.add(method)
    assert served >= {"pareto", "setpoints", "cruise"}
    assert "smooth" in served or slack < 1.2
