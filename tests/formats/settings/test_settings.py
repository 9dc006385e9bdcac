import pytest

from daas.errors import BadInputError
from daas.formats.bus.dbc import read_layouts
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_settings, read_setup
from daas.formats.timetables.itineraries import run_times

SETTINGS = f"""line = "lines/haul.json"
train = {str(EXAMPLES / "trains/kyiv-metro.toml")!r}
run_times_s = [98]

[can]
interface = "slcan"
channel = "/dev/ttyACM0"
tty_baudrate = 115200

[mqtt]
port = 1884
prefix = "daas"
"""


@pytest.fixture(autouse=True)
def line_file(write):
    return write("lines/haul.json", (EXAMPLES / "lines/kyiv-haul.json").read_text())


def test_paths_are_relative_to_the_file_in_any_encoding(write, encode, line_file):
    path = write("daas.toml", encode(SETTINGS.replace('"daas"', f'"{encode.name}"')))
    setup = read_setup(path)
    assert (setup.settings.line, setup.settings.state_dir) == (line_file, path.parent / "state")
    assert setup.settings.mqtt.prefix == encode.name
    assert setup.settings.can.options == {"tty_baudrate": 115200}
    assert run_times(setup.timetable.trips[0]) == [98]


def test_a_dbc_in_any_encoding_gives_the_same_signals(write, encode):
    def signals(settings):
        layouts = read_layouts(read_settings(write("daas.toml", settings)).can)
        return {(f.signal, f.source.start, f.factor) for x in layouts.values() for f in x.fields}

    text = (EXAMPLES / "train.dbc").read_text().replace("Wheel", encode.name)
    write("own.dbc", encode(text if "ü" in encode.name else text.replace("km/h", "км/год")))
    assert signals(SETTINGS.replace("[can]", '[can]\ndbc = "own.dbc"')) == signals(SETTINGS)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "run_times_s",
            "run_times",
            'daas.toml: unknown key "run_times"; did you mean "run_times_s"',
        ),
        ("line =", "lnie =", 'unknown key "lnie"; did you mean "line"'),
        ("port", "prot", 'daas.toml, mqtt: unknown key "prot"; did you mean "port"'),
        ("channel", "chanel", 'can: unknown key "chanel"; did you mean "channel"'),
        (
            "[mqtt]",
            '[can.signals]\nsped = "A.B"\n[mqtt]',
            'unknown key "sped"; did you mean "speed"',
        ),
        ("1884", '"1884"', 'mqtt.port: expected a whole number, found "1884"'),
        ("1884", "99999", "mqtt.port: expected a whole number <= 65535"),
        ("[98]", "[98, -1]", r"run_times_s\[2\]: expected a number >= 1"),
        ("[98]", "[nan]", "run_times_s: NaN and infinity are not allowed"),
        ("[98]", "[98, 98]", "has 2 times, but the line has 1 haul"),
        ("[98]", "[98", "daas.toml, line 5, column 1: is not valid TOML"),
        ("[98]", '[98]\ntimetable = "t.csv"', "not both"),
        ("run_times_s = [98]", "", "give run_times_s"),
        ("haul.json", "hall.json", "hall.json: no such file"),
        ("[mqtt]", '[read]\ndecimal = "coma"\n[mqtt]', 'did you mean "comma"'),
    ],
)
def test_a_mistake_gets_one_line(write, old, new, message):
    with pytest.raises(BadInputError, match=message) as error:
        read_setup(write("daas.toml", SETTINGS.replace(old, new)))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("path", sorted([*EXAMPLES.glob("*.toml"), EXAMPLES / "starter/daas.toml"]))
def test_every_shipped_example_loads(path):
    setup = read_setup(path)
    assert len(setup.timetable.trips[0].calls) == len(setup.line.stops)


def test_the_passing_window_and_the_limit_advance_are_0_unless_set(write):
    def tuning(keys):
        options = read_settings(write("daas.toml", f"{SETTINGS}[advice]\n{keys}")).advice.tuning()
        return options.passing_window, options.margins.advance, options.dwell

    assert tuning("") == (0, 0, 20)
    assert tuning("passing_window_s = 15\nlimit_advance_m = 80\ndwell_s = 35") == (15, 80, 35)
    with pytest.raises(BadInputError, match=r"advice\.passing_window_s"):
        tuning("passing_window_s = -1")
