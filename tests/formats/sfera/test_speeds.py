"""All that lowers a limit in SFERA: where it holds, when, and for which train."""

from dataclasses import replace

import pytest

from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.model.line import LowAdhesion
from tests.formats.sfera.invented import (
    at,
    constraint,
    formed,
    kmh,
    parameters,
    run,
    segment,
    slow,
    tag,
    train,
    unix,
)

STARTS, ENDS = ("Starts", 1500), ("Ends", None, 300)


def middle(*children, **named):
    return [segment(0), segment(1, *children, **named), segment(2)]


@pytest.mark.parametrize("between", ["", slow(40)])
def test_a_restriction_holds_from_its_start_to_its_end_segments_later(between):
    line, _, warnings = run((slow(40, *STARTS), between, slow(40, *ENDS)))
    assert (kmh(line), warnings) == ([(0, 120), (1500, 40), (4300, 120)], "")


def test_restrictions_that_overlap_each_find_their_own_end():
    second = slow(80, "Starts", 500) + slow(40, "Ends", None, 900)
    line, _, warnings = run((slow(40, *STARTS), second, slow(80, *ENDS)))
    assert (kmh(line), warnings) == ([(0, 120), (1500, 40), (2900, 80), (4300, 120)], "")


@pytest.mark.parametrize(
    ("stated", "limits", "warning"),
    [
        (("", slow(40, *STARTS), ""), [(0, 120), (3500, 40)], "has no end; that of the journey"),
        (("", slow(40, *ENDS), ""), [(0, 40), (2300, 120)], "has no start; that of the journey"),
        ((slow(40, *ENDS), "", ""), [(0, 40), (300, 120)], ""),
        (
            (slow(60, *STARTS), "", slow(40, *ENDS)),
            [(0, 120), (1500, 40), (4300, 120)],
            "says otherwise at its end",
        ),
        (
            (slow(40, "StartsEnds", 1500), "", slow(40, *ENDS)),
            [(0, 120), (1500, 40), (4300, 120)],
            "",
        ),
        (
            (slow(40, "StartsEnds", 1500, 2600), "", ""),
            [(0, 120), (1500, 40), (2600, 120)],
            "endLocation 2600 is off the segment",
        ),
        (("", slow(40, "WholeSP", 5, 10), ""), [(0, 120), (2000, 40), (4000, 120)], ""),
    ],
)
def test_a_doubtful_stretch_is_read_as_the_longer_one(stated, limits, warning):
    line, _, warnings = run(stated)
    assert kmh(line) == limits
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("first", "last", "is_doubted"),
    [(ENDS, STARTS, False), (("Starts", 300), ("Ends", None, 1500), True)],
)
def test_a_span_over_reversed_segments_is_read_whichever_way_it_pairs(first, last, is_doubted):
    line, _, warnings = run((slow(40, *first), "", slow(40, *last)), way="Reverse")
    assert kmh(line) == [(0, 120), (1700, 40), (4500, 120)]
    assert ("only in the train's direction" in warnings) == is_doubted


@pytest.mark.parametrize(
    ("since", "until", "binds"),
    [
        (at("22:00", 1), at("04:00", 2), False),
        (None, at("10:00"), False),
        (at("10:05"), at("10:06"), True),
        (at("09:00"), None, True),
        ("2027-01-09T11:00:00+02:00", "2027-01-09T24:00:00Z", True),
        (None, "9999-12-31T23:59:59Z", True),
        (at("10:30"), None, False),
    ],
)
def test_a_restriction_binds_if_it_is_in_force_during_the_journey(since, until, binds):
    line = run(("", slow(40, startTime=since, endTime=until), ""))[0]
    assert line.limits_for(0).at(3000) * 3.6 == pytest.approx(40 if binds else 120)
    assert line.reversed().limits_for(0).at(-3000) == line.limits_for(0).at(3000)


def test_a_late_train_can_still_meet_a_restriction_that_begins_after_its_arrival():
    line = run(("", slow(36, startTime=at("10:30"), endTime=at("12:00")), ""))[0]
    [kept] = line.restrictions
    assert (kept.start, kept.end, kept.since, kept.until) == (
        2000,
        4000,
        unix("10:30"),
        unix("12:00"),
    )
    assert replace(line, period=(unix("10:25"), unix("10:34"))).limits_for(0).at(3000) == 10


@pytest.mark.parametrize(
    ("times", "count"),
    [
        ({"endTime": at("09:00")}, 0),
        ({"startTime": at("10:30")}, 1),
        ({"startTime": at("15:00")}, 0),
    ],
)
def test_a_temporary_current_limit_counts_if_the_train_may_meet_it(times, count):
    dead = constraint(tag("TractionTotalCurrent", maxCurValue=0), **times)
    assert len(run(("", dead, ""))[0].neutral_sections) == count


def test_low_adhesion_spans_segments_and_has_times():
    def slippery(*where):
        report = tag("LowAdhesion", lowAdhesionCategory="Very Low Adhesion")
        return constraint(report, *where, kind="Low_Adhesion", endTime=at("12:00"))

    dry = constraint(tag("LowAdhesion", lowAdhesionCategory="Dry Rail"))
    line, _, warnings = run((slippery(*STARTS), dry, slippery(*ENDS)))
    assert line.low_adhesion == (LowAdhesion(1500, 4300, 0.03, None, unix("12:00")),)
    assert not warnings


def test_the_train_s_top_speed_and_length_bind_from_where_it_has_them():
    stated = (
        formed(location=0),
        formed(location=500, trainMaxSpeed=80),
        slow(36, *("StartsEnds", 0, 100)),
    )
    line = run(stated, trains=[train(trainMaxSpeed=100, trainLength=400)])[0]
    assert kmh(line) == [(0, 100), (2500, 80), (4000, 36), (4100, 80)]
    assert [line.limits_for(length).at(4550) == 10 for length in (50, 500)] == [False, True]
    assert line.limits_for(50).at(4450) == 10


def specific(speed, element, **category):
    return tag("SpecificSSP", tag(element, **category), V_DIFF=speed)


@pytest.mark.parametrize(
    ("features", "limit"),
    [
        ({}, 60),
        ({"NC_Train": "Freight_Train_G_Position", "NC_CDTrain": "150mm"}, 60),
        ({"NC_Train": "Passenger_Train"}, 90),
        ({"NC_Train": "Passenger_Train", "NC_CDTrain": "150mm"}, 110),
        ({"NC_Train": "Passenger_Train", "NC_CDTrain": "275mm"}, 120),
    ],
)
def test_a_speed_for_a_category_binds_unless_the_train_is_known_to_be_of_another(features, limit):
    cants = {"100mm": 90, "130mm": 110, "275mm": 160}
    speeds = specific(60, "OtherSpecificSSP", SSP_NC_DIFF="Freight_Train_G_Position") + "".join(
        specific(speed, "CantDeficiencySSP", SSP_NC_CDDIFF=cant) for cant, speed in cants.items()
    )
    line = run((formed(), "", ""), middle(specific=speeds), [train(**features)])[0]
    assert line.limits.at(3000) * 3.6 == pytest.approx(limit)


@pytest.mark.parametrize(("load", "limit"), [(None, 50), ("C4", 120), ("D2", 50), ("E5", 50)])
def test_a_speed_for_heavy_axles_binds_from_its_category_up(load, limit):
    bridge = tag(
        "AxleLoadSpeedProfile", startEndQualifier="WholeSP", axleLoadCategory="D2", newSpeedLevel=50
    )
    line = run((formed(), "", ""), middle(tag("SP_Areas", bridge)), [train(axleLoadCategory=load)])[
        0
    ]
    assert line.limits.at(3000) * 3.6 == pytest.approx(limit)


def sign(location, speed, *application, element="Signal", **attributes):
    name = tag("Signal_ID", signal_ID_Physical=location, location=location)
    shown = tag("SignalInformation", tag("MaxSpeed", speed=speed))
    return tag(element, name, tag("SignalApplication", *application), shown, **attributes)


@pytest.mark.parametrize(
    ("signs", "limits"),
    [
        (sign(200, 60) + sign(900, 160), [(2200, 60), (2900, 120)]),
        (sign(200, 60), [(2200, 60)]),
        (sign(200, 60, directionOfApplicationOnSP="Reverse"), []),
        (sign(200, 60) + sign(900, 160, tag("SignalTrainLength")), [(2200, 60)]),
        (
            sign(
                200,
                60,
                tag("StartSignalApplication", location=700),
                tag("EndSignalApplication", SP_ID="s2", location=100),
            ),
            [(2700, 60), (4100, 120)],
        ),
    ],
)
def test_a_signal_s_speed_holds_until_it_is_surely_lifted(signs, limits):
    assert kmh(run(segments=middle(points=signs))[0]) == [(0, 120), *limits]


def test_a_temporary_signal_has_its_times():
    ending = tag("EndSignalApplication", location=600)
    board = sign(200, 50, ending, element="TemporarySignalConstraints", endTime=at("11:00"))
    line = run(("", board, ""))[0]
    assert kmh(line) == [(0, 120), (2200, 50), (2600, 120)]
    assert line.restrictions[0].until == unix("11:00")


def test_power_is_cut_where_a_signal_says_that_it_applies():
    application = (
        tag("StartSignalApplication", location=700),
        tag("EndSignalApplication", location=900),
    )
    order = tag("PowerConstraint", powerConstraintInstruction="Main_Switch_Off")
    board = tag(
        "Signal", tag("Signal_ID", location=100), tag("SignalApplication", *application), order
    )
    [zone] = run(segments=middle(points=board))[0].neutral_sections
    assert (zone.start, zone.end) == (2700, 2900)


@pytest.mark.parametrize(
    ("stated", "points", "name"),
    [
        (constraint(parameters("NetworkSpecificConstraint", "works", v=30)), "", "works"),
        (constraint("", kind="ASR"), "", "ASR with no details"),
        (constraint(tag("AdvisedSpeed", speed=70)), "", "AdvisedSpeed"),
        ("", tag("UnprotectedLevelCrossingStop", location=5), "UnprotectedLevelCrossingStop"),
        ("", tag("Signal", tag("SignalInformation", tag("StopBeforePassingSignal"))), "StopBefore"),
        ("", parameters("NetworkSpecificPoint", "curvePoint", vMax=30), "vMax of curvePoint"),
        ("", tag("NewInVersionFive"), "NewInVersionFive"),
    ],
)
def test_what_is_not_read_and_not_known_to_be_harmless_is_a_warning(stated, points, name):
    [warning] = run(("", stated, ""), middle(points=points))[2].splitlines()
    assert warning.startswith(f'test: "{name}')
    assert "may lower a limit" in warning


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ({"stated": ("", slow(40, "Begins"), "")}, 'startEndQualifier "Begins" is not one of'),
        ({"stated": ("", slow(40, endTime="soon"), "")}, 'endTime "soon" is not a date and time'),
        (
            {"stated": ("", slow(40, startTime=at("11:00"), endTime=at("09:00")), "")},
            "endTime is before startTime",
        ),
        ({"stated": ("", slow(None), "")}, "ASR_Speed is missing"),
        ({"way": "reverse"}, 'SP_Direction "reverse" is not one of'),
        ({"stated": (formed(trainMaxSpeed="fast"), "", "")}, '"fast" is not a number'),
    ],
)
def test_what_cannot_be_understood_is_refused(said, message):
    with pytest.raises(BadInputError, match=message):
        run(**said)


@pytest.mark.parametrize(
    ("case", "limits"),
    [
        ("sfera-span", [(0, 120), (800, 40), (2200, 120)]),
        ("sfera-expired", [(0, 100), (3000, 120), (6000, 140)]),
    ],
)
def test_the_reference_cases(shared, case, limits):
    assert kmh(read_line(shared / "data/cases" / case)) == limits
