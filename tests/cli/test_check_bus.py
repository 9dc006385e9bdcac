import pytest

from daas.formats.examples import EXAMPLES


@pytest.fixture
def check(daas, tmp_path):
    def run(keys, *logs):
        files = (
            f"line = '{EXAMPLES}/lines/kyiv-haul.json'\ntrain = '{EXAMPLES}/trains/kyiv-metro.toml'"
        )
        (tmp_path / "daas.toml").write_text(f"{files}\nrun_times_s = [98]\n[can]\n{keys}\n")
        status, found, _ = daas("check", tmp_path / "daas.toml", *logs, "--json")
        return status, "\n".join(found["problems"] + found["warnings"])

    return run


def test_an_adapter_that_cannot_listen_only_runs_with_a_warning_until_that_is_accepted(check):
    status, said = check('interface = "gs_usb"\nlisten_only = true')
    assert (status, "cannot listen only" in said) == (0, True)
    assert "listen" not in check('interface = "gs_usb"\nlisten_only = false')[1]


@pytest.mark.parametrize("keys", ['interface = "slcan"\nbitrate = 800000', 'listen_only = "no"'])
def test_what_the_adapter_cannot_take_is_a_problem(check, keys):
    status, said = check(keys)
    assert status == 2
    assert keys.split()[-3] in said


@pytest.mark.parametrize("pinned", ["0x0B", "{ W = 0x0B }"])
def test_a_pinned_source_that_never_sends_is_explained(check, tmp_path, pinned):
    wheel = 'BO_ 2566811390 W: 8 X\n SG_ V : 0|16@1+ (0.01,0) [0|0] "km/h" X\n'
    (tmp_path / "bus.dbc").write_text(f'VERSION ""\nBS_:\nBU_: X\n{wheel}')
    (tmp_path / "run.log").write_text("(1.0) can0 0CFE6E00#0000\n")
    keys = f'dbc = "bus.dbc"\nj1939 = true\nsource_address = {pinned}\nsignals.speed = "W.V"'
    said = check(keys, tmp_path / "run.log")[1]
    assert "group 0xFE6E from 0x0B) does not arrive" in said
    assert "0x0CFE6E00" in said


def test_the_ids_nearest_to_a_missing_signal_are_named(check, tmp_path):
    (tmp_path / "run.log").write_text("(1.0) can0 101#00\n(1.1) can0 700#00\n")
    said = check("", tmp_path / "run.log")[1]
    assert "MOTION (0x100) does not arrive, and the nearest ids that do are 0x101, 0x700" in said
