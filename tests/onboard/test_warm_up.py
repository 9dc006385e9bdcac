import subprocess
import sys

# In a process of its own, where no other test has loaded a kernel.
SCRIPT = """
from numba.core.dispatcher import Dispatcher
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.onboard.warm_up import warm_up
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import DriverName, Simulation
import traceback

setup = read_setup(EXAMPLES / "demo.toml")
warm_up(setup.train)
compile_kernel = Dispatcher.compile

def noting(kernel, signature):
    if any("daas/advice/" in frame.filename for frame in traceback.extract_stack()):
        print(kernel.py_func.__name__, signature)
    return compile_kernel(kernel, signature)

Dispatcher.compile = noting
simulation = Simulation(setup, setup.timetable.trips[0], DriverName.HUMAN, perturb=True)
loop = simulation.loop(1, MemoryTables())
for cycle in range(1500):
    loop.step()
    if cycle == 300:
        loop.command(id="a", type="restriction", from_m=600, to_m=800, limit_kmh=30)
        loop.command(id="b", type="low_adhesion", active=True)
assert loop.working.results
"""


def test_no_cycle_loads_or_compiles_a_kernel_after_the_warm_up():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout == ""
