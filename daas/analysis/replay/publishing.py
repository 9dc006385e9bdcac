"""Logged runs on a cab display: their advice, published over MQTT."""

import contextlib
import threading
from collections.abc import Sequence

from daas.advice.messages import Status
from daas.analysis.replay import playback
from daas.analysis.replay.log_analysis import Job
from daas.errors import BadInputError, CannotMeetError
from daas.onboard.mqtt import Link
from daas.planning.table import MemoryTables


def publish(jobs: Sequence[Job], speed: float) -> None:
    """A driver must never be shown an old run, so a prefix that a service is on is refused."""
    mqtt, in_use, tables = jobs[0].setup.settings.mqtt, threading.Event(), MemoryTables()

    def on_status(payload: bytes, _retained: bool) -> None:
        if b'"offline"' not in payload:
            in_use.set()

    with Link(mqtt, "replay", {"status": on_status}) as link:
        link.wait_connected()
        if in_use.wait(0.5):
            raise CannotMeetError(
                f'a service is publishing under "{mqtt.prefix}" at {mqtt.host}:{mqtt.port}; '
                "replay with another prefix or broker under [mqtt]"
            )
    with Link(mqtt, "replay", will=Status(state="offline")) as link:
        link.wait_connected()
        link.publish(Status(state="advising", reason="this is the replay of a log"))
        for job in jobs:
            with contextlib.suppress(BadInputError):  # the analysis reports it
                playback.show(job, tables, speed, link.publish)
