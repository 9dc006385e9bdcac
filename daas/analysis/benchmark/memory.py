"""How much memory this process has needed."""

import resource
import sys
from pathlib import Path


def peak_resident_mb() -> float:
    """On Linux, `getrusage` would count the process that started this one."""
    if sys.platform == "linux":
        return 1024e-6 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
