"""No advice leads above a limit. The limits here are worked out afresh, point by point."""

import os
import random
from dataclasses import replace

import pytest

from daas.model.drives.drive import Curve
from daas.model.drives.electric import ForceLimit
from daas.model.line import Line, Steps, Stop
from daas.model.timetable import Call, Trip
from daas.model.units import KMH
from daas.planning.table import MemoryTables
from daas.simulation.drivers import IdealDriver

CASES = int(os.environ.get("DAAS_RANDOM_LINES", "12"))


class NoTables:
    def get(self, haul):
        return None


def random_line(draw):
    length = draw.uniform(500, 1500)

    def steps(count, value):
        starts = sorted(draw.uniform(0, length) for _ in range(count))
        return Steps.of((start, value()) for start in (0.0, *starts))

    limits = steps(draw.randint(0, 6), lambda: draw.randrange(30, 101, 5) * KMH)
    gradients = steps(draw.randint(0, 5), lambda: draw.uniform(-0.03, 0.03))
    return Line("Random", (Stop(0.0, "A"), Stop(length, "B")), limits, gradients)


def random_train(draw, train):
    pull = ForceLimit(Curve.constant(draw.uniform(70e3, 150e3)), draw.uniform(600e3, 2500e3))
    return replace(
        train,
        drive=replace(train.drive, traction_limit=pull),
        length=draw.choice((0.0, 40.0, 200.0)),
        top_speed=draw.uniform(60, 120) * KMH,
        friction_brake=draw.uniform(20e3, 100e3),
        max_deceleration=draw.uniform(0.5, 1.3),
    )


def limit_at(front, line, train, restrictions):
    starts = line.limits.starts
    stretches = zip((-1e9, *starts[1:]), (*starts[1:], 1e9), line.limits.values, strict=True)
    under = [
        v for a, b, v in (*stretches, *restrictions) if a <= front and front - train.length < b
    ]
    return min(*under, train.top_speed) / KMH


@pytest.mark.parametrize("seed", range(CASES))
def test_no_advice_leads_above_a_limit(scene, train, seed):
    draw = random.Random(seed)
    line, train = random_line(draw), random_train(draw, train)
    length = line.stops[1].position
    trip = Trip("t", (Call(0), Call(1, run_time=length / draw.uniform(5, 16))))
    driver = IdealDriver(draw.uniform(0.0, 2.0))  # the advisor expects 1 s
    tables = MemoryTables() if draw.random() < 0.75 else NoTables()
    run = scene(line=line, train=train, trips=(trip,), driver=driver, tables=tables)
    restrictions, due = [], sorted(draw.uniform(0, length / 2) for _ in range(draw.randint(0, 3)))
    while not run.results:
        front, speed = run.train.position, run.train.speed
        if due and front >= due[0]:  # far enough ahead to be met
            start = front + 5 * speed + (speed + 3) ** 2 / 0.9 + draw.uniform(0, 200)
            end, limit = start + draw.uniform(5, 300), draw.randrange(15, 60, 5)
            if run.order(
                "restriction", str(due.pop(0)), from_m=start, to_m=end, limit_kmh=limit
            ).ok:
                restrictions.append((start, end, limit * KMH))
        advice, limit = run.step()[0], limit_at(front, line, train, restrictions)
        assert advice.mode != "none"
        assert speed / KMH <= limit
        assert (advice.target_speed_kmh or 0) <= limit
        assert run.train.time < 900
    assert abs(run.results[0].stop_error_m) < 2


@pytest.mark.parametrize("seed", range(4))
def test_a_train_that_is_over_the_limit_is_told_to_brake_whatever_it_does(scene, train, seed):
    draw = random.Random(f"wild {seed}")
    line, train = random_line(draw), random_train(draw, train)
    run = scene(line=line, train=train, trips=(Trip("t", (Call(0), Call(1, run_time=30))),)).wait(1)
    run.working.driver.force = lambda *_: force
    while run.train.position < line.stops[1].position - 30:
        if len(run.log) % 30 == 10:
            force = draw.choice((1e6, 1e6, 0.0, -4e4))
        limit = limit_at(run.train.position, line, train, ())
        speed, advice = run.train.speed / KMH, run.step()[0]
        assert advice.target_speed_kmh <= limit
        assert speed < limit + 0.5 or advice.mode == "brake"
