import numpy as np
import pytest

from daas.analysis.benchmark.cases import METRO, metro_line
from daas.formats.storage.tables import TableFolder
from daas.planning.haul import Haul
from daas.planning.table import compile_table

ONE, OTHER = (Haul.numbered(metro_line(), METRO, number) for number in (1, 2))


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def test_a_stored_table_is_the_compiled_one(tmp_path):
    assert TableFolder(tmp_path).load(ONE) is None
    TableFolder(tmp_path).build_all([ONE, OTHER])
    assert np.array_equal(TableFolder(tmp_path).load(ONE).values, compile_table(ONE).values)
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".table", ".table"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: flipped(data, 8),
        lambda data: flipped(data, 20),
        lambda data: flipped(data, len(data) // 2),
    ],
    ids=["empty", "cut", "version", "inputs", "values"],
)
def test_a_damaged_or_stale_table_is_built_again(tmp_path, damage):
    folder = TableFolder(tmp_path)
    folder.build_all([ONE])
    (path,) = tmp_path.iterdir()
    sound = path.read_bytes()
    path.write_bytes(damage(sound))
    assert folder.load(ONE) is None
    folder.get(ONE)
    assert path.read_bytes() == sound


def test_pruning_deletes_only_tables_that_are_not_wanted(tmp_path):
    folder = TableFolder(tmp_path)
    folder.build_all([ONE, OTHER])
    for name in ("killed.partial", "notes.txt"):
        (tmp_path / name).write_text("x")
    folder.prune([OTHER])
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".table", ".txt"]
    assert folder.load(OTHER) is not None
