import pytest

from daas.advice.guidance.following import Following

DRAG = 0.05


def brake(following, lag, light=0.1):
    """A brake that is light for 2 s and then firm, which the train follows so much later."""

    def advised(time):
        return 0.0 if time <= 0 else light if time < 2.0 else 0.9

    speed = 20.0
    for step in range(120):
        now = step / 10
        speed -= (advised(now - lag) + DRAG) / 10
        following.watch(now, advised(now), speed, DRAG, lead=3.0)
    return following.lag


@pytest.mark.parametrize("lag", [0.9, 1.4, 2.5])
def test_one_stop_shows_how_late_an_effort_is_followed(lag):
    assert brake(Following(), lag) == pytest.approx(lag, abs=0.15)


def test_later_stops_are_averaged():
    following = Following()
    brake(following, 1.0)
    assert brake(following, 2.0) == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize(
    "stop",
    [{"lag": 0.1}, {"lag": 5.0}, {"lag": 2.0, "light": 0.9}],
    ids=["very quick", "missed", "firm from the start"],
)
def test_some_stops_change_nothing(stop):
    assert brake(Following(), **stop) == Following().lag
