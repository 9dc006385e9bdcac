from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.model.line import Line, Restriction, Steps, Stop
from daas.onboard.tables import BackgroundTables
from daas.planning.haul import Haul
from daas.planning.table import compile_table
from tests.onboard.waiting import until


@pytest.fixture(scope="module")
def hauls():
    stops = tuple(Stop(200.0 * n + n * n, str(n)) for n in range(9))
    line = Line("short", stops, Steps((0.0,), (15.0,)))
    train = read_train(EXAMPLES / "trains/kyiv-metro.toml")
    return [Haul.numbered(line, train, number) for number in range(1, 9)]


def eventually(condition):
    return until(condition, within=300)  # the kernels may have to compile


def test_all_tables_reach_the_disk_but_only_the_urgent_are_at_hand(tmp_path, hauls):
    (tmp_path / "stale.table").touch()
    tables = BackgroundTables(tmp_path, hauls, Counter())
    tables.expect(hauls)
    with tables:
        eventually(lambda: tables.missing == 0 and len(list(tmp_path.glob("*.table"))) == 8)
        assert tables.get(hauls[0]) is not None
        assert tables.get(hauls[-1]) is None
        table = eventually(lambda: tables.get(hauls[-1]))
    assert np.array_equal(table.values, compile_table(hauls[-1]).values)
    assert not (tmp_path / "stale.table").exists()


def test_a_restrictions_table_goes_when_it_is_lifted(tmp_path, hauls):
    restricted = replace(hauls[0], restrictions=(Restriction(50.0, 90.0, 5.0),))
    with BackgroundTables(tmp_path, hauls[:1], Counter()) as tables:
        eventually(lambda: tables.get(restricted))
        assert len(list(tmp_path.glob("temporary/*.table"))) == 1
        tables.expect(hauls[:1])
        eventually(lambda: not list(tmp_path.glob("temporary/*")))


def test_tables_are_built_in_memory_where_the_disk_takes_none(tmp_path, hauls):
    (tmp_path / "file").touch()
    counters = Counter()
    with BackgroundTables(tmp_path / "file" / "tables", hauls, counters) as tables:
        assert eventually(lambda: tables.get(hauls[0])).values.any()
    assert counters["disk_errors"] > 0
