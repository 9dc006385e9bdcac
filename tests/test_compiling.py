"""What happens with an empty cache, shown on kernels that compile in a moment."""

import logging
import os
import subprocess
import sys
import time

import pytest

from daas.compile_lock import CompileLock
from daas.compile_progress import CompileProgress
from daas.onboard.logs import logging_to_stderr

SCRIPT = """
import sys
from numba.core import event
from daas.jit import kernel, subroutine

@subroutine
def inner(x):
    return 2 * x

@subroutine
def middle(x):
    return inner(x) + 1

@kernel
def outer(x):
    return inner(x) + middle(x)

print("ready", flush=True)
sys.stdin.read()
with event.install_recorder("numba:compile") as seen:
    assert outer(1.0) == 5.0
print(*(e.data["dispatcher"].py_func.__name__ for _, e in seen.buffer if e.is_start))
"""


def run_together(folder, count):
    """What each of these processes compiled, and what it said."""
    if not (script := folder / "kernels.py").exists():
        script.write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    processes = [
        subprocess.Popen([sys.executable, script], env=environment, text=True, **pipes)
        for _ in range(count)
    ]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.close()
    results = []
    for process in processes:
        with process:
            results.append((process.stdout.read().split(), process.stderr.read()))
        assert process.returncode == 0, results
    return results


def test_one_of_two_processes_compiles_and_only_a_compile_is_announced(tmp_path):
    (nothing, _), (compiled, said) = sorted(run_together(tmp_path, 2))
    # Numba compiles a subroutine again for callers with other options.
    assert (nothing, set(compiled)) == ([], {"inner", "middle", "outer"})
    assert (compiled.count("outer"), compiled.count("middle")) == (1, 1)
    assert compiled.count("inner") <= 2
    assert said.startswith("Compiling kernels")
    assert run_together(tmp_path, 1) == [([], "")]


def test_a_compile_goes_ahead_without_a_lock_that_cannot_be_had(tmp_path):
    with CompileLock().held(tmp_path), CompileLock(patience=0.1).held(tmp_path):
        pass
    with CompileLock().held(tmp_path / "lock/not a folder"):
        pass


@pytest.mark.parametrize("prefix", ["", "INFO: "], ids=["command", "service"])
def test_a_long_compile_keeps_saying_so(capsys, request, prefix):
    logger, progress, said = logging.getLogger("daas"), CompileProgress(interval=0.01), ""
    request.addfinalizer(lambda level=logger.level: logger.setLevel(level))
    deadline = time.monotonic() + 30
    with logging_to_stderr(logging.INFO if prefix else logging.WARNING), progress.shown():
        while said.count("\n") < 10:  # more than the log lets through of other lines
            assert time.monotonic() < deadline
            time.sleep(0.05)
            out, errors = capsys.readouterr()
            said += errors
            assert out == ""
    assert all(line.startswith(f"{prefix}Compiling kernels") for line in said.splitlines())
