import pytest

from daas.simulation.bench.subscriber import Heard
from hil_tests.judge import clock_offset


def test_a_backlog_and_a_stepped_clock_do_not_shift_the_judges_clock():
    """The cab's clock is 1,000 s ahead. A shift would hold sound advice against a later truth."""

    def advice(made, delay, step=0):
        return Heard(made + delay, "advice", {"time": made + 1000 + step}, False)

    prompt = [advice(n / 10, 0.002) for n in range(10)]
    stepped = [advice(n / 10, 0.003, -3600) for n in range(10, 20)]
    backlog = [advice(n / 10, 2.3) for n in range(20, 60)]
    assert clock_offset(prompt + stepped + backlog) == pytest.approx(-999.998)
