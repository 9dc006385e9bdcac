"""`daas run` as a child process, for the bench and the benchmark."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self


def write_settings(path: Path, settings: Mapping[str, object]) -> Path:
    """Write a settings file. Values are text, numbers, paths, lists and tables of those."""

    def toml(value: object) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
        return json.dumps(value, default=str, ensure_ascii=False)

    lines = (f"{key} = {toml(value)}\n" for key, value in settings.items())
    path.write_text("".join(lines), encoding="utf-8")
    return path


class ServiceProcess:
    """Runs inside `with`, and can be ended and started again meanwhile."""

    process: subprocess.Popen[str]
    started: float  # on the monotonic clock

    def __init__(self, settings: Path) -> None:
        self.command = [sys.executable, "-m", "daas", "run", str(settings)]
        self.environment = dict(os.environ)
        self.log: list[tuple[float, str]] = []

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self, *wrapper: str) -> None:
        """`wrapper` is a command that runs the service's own."""
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            [*wrapper, *self.command], env=self.environment, stderr=subprocess.PIPE, text=True
        )
        threading.Thread(target=self._note, args=(self.process,), daemon=True).start()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def logged(self, since: float = 0.0) -> list[str]:
        return [line for at, line in self.log if at >= since]

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")  # user and system

    def seconds_queued(self) -> float:
        """About how long it has waited for a core that other programs were using.

        Linux forgets the figure of a thread that has ended, so the main thread's stands for all.
        """
        try:
            ran, queued, _ = Path(f"/proc/{self.process.pid}/schedstat").read_text().split()
        except FileNotFoundError:
            return 0.0
        return self.cpu_seconds() * int(queued) / max(int(ran), 1)

    def _note(self, process: subprocess.Popen[str]) -> None:
        assert process.stderr is not None
        with process.stderr as lines:
            for line in lines:
                self.log.append((time.monotonic(), line.rstrip()))


def resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6
