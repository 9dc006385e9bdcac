"""The rig's train and its advice, live in the terminal."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator

from rich.live import Live
from rich.text import Text

from daas.advice.messages import Advice
from daas.cli.output import console
from daas.planning.plan import Mode
from daas.simulation.bench.rig import Rig

_PATIENCE = 10.0  # s
_NO_ADVICE = (
    "No advice has come. Is the service running, under the same broker and prefix? May the rig's "
    "login read the advice topic? Mosquitto gives no sign if it may not."
)
_STYLES = {
    Mode.TRACTION: "bold green",
    Mode.HOLD: "bold cyan",
    Mode.COAST: "bold blue",
    Mode.BRAKE: "bold yellow",
    Mode.STOPPED: "bold",
    Mode.NONE: "bold red",
}


def describe(advice: Advice | None) -> Text:
    if advice is None:
        return Text("Waiting for advice from the service")
    effort = f"{advice.effort:4.0%}" if advice.mode in (Mode.TRACTION, Mode.BRAKE) else ""
    parts = []
    if advice.speed_kmh is not None and advice.limit_kmh is not None:
        parts.append(f"{advice.speed_kmh:3.0f} of {advice.limit_kmh:.0f} km/h")
    if advice.next_stop:
        parts.append(f"{advice.next_stop.distance_m:5.0f} m to {advice.next_stop.name}")
    if advice.arrival_error_s is not None:
        parts.append(f"{round(advice.arrival_error_s, 1) + 0.0:+.1f} s")
    if advice.next:
        parts.append(f"{advice.next.mode} in {advice.next.in_s:.0f} s")
    if advice.reason:
        parts.append(advice.reason)
    action = (f"{advice.mode.upper():8} {effort:4}  ", _STYLES[advice.mode])
    return Text.assemble(action, " | ".join(parts))


@contextlib.contextmanager
def watching(rig: Rig) -> Iterator[Callable[[], None]]:
    """Yields the function to call at each tick. Each change of mode leaves a line."""
    errors, shown, overdue = console(stderr=True), None, time.monotonic() + _PATIENCE

    def on_tick() -> None:
        nonlocal shown, overdue
        if not rig.advice and time.monotonic() > overdue:
            overdue = math.inf
            errors.print(_NO_ADVICE, soft_wrap=True)
        if rig.advice and rig.advice.mode is not shown:
            shown = rig.advice.mode
            minutes, seconds = divmod(int(rig.working.train.time), 60)
            errors.print(
                Text(f"{minutes:3}:{seconds:02}  ") + describe(rig.advice),
                no_wrap=True,
                overflow="ellipsis",
            )

    if not errors.is_terminal:
        errors.print(describe(None))
        yield on_tick
        return
    with Live(
        console=errors,
        get_renderable=lambda: Text("   now  ") + describe(rig.advice),
        refresh_per_second=8,
        transient=True,
        redirect_stdout=False,
    ):
        yield on_tick
