"""Speeds in SBB's network-specific parameters."""

import pytest

import daas
from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.reading import ReadContext
from tests.formats.sfera.invented import (
    constraint,
    formed,
    kmh,
    parameters,
    run,
    segment,
    tag,
    train,
)


def table(**speeds):
    """R150=120 is a row for the series R 150, and R=120 one for every brake series of R."""
    rows = (tag("v", trainSeries=s[0], brakeSeries=s[1:], speed=v) for s, v in speeds.items())
    return tag("speeds", *rows)


def location(at=0, **tables):
    groups = (
        parameters("TAF_TAP_Location_NSP", name[3].lower() + name[4:], **{name: value})
        for name, value in tables.items()
    )
    return tag("SP_Areas", tag("TAF_TAP_Location", *groups, startLocation=at, endLocation=at))


def point(group, at, **values):
    listed = parameters("NetworkSpecificPoint", group, **values)
    return listed.replace(">", f' location="{at}" identifier="c">', 1)


def signal(at, function):
    return tag("Signal", tag("Signal_ID", location=at), tag("SignalFunction", function))


LINE = location(xmlNewLineSpeed=table(R150=140, R115=120, A80=100, A50=70, N180=160))


def read(middle="", points=("", "", ""), series="R", braked=150, first=LINE):
    track = [
        segment(n, areas, speed=None, points=points[n])
        for n, areas in enumerate((first, middle, ""))
    ]
    stock = train(trainCategoryCode=series, brakedWeightPercentage=braked)
    line, _, warnings = run((formed(), "", ""), track, [stock])
    return kmh(line), warnings


@pytest.mark.parametrize(
    ("series", "braked", "limit", "is_doubted"),
    [
        ("R", 150, 140, False),
        ("R", 149, 120, False),
        ("A", 95, 100, False),
        ("R", 90, 120, True),
        ("R", None, 120, True),
        ("D", 80, 70, True),
        (None, None, 70, True),
    ],
)
def test_the_line_speed_is_that_of_the_train_s_series_or_the_lowest(
    series, braked, limit, is_doubted
):
    limits, warnings = read(series=series, braked=braked)
    assert limits == [(0, limit)]
    assert ("speeds depend on the train and brake series" in warnings) == is_doubted


@pytest.mark.parametrize(
    ("change", "limit"),
    [({"R150": 110}, 110), ({"R115": 90, "A50": 50}, 140), ({"N180": 80}, 80), ({"R": 60}, 60)],
)
def test_a_line_speed_holds_until_it_or_that_of_a_better_series_changes(change, limit):
    limits, _ = read(location(500, xmlNewLineSpeed=table(**change)))
    assert limits == [(0, 140), (2500, limit)][: 1 + (limit != 140)]


def test_a_line_speed_may_change_between_locations_unless_it_has_been_deleted():
    changes = point("newLineSpeed", 300, xmlNewLineSpeed=table(R150=90)) + point(
        "newLineSpeed", 900, xmlNewLineSpeed=table(R150=160), lastModificationType="deleted"
    )
    assert read(points=("", changes, ""))[0] == [(0, 140), (2300, 90)]


def test_track_before_the_first_line_speed_is_run_slowly():
    limits, warnings = read(LINE, first="")
    assert (limits, "begins with no line speed" in warnings) == ([(0, 40), (2000, 140)], True)


def test_a_line_speed_ends_where_another_railway_gives_its_own():
    track = segment(0, LINE, speed=None), segment(1, speed=200), segment(2, speed=180)
    assert kmh(run(segments=track)[0]) == [(0, 70), (2000, 200), (4000, 180)]


@pytest.mark.parametrize("banned", ["XX", "-1000"])
def test_a_series_that_may_not_run_gets_a_warning_and_the_lowest_speed(banned):
    limits, warnings = read(location(xmlNewLineSpeed=table(R150=banned, A50=45)))
    assert (limits, '"R 150" may not run here' in warnings) == ([(0, 140), (2000, 45)], True)


def test_a_curve_holds_from_its_begin_to_its_end_in_another_segment():
    begin = point("curvePoint", 1800, curvePointType="begin", xmlCurveSpeed=table(R="95-85", A=60))
    end = point("curvePoint", 200, curvePointType="end")
    assert read(points=(begin, end, ""))[0] == [(0, 140), (1800, 85), (2200, 140)]
    limits, warnings = read(location(700), (begin, "", ""))
    assert (limits, "has no end" in warnings) == ([(0, 140), (1800, 85), (2700, 140)], True)


@pytest.mark.parametrize(
    ("speeds", "entering", "leaving"),
    [
        ({"R150": "100-80 / [90]", "A50": 40}, 80, 90),
        ({"R": "70/{110}-120"}, 70, 110),
        ({"A50": "60/65", "N": "100"}, 60, 65),
    ],
)
def test_a_station_s_speeds_hold_from_its_entry_signal_to_past_its_exit(speeds, entering, leaving):
    signals = signal(1400, "entry"), signal(1200, "exit"), ""
    limits, _ = read(location(1000, xmlStationSpeed=table(**speeds)), signals)
    assert limits == [(0, 140), (1400, entering), (3000, leaving), (3500, 140)]


def test_a_station_with_no_signals_reaches_far():
    limits, warnings = read(location(1000, xmlStationSpeed=table(R=60)))
    assert limits == [(0, 140), (1000, 60), (5000, 140)]
    assert "lacks an entry or an exit signal" in warnings


@pytest.mark.parametrize(("speeds", "lowest"), [({"R150": 30}, 30), ({"A50": 30}, 140)])
def test_a_note_on_a_station_binds_the_series_that_it_names(speeds, lowest):
    note = f'<stationProperty text="<b>A & B">{table(**speeds)}</stationProperty>'
    assert min(limit for _, limit in read(location(xmlStationProperty=note))[0]) == lowest


def test_a_restriction_beside_another_is_in_parameters():
    def end(*where):
        stated = parameters("NetworkSpecificConstraint", "parallel_ASR", id="x", speed=50)
        return constraint(stated, *where, kind="ASR")

    line, _, warnings = run((end("Starts", 1500), "", end("Ends", None, 300)))
    assert (kmh(line), warnings) == ([(0, 120), (1500, 50), (4300, 120)], "")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (table(R150="fast"), 'the speed "fast" is not such as'),
        (table(R150="0"), "the limit 0 km/h is not between"),
        ("<speeds>", "is not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "has a DOCTYPE or entities"),
        ('<entry qSpeed="40"/>', '"qSpeed" of "entry" is not known'),
    ],
)
def test_a_table_that_is_not_understood_is_refused(value, message):
    with pytest.raises(BadInputError, match=f'"s1", xmlStationSpeed at 2000 m.*{message}'):
        read(location(xmlStationSpeed=value))


def test_decisive_gradients_are_too_coarse_to_plan_with():
    steepest = tag("DecisiveGradientArea", gradientValue=26, gradientDirection="Downhill")
    warnings = read(tag("SP_ContextInformation", steepest))[1]
    assert "0 ‰ up and 26 ‰ down), which is too coarse to plan with" in warnings


def test_the_sample_messages_hold_a_line(shared):
    """By the samples' tables for R 115: a station at 60 km/h and two curves at 44 km/h."""
    line = read_line(shared / "data/sfera/messages", ReadContext())
    assert [stop.name for stop in line.stops] == ["Genève-Aéroport", "Genève", "Gland"]
    assert [round(line.limits.at(x) * 3.6) for x in (550, 625, 1325)] == [60, 44, 44]


def test_the_journey_from_olten_is_driven_to_zurich(shared, write):
    folder = shared / "data/sfera/sbb-1513"
    line = read_line(folder)
    # Olten's station speed, its line speed, the train's top speed, and the way into Zürich.
    assert [round(line.limits.at(x) * 3.6) for x in (1000, 5000, 16000, 56000)] == [
        90,
        125,
        140,
        30,
    ]
    stock = shared / "data/ttobench/trains/NL_Intercity_VIRM6.json"
    hauls = daas.simulate(write("daas.toml", f'line = "{folder}"\ntrain = "{stock}"\n')).hauls
    assert [(h.overspeed_kmh < 0.1, abs(h.stop_error_m) < 1) for h in hauls] == [(True, True)] * 2
