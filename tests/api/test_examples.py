"""The scripts in `examples/` run as they stand, from any folder."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
SAYS = {
    "plan_a_haul.py": "Passes the junction at 45.0 s",
    "compare_drivers.py": "human: ",
    "own_bus.py": "km/h: traction",
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    said = [line for line in done.stderr.splitlines() if not line.startswith("Compiling kernels")]
    assert (done.returncode, said) == (0, [])
    assert SAYS[script.name] in done.stdout
