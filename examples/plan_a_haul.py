"""What each second of running time is worth on one haul, and a picture of one plan."""

from pathlib import Path

import daas

CONFIG = Path(__file__).resolve().parent.parent / "config"

line = daas.read_line(CONFIG / "lines/kyiv-haul.json")
train = daas.read_train(CONFIG / "trains/kyiv-metro.toml")

print("Flat out:", daas.plan(line, train, method="flat-out"))
for time_s in (98, 105, 120):
    plan = daas.plan(line, train, time_s=time_s)
    print(f"{time_s} s: {plan.energy_kwh.net:.2f} kWh, {plan.profile.speed_kmh.max():.0f} km/h")

# A junction 500 m out is not clear until 45 s after the departure.
plan = daas.plan(line, train, time_s=110, windows=[(500, 45, None)])
print(f"Passes the junction at {plan.windows[0].passing_s:.1f} s")
plan.plot("plan.png")
