"""What advice saves on the demo line, in simulation."""

from pathlib import Path

import daas

CONFIG = Path(__file__).resolve().parent.parent / "config"

for driver in ("cruise", "human"):  # one holds a speed; the other follows the advice
    summary = daas.simulate(CONFIG / "demo.toml", driver=driver).summary
    print(f"{driver}: {summary.net_kwh_per_run:.1f} kWh, {summary.share_within_2_s:.0%} on time")
