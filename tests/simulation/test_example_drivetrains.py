import json

import pytest

from daas.cli.main import main
from daas.formats.examples import EXAMPLES


@pytest.mark.parametrize(
    "example", ["pm-metro", "series-dc-tram", "del02-diesel", "del02-induction"]
)
def test_each_example_is_simulated_on_time_near_its_planned_energy(example, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", str(EXAMPLES / f"{example}.toml"), "--json"])
    for haul in json.loads(capsys.readouterr().out)["hauls"]:
        assert abs(haul["arrival_error_s"]) < 1
        assert haul["overspeed_kmh"] == 0
        assert haul["net_kwh"] == pytest.approx(haul["planned_kwh"], rel=0.03)
        assert (haul["litres"] is not None) == example.startswith("del02")
