import can
import pytest

from daas.advice.events import Signal
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_settings
from daas.simulation.bench.frames import Encoder


@pytest.fixture
def config(tmp_path, daas):
    assert daas("init", tmp_path / "new")[0] == 0
    return tmp_path / "new/daas.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_files_of_init_pass_with_no_warning(daas, config):
    status, out, _ = daas("check", config, "--plot", config.with_name("line.png"))
    assert status == 0
    assert "3.900 km, 4 stops" in out
    assert "█" in out
    assert out.endswith("0 problems, 0 warnings.\n")
    assert config.with_name("line.png").read_bytes().startswith(b"\x89PNG")


def test_init_overwrites_nothing(daas, tmp_path):
    (tmp_path / "line.csv").write_text("mine")
    status, _, error = daas("init", tmp_path)
    assert (status, [path.name for path in tmp_path.iterdir()]) == (2, ["line.csv"])
    assert "already holds line.csv" in error
    assert (tmp_path / "line.csv").read_text() == "mine"


def test_slack_is_measured_against_the_fastest_plan(daas, config):
    edit(config.with_name("timetable.csv"), "University,120", "University,100")
    report = daas("check", config, "--json")[1]
    files = "--line", config.with_name("line.csv"), "--train", config.with_name("train.toml")
    plan = daas("plan", *files, "--haul", 2, "--method", "flat-out", "--json")[1]
    assert report["hauls"][1]["slack_s"] == pytest.approx(100 - plan["time_s"])
    [warning] = report["warnings"]
    assert f"100 s cannot be met; the fastest time is {plan['time_s']:.1f} s" in warning


def test_every_problem_is_listed_at_once(daas, config):
    edit(config, "port =", "prot =")
    edit(config, "MOTION.Speed", "MOTION.Sped")
    edit(config.with_name("timetable.csv"), "University", "Univercity")
    edit(config.with_name("line.csv"), ",60,10,", ",60,250,")
    edit(config.with_name("line.csv"), "2.250,,80,,", "2.250,,80,0,")  # no tail stands on the climb
    edit(config.with_name("line.csv"), ",-12,", ",-300,")
    status, _, error = daas("check", config)
    wanted = ['"port"', '"University"', "stalls on the climb", "cannot stop", '"MOTION.Speed"']
    assert status == 2
    for line, text in zip(error.splitlines(), wanted, strict=True):
        assert line.startswith(f"daas: {config.parent}")
        assert text in line


def test_a_wrong_unit_is_doubted_and_a_missing_one_is_settled(daas, config):
    line = config.with_name("line.csv")
    edit(line, "gradient (permil)", "gradient")
    assert daas("check", "--line", line)[0] == 2
    status, out, _ = daas("check", "--line", line, "--read", "gradient_unit=percent")
    assert status == 0
    assert "-120 ‰ at 3100 m is very steep" in out
    edit(config, '# date_order = "day-first"', 'gradient_unit = "permille"')
    assert daas("check", config)[0] == 0


def test_a_log_gives_each_signal_s_rate_and_range(daas, config):
    encoder = Encoder(read_settings(config).can)
    with can.Logger(log := config.with_name("run.log")) as logger:
        for tick in (*range(41), 60):
            for frame in encoder.encode({Signal.SPEED: tick / 3.6, Signal.POSITION: 2.0 * tick}):
                frame.timestamp = 1000 + tick / 20
                logger(frame)
    report = daas("check", config, log, "--json")[1]
    speed, position, _ = report["signals"]
    assert (speed["lowest"], speed["highest"], position["highest"]) == pytest.approx((0, 60, 120))
    assert (speed["rate_hz"], speed["longest_gap_s"]) == pytest.approx((41 / 3, 1))
    assert [warning.partition(": ")[2][:16] for warning in report["warnings"]] == [
        "has gaps of up t",
        "the log has no v",
        "CES (0x200) does",  # not arrive
    ]


def test_a_journey_s_own_times_are_said_to_be_too_short(daas, shared):
    journey = shared / "data/sfera/SFERA_G2B_Reply_JP_request_9232.xml"
    train = shared / "data/ttobench/trains/NL_Intercity_VIRM6.json"
    status, out, _ = daas("check", "--line", journey, "--timetable", journey, "--train", train)
    assert status == 0
    assert "MEER-GRENS to NOORDERKEMPEN: 450 s cannot be met" in out


def test_zones_are_counted_drawn_and_listed(daas, tmp_path):
    (line := tmp_path / "line.csv").write_text(
        "km,stop,limit (km/h),gradient (‰)\n8.5,A,80,2\n0,B,,\n\n"
        "from (m),to (m),neutral section,power limit (kW),tunnel factor\n"
        "7450,7449,yes,,\n6450,5550,,900,\n2450,2050,,,1.4\n"
    )
    out = daas("check", "--line", line, "--plot", picture := tmp_path / "line.svg")[1]
    assert "1 neutral section, 1 power limit, 1 tunnel" in out
    for row in (  # a column is 100 m
        "neutral        " + " " * 10 + "N",
        "power limits   " + " " * 20 + "P" * 10,
        "tunnels        " + " " * 60 + "T" * 5,
    ):
        assert row in out.splitlines()
    assert "900 kW" in picture.read_text()
    report = daas("check", "--line", line, "--json")[1]["line"]
    assert report["neutral_sections"] == [{"start_m": 7450, "end_m": 7449}]
    assert report["power_limits"] == [{"start_m": 6450, "end_m": 5550, "power_kw": 900}]
    assert report["tunnels"] == [{"start_m": 2450, "end_m": 2050, "factor": 1.4}]


@pytest.mark.parametrize(
    ("zone", "train", "words"),
    [
        ("1290,1310", "starter/train.toml", '"Old Market", a train stands in a neutral'),
        ("1200,1230", "starter/train.toml", '"Old Market", a train stands in a neutral'),
        ("1370,1400", "starter/train.toml", "a train that runs the other way stands in a neutral"),
        ("1100,1210", "starter/train.toml", None),  # the train is 80 m long
        ("1290,1310", "trains/del02-diesel.toml", None),
        ("7000,7100", "starter/train.toml", "from 7000 m to 7100 m is off the line"),
    ],
)
def test_a_stop_in_a_neutral_section_is_doubted(daas, config, zone, train, words):
    line = config.with_name("line.csv")
    line.write_text(f"{line.read_text()}\nNeutral sections\nfrom (m),to (m)\n{zone}\n")
    warnings = daas("check", "--line", line, "--train", EXAMPLES / train, "--json")[1]["warnings"]
    assert [words in w for w in warnings if "neutral" in w] == ([True] if words else [])
