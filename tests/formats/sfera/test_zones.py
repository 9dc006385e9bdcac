"""Neutral sections, power limits, tunnels and arrival windows in SFERA."""

import pytest

from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.reading import Problems, ReadContext
from daas.formats.sfera.files import read_journey
from daas.formats.sfera.zones import journey_zones
from daas.formats.timetables import read_timetable
from tests.formats.lines.test_zones import zones_in

LIMIT = '<StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="90"/></StaticSpeedProfile>'


def journey_xml(supply="", parts=("", "", ""), constraints="", way="Nominal", window=""):
    """Three segments of 2 km, with a stop at each end and a passing point in the middle."""
    references, profiles = "", ""
    for n, location in enumerate((0, 1000, 2000)):
        passing = f'TP_StopSkipPass="Passing_Point" {window}' if n == 1 else ""
        references += f"""
<SegmentProfileReference SP_ID="s{n}" SP_Direction="{way if n == 1 else "Nominal"}">
  <TimingPointConstraints TP_latestArrivalTime="2027-01-09T00:0{3 * n}:00Z" {passing}>
    <TP_ID_Reference TP_ID="p{n}"/>
  </TimingPointConstraints>{constraints * (n == 1)}
</SegmentProfileReference>"""
        profiles += f"""
<SegmentProfile SP_ID="s{n}" SP_Length="2000">
  <SP_Points><TimingPoint TP_ID="p{n}" location="{location}"/></SP_Points>{parts[n]}
  <SP_Characteristics>{LIMIT}{supply * (n == 1)}</SP_Characteristics>
</SegmentProfile>"""
    return f"<R><JourneyProfile>{references}</JourneyProfile>{profiles}</R>"


@pytest.fixture
def journey(write):
    return lambda *parts, **named: write("j.xml", journey_xml(*parts, **named))


def profile(tag, attribute, first, *changes):
    parts = "".join(f'<{tag}Change location="{at}" {attribute}="{v}"/>' for at, v in changes)
    return f'<{tag}><{tag}Start {attribute}="{first}"/>{parts}</{tag}>'


def rated(*values):
    return profile("RatedVoltage", "voltageValue", *values)


def current(*values):
    return profile("CurrentLimitation", "maxCurValue", *values)


def signal(location, order, facing=""):
    says = f"<TractionTypeTransitionElectric><{order}/></TractionTypeTransitionElectric>"
    if "_" in order:
        says = f'<PowerConstraint powerConstraintInstruction="{order}"/>'
    facing = facing and f'directionOfApplicationOnSP="{facing}"'
    return f'<Signal {facing}><Signal_ID location="{location}"/>{says}</Signal>'


def tunnel(qualifier, attributes):
    return f'<SP_Areas><Tunnel startEndQualifier="{qualifier}" {attributes}/></SP_Areas>'


def constraint(what):
    return (
        f'<TemporaryConstraints startLocation="300" endLocation="450">{what}</TemporaryConstraints>'
    )


@pytest.mark.parametrize(
    "said",
    [
        {"supply": rated(25000, (300, 0), (450, 25000))},
        {"supply": profile("EstimatedVoltage", "voltageValue", 24000, (300, 0), (450, 24000))},
        {"supply": rated(25000) + current(1023, (300, 0), (450, 1023))},
        {"supply": rated(25000, (1550, 0), (1700, 25000)), "way": "Reverse"},
        {"constraints": constraint('<TractionTotalCurrent maxCurValue="0"/>')},
        {"constraints": constraint('<EstimatedVoltageConstraint voltageValue="0"/>')},
        {"parts": ("", signal(450, "Electrical") + signal(300, "Powerless"), "")},
        {"parts": ("", signal(300, "Main_Switch_Off") + signal(450, "Main_Switch_On"), "")},
        {
            "parts": (
                "",
                signal(100, "Pantograph_Down")  # for trains that run the other way
                + signal(1700, "Pantograph_Down", "Reverse")
                + signal(1550, "Pantograph_Up", "Reverse"),
                "",
            ),
            "way": "Reverse",
        },
    ],
)
def test_each_way_to_state_a_neutral_section(journey, said):
    assert zones_in(read_line(journey(**said))) == ([(2300, 2450, 0)], [], [])


def test_signals_pair_across_segments_and_an_unpaired_one_is_doubted(journey):
    parts = signal(1900, "Powerless"), signal(80, "Electrical") + signal(1800, "Traction_Off"), ""
    line = read_line(journey(parts=parts), reading := ReadContext())
    assert zones_in(line)[0] == [(1900, 2080, 0), (3800, 4000, 0)]
    assert any('after "Traction_Off" at 3800 m' in warning for warning in reading.warnings)


def test_a_power_limit_is_the_current_times_the_voltage(journey):
    supply = rated(3000, (1200, 1500)) + current(1023, (500, 800))
    limited = constraint('<TractionTotalCurrent maxCurValue="200"/>')
    assert zones_in(read_line(journey(supply, constraints=limited)))[1] == [
        (2300, 2450, 600e3),
        (2500, 3200, 2400e3),
        (3200, 4000, 1200e3),
    ]


def test_of_two_systems_a_dead_one_makes_no_neutral_section(journey):
    both = rated(15000).replace("</", '<RatedVoltageStart voltageValue="0"/></')
    assert zones_in(read_line(journey(both + current(100)))) == ([], [(2000, 4000, 1.5e6)], [])


def test_a_current_with_no_voltage_is_said_to_be_unused(journey):
    assert read_line(journey(current(400)), reading := ReadContext()).power_limits == ()
    assert any("400 A is not used" in warning for warning in reading.warnings)


def test_a_tunnel_spans_segments_and_resists_by_its_cross_section(journey):
    parts = (
        tunnel("Starts", 'identifier="t" startLocation="1500" tunnelFactor="50"'),
        "",
        tunnel("Ends", 'identifier="t" endLocation="200" tunnelFactor="50"')
        + tunnel(
            "StartsEnds", 'startLocation="900" endLocation="990" tunnelCategory="SingleTrack"'
        ),
    )
    first, second = read_line(journey(parts=parts)).tunnels
    assert (first.start, first.end, second.start, second.end) == (1500, 4200, 4900, 4990)
    assert (first.value, second.value) == pytest.approx((25 / 16, 16 / 9), abs=1e-3)


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ({"supply": current(-5)}, "CurrentLimitationStart: maxCurValue -5 is negative"),
        ({"supply": rated("high")}, 'voltageValue "high" is not a number'),
        (
            {"parts": ("", tunnel("StartsEnds", 'startLocation="900" endLocation="20"'), "")},
            "Tunnel: 900 to 20 m is not a stretch of the segment",
        ),
        ({"parts": ("", tunnel("WholeSP", 'tunnelCategory="Big"'), "")}, '"Big" is not one of'),
        ({"window": 'arrivalWindow="30"'}, 'arrivalWindow "30" is not a duration'),
        ({"window": 'arrivalWindow="P1M"'}, 'arrivalWindow "P1M" is not a duration'),
        ({"window": 'arrivalWindow="-PT5S"'}, "is not a duration"),
    ],
)
def test_a_mistake_is_named_with_its_segment(journey, said, message):
    with pytest.raises(BadInputError, match=f'segment "s1", .*{message}'):
        read_line(journey(**said))


@pytest.mark.parametrize(
    ("window", "leeway"),
    [("", None), ('arrivalWindow="PT1M30S"', (90, 0)), ('arrivalWindow="PT0S"', (0, 0))],
)
def test_an_arrival_window_lets_the_train_be_early_but_not_late(journey, window, leeway):
    path = journey(window=window)
    [point] = read_timetable(path, read_line(path)).trips[0].passing_points
    assert (point.position, point.clock_time, point.leeway) == (3000, 180, leeway)


def test_a_section_that_is_stated_three_ways_is_one(shared):
    line = read_line(shared / "data/cases/sfera-neutral")
    assert zones_in(line) == ([(3500, 4000, 0)], [(3000, 3500, 9e6), (4000, 6000, 9e6)], [])


def test_the_sbb_journey_has_one_neutral_section_and_no_power_limit(shared):
    journey = read_journey(shared / "data/sfera/sbb-1513", ReadContext())
    [zone] = journey_zones(journey, reading := ReadContext(), problems := Problems())
    assert (zone.kind, zone.end - zone.start) == ("neutral section", 1)
    assert reading.warnings == problems.found == []
