from collections import Counter

import pytest

from daas.advice.memory import Memory, Orders
from daas.errors import BadInputError, CannotMeetError
from daas.model.line import Restriction
from daas.onboard.state_folder import MemoryFile, locked

MEMORY = Memory(orders=Orders({"a": Restriction(400.0, 700.0, 11.0)}))


def saved(folder, memory=MEMORY):
    with MemoryFile(folder, Counter()) as file:
        file.save(memory)
    return file.path


def test_the_last_memory_is_saved_before_the_service_ends(tmp_path):
    saved(tmp_path)
    assert MemoryFile(tmp_path, Counter()).load() == MEMORY


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: b"",
        lambda text: text[:-5],
        lambda text: text.replace(b"11.0", b"31.0"),
        lambda text: b"\xff" * 99,
        lambda text: b"[" * 100_000,
    ],
)
def test_a_damaged_memory_is_set_aside_and_never_used(tmp_path, damage):
    path, counters = saved(tmp_path), Counter()
    path.write_bytes(damage(path.read_bytes()))
    assert MemoryFile(tmp_path, counters).load() is None
    assert counters["memory_lost"] == 1
    assert path.with_suffix(".damaged").exists()


def test_the_memory_of_a_later_format_is_not_misread(tmp_path):
    saved(tmp_path, Memory(version=2))
    assert MemoryFile(tmp_path, Counter()).load() is None


def test_the_lock_keeps_a_second_service_out_until_the_first_ends(tmp_path):
    with locked(tmp_path), pytest.raises(CannotMeetError, match="another service"):
        locked(tmp_path).__enter__()
    with locked(tmp_path):
        assert list(tmp_path.iterdir()) == []


def test_a_state_folder_that_is_a_file_is_bad_input(tmp_path):
    (tmp_path / "state").touch()
    with pytest.raises(BadInputError, match="not a folder"):
        locked(tmp_path / "state").__enter__()
