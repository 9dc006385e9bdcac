"""Where an SFERA journey stops and passes, and times that do not fit together."""

import pytest

from daas.errors import BadInputError
from daas.formats.timetables.itineraries import run_times
from tests.formats.sfera.invented import at, call, formed, run, segment, tag, train


def board(id, location, **lengths):
    rule = tag("StoppingPointLocation", tag("StoppingPointApplicability", **lengths))
    zone = tag("TimingPointZone", identifier="platform")
    return tag("TimingPoint", zone, rule, TP_ID=id, location=location)


def in_zone(zone):
    reference = tag("TimingPointReference", tag("TimingPointZoneReference", identifier=zone))
    return tag("TimingPointConstraints", reference, TP_latestArrivalTime=at("10:04"))


@pytest.mark.parametrize(("length", "position"), [(100, 2600), (300, 2800), (None, 2600)])
def test_a_stop_in_a_zone_is_at_the_board_for_the_train_s_length(length, position):
    boards = board("long", 800, minimumTrainLength=201) + board(
        "short", 600, maximumTrainLength=200
    )
    track = segment(0), segment(1, points=boards), segment(2)
    line, _, warnings = run((formed(), in_zone("platform"), ""), track, [train(trainLength=length)])
    assert line.stops[1].position == position
    assert ("2 of its points fit the train" in warnings) == (length is None)


def test_a_stop_may_be_offset_from_its_timing_point():
    short = call("p1", "10:04", tag("StoppingPointInformation", stoppingPointOffset=-80))
    assert run(("", short, ""))[0].stops[1].position == 2920


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        (in_zone("siding"), 'zone "siding": is not in the segment profile'),
        (call("p1", "10:04", kind="Stopping point"), 'TP_StopSkipPass "Stopping point" is not one'),
        (call("p1", "09:50"), "the time 09:50:00 is earlier than 10:00:00"),
    ],
)
def test_a_stop_is_never_lost(stated, message):
    with pytest.raises(BadInputError, match=message):
        run(("", stated, ""))


@pytest.mark.parametrize(("time", "warning"), [(None, "has no time"), ("10:00", "is shared out")])
def test_a_stop_with_no_time_of_its_own_gets_one_by_distance(time, warning):
    _, trip, warnings = run(("", call("p1", time), ""))
    assert run_times(trip) == [270, 270]
    assert warning in warnings


def test_a_departure_that_a_delay_has_overtaken_follows_the_arrival():
    stale = tag("StoppingPointDepartureDetails", departureTime=at("10:03"))
    _, trip, warnings = run(("", call("p1", "10:05", stale), ""))
    assert run_times(trip) == [300, 240]
    assert "the departure is before the arrival" in warnings


@pytest.mark.parametrize("time", ["09:59", "10:09", "11:04"])
def test_a_passing_time_that_cannot_be_meant_is_left_out(time):
    _, trip, warnings = run(("", call("p1", time, kind="Passing_Point"), ""))
    assert (trip.passing_points, run_times(trip)) == ((), [540])
    assert f"the passing time {time}:00 is not between" in warnings
