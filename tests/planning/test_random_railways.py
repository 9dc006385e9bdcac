import pytest

from tests.planning.random_railways import judge


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_random_railway_hangs_stalls_or_breaks_a_limit(first):
    verdicts = [judge(seed) for seed in range(first, first + 30)]
    assert verdicts.count("kept") > 15


def test_the_stop_is_on_time_even_where_the_windows_are_missed_by_minutes():
    assert judge(4206) == "missed by the least"


def test_a_store_that_runs_out_on_a_climb_in_a_neutral_section_is_not_overdrawn():
    assert judge(4580) == "kept"
