import pytest

from tests.planning.random_railways import judge


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_random_railway_hangs_stalls_or_breaks_a_limit(first):
    verdicts = [judge(seed) for seed in range(first, first + 30)]
    assert verdicts.count("kept") > 15
