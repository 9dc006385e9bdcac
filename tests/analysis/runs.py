"""Driven runs for the tests, from the equation of motion alone: none of the code under test."""

from typing import NamedTuple

import numpy as np

from daas.advice.events import Reading, Signal
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.model.units import G

STEP = 0.02
PLAIN_TRAIN = """\
empty_mass_t = 180
load_t = 60  # a guess
max_load_t = 100
rotating_mass_factor = 1.06
top_speed_kmh = 80
auxiliaries_kw = 40

[resistance]
constant_kn = 2.2
linear_kn_per_kmh = 0.04
quadratic_kn_per_kmh2 = 0.0019

[drive]
traction_kn = 300
traction_kw = 2800
brake_kn = 200
motor_efficiency = 0.85

[brake]
friction_kn = 100
"""
STORE = """
[store]
capacity_kwh = 3
min_voltage_v = 400
max_voltage_v = 800
efficiency = 0.95
"""


class Run(NamedTuple):
    time: np.ndarray
    position: np.ndarray
    speed: np.ndarray
    force: np.ndarray
    power: np.ndarray  # at the DC link, or from the line for a train with no store
    hauls: list  # (moving off, standstill)

    def every(self, seconds, start=0.0, end=np.inf):
        step = round(seconds / (self.time[1] - self.time[0]))
        kept = np.flatnonzero((self.time >= start) & (self.time <= end))[::step]
        return Run(*(column[kept] for column in self[:5]), self.hauls)

    def energy(self, haul):
        start, end = self.hauls[haul]
        step = self.time[1] - self.time[0]
        return self.power[(self.time >= start) & (self.time < end)].sum() * step

    def then(self, later):
        """Another run, logged straight after this one."""
        shift = self.time[-1] + STEP
        later = later._replace(time=later.time + shift)
        hauls = self.hauls + [(start + shift, end + shift) for start, end in later.hauls]
        return Run(*map(np.concatenate, zip(self[:5], later[:5], strict=True)), hauls)

    def without(self, start, end):
        return self.rows((self.time < start) | (self.time > end))

    def rows(self, kept):
        return Run(*(column[kept] for column in self[:5]), self.hauls)

    def readings(self, *, position=False):
        for time, where, speed in zip(self.time, self.position, self.speed, strict=True):
            yield Reading(float(time), Signal.SPEED, float(speed))
            if position:
                yield Reading(float(time), Signal.POSITION, float(where))


def drive(line, train, marks=None, *, top=17.0, coast_from=0.0, braking=0.6, dwell=20.0):
    """Stand, power to `top`, hold it to the share `coast_from` of the way, coast, and brake."""
    marks = marks or marks_of(line)
    limits, davis = train.drive, train.resistance
    inertia = train.mass * (1 + train.rotating_share)
    grid = np.arange(marks[0] - 10, marks[-1] + 10, 0.5)
    slopes = np.gradient(train.climb(line, grid), grid)
    pull = limits.traction_limit
    rows, hauls, position = [], [], marks[0]
    for number, mark in enumerate(marks[1:]):
        rows += [(position, 0.0, 0.0)] * round(dwell / STEP)
        began, origin, speed, mode = len(rows) * STEP, position, 0.0, "power"
        cruise = np.take(top, number, mode="wrap")
        while speed > 0 or mode == "power":
            drag = davis.constant + davis.linear * speed + davis.quadratic * speed**2
            drag += train.mass * G * slopes[int((position - grid[0]) * 2)]
            if speed**2 >= 2 * braking * (mark - position):
                mode = "brake"
            elif mode != "brake" and speed >= cruise:
                mode = "run"
            if mode == "power":
                force = min(pull.force.values[0], pull.power / max(speed, 1), inertia + drag)
            elif mode == "brake":
                force = drag - inertia * braking
            else:
                force = drag if position < origin + coast_from * (mark - origin) else 0.0
            after = max(speed + (force - drag) / inertia * STEP, 0.0)
            rows.append((position, speed, force))
            position, speed = position + (speed + after) / 2 * STEP, after
        hauls.append((began, len(rows) * STEP))
    rows += [(position, 0.0, 0.0)] * round(dwell / STEP)
    position, speed, force = np.array(rows).T
    electric = np.maximum(force, -limits.brake_limit(speed))
    power = limits.power(electric, (speed + np.append(speed[1:], 0.0)) / 2) + train.auxiliaries
    return Run(np.arange(len(rows)) * STEP, position, speed, force, power, hauls)


def noisy(run, kmh, seed=1):
    noise = np.random.default_rng(seed).normal(0, kmh / 3.6, len(run.speed))
    return run._replace(speed=np.maximum(run.speed + noise, 0.0))


def rounded(run, kmh):
    return run._replace(speed=np.round(run.speed * 3.6 / kmh) * kmh / 3.6)


def write_trace(path, run, columns=("position_m",), **more):
    known = {"position_m": run.position, "force_kn": run.force / 1e3, "power_kw": run.power / 1e3}
    table = {"time_s": run.time, "speed_kmh": run.speed * 3.6}
    table |= {name: known[name] for name in columns} | more
    rows = np.column_stack([*table.values()])
    np.savetxt(path, rows, "%.3f", ",", header=",".join(table), comments="")
    return path


def write_settings(folder, train=PLAIN_TRAIN, times="run_times_s = [97, 126, 84, 138, 113]"):
    """The demo line. `train` is the text of its train file."""
    (folder / "train.toml").write_text(train)
    line = EXAMPLES / "lines/demo-line.json"
    (folder / "daas.toml").write_text(f"line = '{line}'\ntrain = 'train.toml'\n{times}\n")
    return read_setup(folder / "daas.toml")


def marks_of(line):
    return [stop.position for stop in line.stops]


def write_level(folder, length=6000, train=PLAIN_TRAIN, limits=((0, 80),)):
    """The setup of one level haul. `limits` are (m, km/h)."""
    folder.mkdir(exist_ok=True)
    rows = [f"{at},{'' if at else 'A'},{limit},0" for at, limit in limits]
    header = "position_m,stop,limit_kmh,gradient_permille"
    (folder / "line.csv").write_text("\n".join([header, *rows, f"{length},B,,"]))
    (folder / "train.toml").write_text(train)
    settings = f"line = 'line.csv'\ntrain = 'train.toml'\nrun_times_s = [{length / 15}]\n"
    (folder / "daas.toml").write_text(settings)
    return read_setup(folder / "daas.toml")


def scripted(setup, *script, effort=1.0, brake_kn=200.0, step=0.1):
    """One level haul by a script, which ends with braking to the mark.

    ("to", km/h) pulls or brakes to a speed, and ("coast to", km/h) coasts to it. ("hold", m) and
    ("coast", m) last up to a position, and ("stand", s) for a time.
    """
    train, mark = setup.train, setup.line.stops[-1].position
    davis, pull = train.resistance, train.drive.traction_limit
    inertia, brake = train.mass * (1 + train.rotating_share), brake_kn * 1e3
    rows, position, speed = [], 0.0, 0.0

    def drag():
        return davis.constant + davis.linear * speed + davis.quadratic * speed**2

    def must_brake():
        return speed**2 * inertia >= 2 * brake * (mark - position - speed * step)

    def move(force):
        nonlocal position, speed
        after = max(speed + (force - drag()) / inertia * step, 0.0)
        rows.append((position, speed, force))
        position, speed = position + (speed + after) / 2 * step, after

    for action, until in [("stand", 5), *script, ("coast", mark)]:
        if action == "stand":
            rows += [(position, 0.0, 0.0)] * round(until / step)
        while action in ("hold", "coast") and position < until and speed and not must_brake():
            move(drag() if action == "hold" else 0.0)
        while action == "coast to" and speed > until / 3.6 and not must_brake():
            move(0.0)
        while action == "to" and abs(speed - until / 3.6) > 1e-6 and not must_brake():
            most = effort * min(pull.force.values[0], pull.power / max(speed, 1))
            move(np.clip(inertia * (until / 3.6 - speed) / step + drag(), -brake, most))
    braking = speed**2 / (2 * (mark - position))
    while speed:
        move(drag() - inertia * braking)
    end = len(rows) * step
    position, speed, force = np.array(rows + [(position, 0.0, 0.0)] * round(8 / step)).T
    electric = np.maximum(force, -train.drive.brake_limit(speed))
    power = train.drive.power(electric, (speed + np.append(speed[1:], 0.0)) / 2)
    times = np.arange(len(speed)) * step
    return Run(times, position, speed, force, power + train.auxiliaries, [(5.0, end)])
