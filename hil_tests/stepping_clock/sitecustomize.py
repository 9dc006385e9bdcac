"""On the PYTHONPATH, lets SIGUSR1 step a process's wall clock an hour back, and forward again.

The computer's own clock is left alone.
"""

import signal
import time

_true_time, _step = time.time, 0.0


def _toggle(*_):
    global _step
    _step = -3600.0 - _step


time.time = lambda: _true_time() + _step
signal.signal(signal.SIGUSR1, _toggle)
