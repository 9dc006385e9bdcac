"""Messages for the display, written out as a subscriber sees them."""

import itertools
import math

# Only the fields that every publisher must give.
PLAIN = {
    "mode": "traction",
    "effort": 0.75,
    "force_kn": 180.0,
    "target_speed_kmh": 68.0,
    "next": {"mode": "coast", "in_s": 8.4, "in_m": 142.0},
    "position_m": 1210.0,
    "speed_kmh": 54.0,
    "limit_kmh": 80.0,
    "arrival_error_s": 0.4,
    "reason": None,
}
RUNNING = PLAIN | {
    "notch": 3,
    "trip": "101",
    "next_stop": {"name": "Riverside", "distance_m": 1390},
}
STOPPED = RUNNING | {
    "mode": "stopped",
    "effort": 0.0,
    "speed_kmh": 0.0,
    "target_speed_kmh": 0.0,
    "next": None,
    "departure_in_s": 23.5,
    "last_haul": {"haul": 1, "time_s": 104.0, "arrival_error_s": 6.0, "net_kwh": 9.24},
}
WINDOW = {
    "name": "Mill Junction",
    "position_m": 1600.0,
    "distance_m": 390.0,
    "earliest_in_s": 10.0,
    "latest_in_s": 34.8,
    "passing_in_s": 22.0,
    "in_hand_s": 12.8,
    "error_s": 0.0,
}
CES = {"soc": 0.62, "energy_kwh": 3.1, "power_kw": -840.0, "soc_at_stop": 0.9, "source": "measured"}
STATUS = {
    "state": "advising",
    "trips": [
        {"id": str(101 + n), "origin": "Depot", "destination": "Airport", "departure": f"0{n}:15"}
        for n in range(5)
    ],
}


def plan(chainage=lambda position: position):
    """A haul from 1,000 to 2,600 m with all four phases."""
    corners = [(1000, 0), (1350, 68), (1700, 68), (2350, 52), (2600, 0)]
    modes = ["traction", "hold", "coast", "brake"]
    points = [
        (at, math.sqrt(first**2 + (last**2 - first**2) * (at - start) / (end - start)))
        for (start, first), (end, last) in itertools.pairwise(corners)
        for at in range(start, end, 10)
    ] + corners[-1:]

    def stretches(ends, key, values):
        return [
            {"start_m": chainage(start), "end_m": chainage(end), key: value}
            for (start, end), value in zip(itertools.pairwise(ends), values, strict=True)
        ]

    return {
        "phases": stretches([at for at, _ in corners], "mode", modes),
        "profile": {
            "position_m": [chainage(at) for at, _ in points],
            "speed_kmh": [speed for _, speed in points],
            "time_s": [index * 0.7 for index in range(len(points))],
        },
        "limits_kmh": stretches([1000, 2100, 2600], "value", [80, 60]),
        "gradients_permille": stretches([1000, 1500, 1800, 2400, 2600], "value", [-12, 0, 5, 18]),
    }


def main_line_plan(chainage=lambda position: position):
    """That haul with a passing point at 1,600 m, and no power from 1,800 to 2,200 m."""
    window = {"position_m": chainage(1600), "earliest_s": 10, "latest_s": None, "passing_s": 22}
    neutral = {"start_m": chainage(1800), "end_m": chainage(2200)}
    return plan(chainage) | {"windows": [window], "neutral_sections": [neutral]}
