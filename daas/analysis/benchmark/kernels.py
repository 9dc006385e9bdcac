"""What compiling the kernels costs a first plan."""

import os
import subprocess
import sys
import tempfile

from daas.errors import CannotMeetError
from daas.formats.examples import EXAMPLES

_PLAN = (
    *("plan", "--json", "--time", "98"),
    *("--line", str(EXAMPLES / "lines" / "kyiv-haul.json")),
    *("--train", str(EXAMPLES / "trains" / "kyiv-metro.toml")),
)


def _processor_seconds(cache: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache}
    before = os.times()
    done = subprocess.run(
        [sys.executable, "-m", "daas", *_PLAN],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    after = os.times()
    if done.returncode:
        raise CannotMeetError(f"the plan that compiles the kernels failed: {done.stderr[-300:]}")
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def measure_kernels() -> dict[str, float]:
    """Processor time of `daas plan` with an empty cache, and again with what that left."""
    with tempfile.TemporaryDirectory(prefix="daas-benchmark-") as cache:
        first, second = _processor_seconds(cache), _processor_seconds(cache)
    return {"first_plan_cpu_s": first, "next_plan_cpu_s": second, "compile_cpu_s": first - second}
