"""Which version of a journey, a segment or a train is read."""

import pytest

from daas.errors import BadInputError
from daas.formats.documents.xml_files import parse_xml
from daas.formats.lines import read_line
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext
from daas.formats.sfera.profiles import Key, needs
from tests.formats.sfera.invented import at, formed, journey, kmh, reference, segment, slow, tag

TRACK = [segment(n) for n in range(3)]


def slowed(speed, **attributes):
    return journey(reference(0), reference(1, slow(speed)), reference(2), **attributes)


@pytest.fixture
def read(write):
    def read(*documents, **options):
        for index, document in enumerate(documents):
            path = write(f"journey/{index}.xml", document)
        line = read_line(path.parent, reading := ReadContext(ReadOptions(**options)))
        return round(line.limits.at(3000) * 3.6), "\n".join(reading.warnings)

    return read


@pytest.mark.parametrize("order", [1, -1])
def test_the_highest_version_wins_whatever_its_file_is_called(read, order):
    versions = [slowed(50, JP_Version=9), slowed(70, JP_Version=11), slowed(30, JP_Version=2)]
    assert read(*versions[::order], *TRACK) == (70, "")


@pytest.mark.parametrize("status", ["Invalid", "Unavailable"])
def test_an_answer_that_there_is_no_journey_replaces_none(read, status):
    answer = journey(JP_Version=5, JP_Status=status)
    with pytest.raises(BadInputError, match=f"status is {status}"):
        read(answer, *TRACK)
    limit, warnings = read(slowed(50, JP_Version=4), answer, *TRACK)
    assert limit == 50
    assert 'version "4" of the journey is used' in warnings


def test_an_update_that_begins_on_the_way_keeps_what_lies_before(write):
    first = journey(reference(0, slow(80)), reference(1, slow(50)), reference(2), JP_Version=1)
    update = journey(reference(1), reference(2, slow(60)), JP_Version=2, JP_Status="Update")
    line = read_line(write("all.xml", tag("All", update, first, *TRACK)))
    assert kmh(line) == [(0, 80), (2000, 120), (4000, 60)]


def test_two_profiles_of_one_version_must_agree_or_be_told_apart_by_their_messages(read):
    def sent(time, speed):
        return tag("Reply", tag("MessageHeader", timestamp=at(time)), slowed(speed, JP_Version=1))

    assert read(sent("09:00", 50), sent("09:00", 50), *TRACK) == (50, "")
    limit, warnings = read(sent("09:30", 60), sent("09:00", 50), *TRACK)
    assert (limit, "has the same number" in warnings) == (60, True)
    with pytest.raises(BadInputError, match="JP_Version does not tell which is the later"):
        read(sent("09:00", 60), sent("09:00", 50), *TRACK)


def test_the_same_train_on_another_day_is_another_journey(read):
    days = slowed(50, JP_Version=7, date="2027-01-08"), slowed(70, JP_Version=1), *TRACK
    with pytest.raises(BadInputError, match="holds more than one date"):
        read(*days)
    assert read(*days, date="2027-01-09")[0] == 70


@pytest.mark.parametrize(
    ("minor", "limit", "warning"),
    [(9, 90, ""), (None, 100, ""), (3, 100, 'the minor version "3" is missing; "10" is used')],
)
def test_a_segment_s_minor_version_is_the_one_named_or_the_latest(read, minor, limit, warning):
    versions = [segment(1, speed=10 * n, SP_VersionMinor=n) for n in (10, 9)]
    others = segment(1, speed=160, SP_VersionMajor=2), TRACK[0], TRACK[2]
    route = journey(reference(0), reference(1, SP_VersionMinor=minor), reference(2))
    found, warnings = read(route, *versions, *others)
    assert (found, warnings.rpartition('"s1": ')[2]) == (limit, warning)


def test_a_version_that_applies_later_is_passed_over_or_doubted(read):
    later = segment(1, speed=160, SP_VersionMinor=1, dateStartApplication=at("00:00", 20))
    assert "does not hold for the journey" in read(journey(), TRACK[0], later, TRACK[2])[1]
    assert read(journey(), later, *TRACK) == (120, "")


def test_two_segments_of_one_version_must_agree(read):
    with pytest.raises(BadInputError, match="given twice in one version, and the two differ"):
        read(journey(), *TRACK, segment(1, speed=40))


def test_with_no_journey_each_segment_counts_once_in_its_latest_version(write):
    newer = segment(1, speed=60, SP_VersionMajor=10)
    line = read_line(write("track.xml", tag("All", TRACK[0], newer, *TRACK[1:])))
    assert kmh(line) == [(0, 120), (2000, 60), (4000, 120)]


def test_a_journey_needs_its_own_route_and_trains_each_once():
    zone = tag("SP_Zone", tag("IM_ID", "0099"))
    route = reference(0, zone, formed(), SP_VersionMinor=4), reference(1, formed()), reference(1)
    profile = journey(*route, tag("AlternativeItinerary", reference(7)))
    segments, trains = needs(parse_xml(profile.encode(), "test"))
    assert segments == (Key("0099", "s0", "1", "4"), Key("", "s1", "1", ""))
    assert trains == (Key("", "t", "1", ""),)


def test_the_reference_case(shared):
    line = read_line(shared / "data/cases/sfera-versions")
    assert kmh(line) == [(0, 120), (1000, 40), (2000, 120)]
