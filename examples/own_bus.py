"""Advice from readings of your own. Here they are made up: a train that gathers speed."""

import time
from pathlib import Path

import daas

CONFIG = Path(__file__).resolve().parent.parent / "config"

advisor = daas.Advisor(CONFIG / "demo.toml")
restriction = {"id": "works", "type": "restriction", "from_m": 100, "to_m": 300, "limit_kmh": 40}
print(advisor.command(restriction, at=0).as_dict())

start = time.time()
for tenth in range(120):  # on a real bus, leave out `at` and `time`: they default to the clocks
    at = tenth / 10
    moving = max(at - 2, 0)
    advisor.reading("position", 0.5 * moving**2, at=at)
    advisor.reading("speed", 3.6 * moving, at=at)
    for message in advisor.cycle(at=at, time=start + at):
        # To drive the cab display, publish message.payload on message.topic.
        if message.topic == "daas/advice" and tenth % 20 == 19:
            advice = message.as_dict()
            print(f"{advice['speed_kmh']:.0f} km/h: {advice['mode']}, {advice['target_speed_kmh']}")
