"""Whatever the driving, and however little the files fit it, the account adds up.

`python -m tests.analysis.replay.test_any_driving 0 200` runs more seeds.
"""

import sys
import tempfile
from pathlib import Path

import msgspec
import numpy as np
import pytest

from daas.analysis.replay.log_analysis import Job, analyse
from daas.formats.examples import EXAMPLES
from daas.formats.logs import find_logs
from daas.formats.reading import ReadContext
from daas.formats.settings import read_setup
from daas.planning.table import MemoryTables
from tests.analysis.runs import Run, noisy, rounded, write_trace

TRAINS = ("kyiv-metro", "series-dc-tram", "del02-diesel", "pm-metro")
CAUSES = ("uneven_speed", "high_peak", "hard_braking", "coasted_late", "gentle_changes")


def erratic(dice):
    """Stands, creeping, and changes of speed at any rate. No physics is in it."""
    times, speeds = [0.0, 6.0], [0.0, 0.0]
    goals = dice.choice([0, 0.4, 2, 5, 9, 12, 14, 16, 18], dice.integers(0, 6))
    for goal in (dice.uniform(6, 18), *goals, dice.uniform(3, 16), 0.0):
        change = abs(goal - speeds[-1]) / dice.choice([0.15, 0.4, 0.7, 1.1]) + 0.1
        times += [times[-1] + change, times[-1] + change + dice.uniform(7, 25)]
        speeds += [goal, goal]
    time = np.arange(0, times[-1], dice.choice([0.2, 1.0, 2.0]))
    speed = np.interp(time, times, speeds)
    position = np.append(0, np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2))
    return Run(time, position, speed, 0 * time, 0 * time, [])


def check(seed, folder):
    dice = np.random.default_rng(seed)
    run = erratic(dice)
    length = run.position[-1]
    rows = [
        f"{at:.0f},{'' if at else 'A'},{dice.choice([40, 70, 70, 90])},{dice.uniform(-12, 12):.1f}"
        for at in np.linspace(0, length, dice.integers(2, 6))[:-1]
    ]
    header = "position_m,stop,limit_kmh,gradient_permille"
    (folder / "line.csv").write_text("\n".join([header, *rows, f"{length:.0f},B,,"]))
    train = EXAMPLES / f"trains/{TRAINS[seed % len(TRAINS)]}.toml"
    (folder / "daas.toml").write_text(f"line = 'line.csv'\ntrain = '{train}'\n")
    with (folder / "daas.toml").open("a") as file:
        file.write(f"run_times_s = [{run.time[-1]:.0f}]")
    setup = read_setup(folder / "daas.toml")
    trace = write_trace(folder / "run.csv", rounded(run, 1) if seed % 3 else noisy(run, 0.2, seed))
    result = analyse(Job(find_logs([trace], setup)[0], setup, ReadContext()), MemoryTables())
    assert result.error is None
    [row] = result.rows
    figures = [value for value in msgspec.structs.astuple(row) if isinstance(value, float)]
    causes = [getattr(row, f"{name}_kwh") for name in CAUSES]
    assert np.isfinite(figures).all()
    assert min(*causes, row.held_up_kwh) >= 0
    assert sum(causes) <= max(row.avoidable_kwh, 0) + 1e-3
    assert row.advice_saving_kwh <= row.avoidable_kwh
    assert row.held_s < row.time_s
    assert sum(hold.held_up_kwh for hold in result.holds) == pytest.approx(row.held_up_kwh)
    return row


@pytest.mark.parametrize("seed", range(8))
def test_the_account_adds_up(seed, tmp_path):
    check(seed, tmp_path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(int(sys.argv[1]), int(sys.argv[2])):
            row = check(seed, Path(scratch))
            print(seed, f"{row.avoidable_kwh / row.net_kwh:.0%} avoidable;", row.note)
