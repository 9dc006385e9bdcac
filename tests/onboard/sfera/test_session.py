"""The protocol, message by message. The `board` fixture holds all that is sent to the schema."""

import datetime as dt
import random
import uuid

import pytest

from daas.formats import limits
from daas.model.units import KMH
from daas.onboard.sfera.session import Sighting
from tests.onboard.sfera.journeys import (
    DAY,
    EIGHT,
    SEGMENTS,
    ZONE,
    A,
    B,
    Board,
    C,
    acknowledgement,
    codes,
    identification,
    journey,
    kinds,
    message,
    over,
    point,
    restricted,
    restriction,
    segment,
)

TRAIN_REFERENCE = (
    '<TrainCharacteristicsRef TC_ID="t" TC_VersionMajor="1" location="0">'
    "<TC_RU_ID>1085</TC_RU_ID></TrainCharacteristicsRef>"
)
TRAIN = (
    '<TrainCharacteristics TC_ID="t" TC_VersionMajor="1"><TC_RU_ID>1085</TC_RU_ID>'
    '<TC_Features trainMaxSpeed="60"/></TrainCharacteristics>'
)
ERROR = '<G2B_MessageResponse result="ERROR"><G2B_Error errorCode="50"/></G2B_MessageResponse>'


def id_of(sent):
    return sent.find("MessageHeader").get("message_ID")


def asked(messages):
    return [wish.get("SP_ID") for one in messages for wish in one.iter("SP_Request")]


def stops(board):
    return {stop.name: stop.position for stop in board.line.stops}


def test_it_shakes_hands_and_asks_for_the_journey_and_then_for_what_that_refers_to(board):
    assert kinds(board.open()) == ["DAS_HandshakeRequest"]
    [request] = board.hear("Reply", acknowledgement())
    assert request.findtext(".//JP_Request//teltsi_OperationalTrainNumber") == "7"
    assert request.findtext(".//JP_Request//teltsi_StartDate") == "2026-12-21"
    sent = board.hear("Reply", journey(4, over("a", point("A", 0, 0), TRAIN_REFERENCE), B, C))
    assert (kinds(sent), asked(sent)) == (["SP_Request", "TC_Request"], ["a", "b", "c"])
    board.hear("Reply", SEGMENTS["a"] + SEGMENTS["c"])
    assert asked(board.wait(0.5)) == ["b"]  # a ground side may send a part
    board.hear("Reply", SEGMENTS["b"])
    assert board.versions.in_force is None
    board.hear("Reply", TRAIN)
    assert stops(board) == {"A": 0, "B": 1500, "C": 3000}
    assert (board.limit(), board.versions.version, board.session.problem) == (60, 4, None)


def test_a_journey_is_used_without_train_characteristics_that_do_not_come_and_says_so(board):
    first = journey(1, over("a", point("A", 0, 0), TRAIN_REFERENCE), B, C)
    board.start(first).wait(4)
    assert board.limit() == 80
    assert "characteristics" in board.session.problem
    assert board.session.doubt is None
    first = journey(2, over("a", point("A", 0, 0), TRAIN_REFERENCE, restriction(40)), B, C)
    board.hear("Event", first)
    assert board.limit(500) == 40  # it does not wait for them again
    board.wait(26)
    assert "TC_Request" in kinds(board.hear("Reply", first))
    board.hear("Reply", TRAIN)
    assert (board.limit(), board.session.problem) == (60, None)


def test_only_newer_versions_take_effect_in_whatever_order_and_however_often_they_come(board):
    board.start()
    versions = [*range(2, 12)] * 2
    random.Random(1).shuffle(versions)
    for count, version in enumerate(versions, 1):
        assert not codes(board.hear("Event", restricted(version, 30 + version)))
        assert board.limit() == 30 + max(versions[:count])
    board.wait(30)
    board.hear("Reply", journey(1, A, B, C))
    assert (board.limit(), board.session.problem) == (41, None)


def test_journeys_without_a_version_go_by_their_time_stamps(board):
    board.start(journey(None, A, B, C))
    board.hear("Event", restricted(None, 40), sent=EIGHT + 20)
    board.hear("Event", restricted(None, 70), sent=EIGHT + 10)
    assert board.limit() == 40


def test_a_changed_route_asks_only_for_new_segments_and_the_old_one_holds_until_they_come(board):
    board.start()
    assert asked(board.hear("Event", journey(2, A, B, over("loop"), C))) == ["loop"]
    assert (stops(board)["C"], board.session.problem) == (3000, None)
    assert asked(board.wait(6)) == ["loop"]
    assert board.session.problem == "version 2 of the journey waits for its segments"
    board.hear("Reply", segment("loop", 300))
    assert (stops(board)["C"], board.session.problem) == (3300, None)


def test_a_late_reply_with_an_older_minor_version_of_a_segment_is_not_taken_for_the_new_one(board):
    board.start()
    board.hear("Event", journey(2, A, over("b", point("B", 110, 140), minor=1), C))
    board.hear("Reply", SEGMENTS["b"])
    assert board.versions.version == 1
    board.hear("Reply", segment("b", limit=50, minor=1, B=500))
    assert board.limit() == 50


@pytest.mark.parametrize(
    ("status", "route", "expected"),
    [
        ("Valid", [C], {"A": 0, "B": 1500, "C": 3000}),
        ("Update", [over("b", point("B", 110, 150))], {"A": 0, "B": 1500, "C": 3000}),
        ("Update", [over("b", point("B", 110))], {"A": 0, "B": 1500}),
        ("Overwrite", [A, B], {"A": 0, "B": 1500}),
    ],
    ids=["the rest", "a part", "cut short", "overwritten"],
)
def test_a_version_that_leaves_segments_out_keeps_the_positions(board, status, route, expected):
    board.start().hear("Event", journey(2, *route, status=status))
    assert (stops(board), board.versions.version) == (expected, 2)


def test_an_update_may_begin_after_the_last_stop_in_a_segment(board):
    board.open()
    whole = segment("all", 3000, A=0, B=1500, C=3000)
    rest = point("B", 110, 140), point("C", 260)
    board.hear("Reply", journey(1, over("all", point("A", 0, 0), *rest)) + whole)
    board.hear("Event", journey(2, over("all", *rest, restriction(40, 0, 2000)), status="Update"))
    assert (stops(board), board.limit()) == ({"A": 0, "B": 1500, "C": 3000}, 40)


def test_the_train_keeps_its_position_when_the_route_behind_it_changes(board):
    board.start().sighting = Sighting(10.0, 2200.0)
    board.hear("Event", journey(2, A, over("loop"), B, over("c", point("C", 260), restriction(40))))
    board.hear("Reply", segment("loop", 300))
    assert stops(board) == {"A": -300, "B": 1500, "C": 3000}
    assert [board.limit(at) for at in (1999, 2001)] == [80, 40]


def test_an_update_after_a_lost_one_binds_and_the_whole_journey_is_asked_for(board):
    board.start()
    last = over("c", point("C", 260), restriction(50))
    [request] = board.hear("Event", journey(3, last, status="Update"))
    assert (board.limit(2500), request.find(".//JP_InUse")) == (50, None)
    board.hear("Reply", journey(3, A, over("b", point("B", 110, 140), restriction(30)), last))
    assert (board.limit(1200), board.limit(2500)) == (30, 50)


GOOD = message("Event", restricted(9, 30))
BAD = {
    "empty": (b"", "13"),
    "noise": (random.Random(2).randbytes(500), "13"),
    "cut short": (GOOD[:-40], "13"),
    "too large": (GOOD + b" " * limits.FILE_BYTES, "13"),
    "entities": (b'<!DOCTYPE a [<!ENTITY b "c">]>' + GOOD, "13"),
    "too deep": (message("Event", "<a>" * 40 + "</a>" * 40), "13"),
    "not SFERA": (b"<html/>", "13"),
    "our own direction": (GOOD.replace(b"G2B", b"B2G"), "13"),
    "wrong payload": (GOOD.replace(b"EventPayload", b"Request"), "13"),
    "misspelt": (GOOD.replace(b"JourneyProfile", b"JourneyProfil"), "13"),
    "SFERA 3": (message("Event", restricted(9, 30), version="3.01"), "2"),
    "another train": (message("Event", restricted(9, 30, train="8")), "53"),
    "another day": (message("Event", restricted(9, 30, date=DAY - dt.timedelta(1))), "53"),
    "same number": (message("Event", restricted(1, 30)), "53"),
    "no number": (message("Event", restricted("nine", 30)), "50"),
    "huge number": (message("Event", restricted("9" * 5000, 30)), "50"),
    "NaN": (message("Event", restricted(9, "NaN")), "50"),
    "absurd limit": (message("Event", restricted(9, 9000)), "50"),
    "no route": (message("Event", journey(9)), "50"),
    "no such point": (message("Event", journey(9, A, over("b", point("X", 9, 9)), C)), "50"),
    "time runs back": (message("Event", journey(9, A, B, over("c", point("C", 50)))), "50"),
    "long id": (message("Event", journey(9, A, over("x" * 33), C)), "13"),
    "bad message id": (message("Event", restricted(9, "NaN"), id="&lt;1&gt;"), "50"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_message_changes_nothing_and_is_answered_with_an_error(board, name):
    payload, code = BAD[name]
    before = board.start().versions.in_force
    sent = board.hear(payload)
    assert codes(sent) == [code]
    assert board.versions.in_force is before
    assert "JP_Request" in kinds(sent)  # it may have been an update
    board.hear("Reply", restricted(2, 45))
    assert (board.limit(), board.session.problem) == (45, None)


def test_a_version_that_cannot_be_used_is_named_to_its_sender_and_in_the_status(board):
    sent_id = str(uuid.uuid4())
    error, _ = board.start().hear("Event", restricted(2, "fast"), id=sent_id)
    assert error.find("MessageHeader").get("correlation_ID") == sent_id
    assert '"fast" is not a number' in error.find(".//AdditionalInfo").get("text")
    board.hear("Reply", restricted(2, "fast"))
    assert board.session.problem.startswith('version 2 of the journey, segment "b"')
    assert "JP_Request" not in kinds(board.wait(20))


@pytest.mark.parametrize(
    "reply",
    [
        segment("loop", limit="x"),
        segment("loop").replace("SP_Length", 'SP_Status="Invalid" SP_Length'),
    ],
    ids=["unreadable", "invalid"],
)
def test_a_bad_segment_is_not_kept(board, reply):
    board.start().hear("Event", journey(2, A, B, over("loop"), C))
    assert len(codes(board.hear("Reply", reply))) == 1
    assert asked(board.hear("Event", journey(2, A, B, over("loop"), C))) == ["loop"]


def test_no_change_to_a_message_raises_an_error_or_gets_an_answer_against_the_schema(board):
    board.start()
    rng, words = random.Random(3), [b"", b"-1", b"1e999", b"x", b"\xc3\xa9" * 40, b"0", b"&#10;"]
    for version in range(2, 150):
        parts = message("Event", restricted(version, 40)).split(b'"')
        parts[rng.randrange(1, len(parts), 2)] = rng.choice(words)
        board.hear(b'"'.join(parts))
        board.wait(0.1)
    assert board.counters["sfera_refused"] > 10 < board.counters["sfera_journeys"]


def test_errors_are_not_answered_and_garbage_is_not_answered_for_ever(board):
    board.start()
    assert not codes(board.hear("Reply", ERROR))
    assert sum(len(codes(board.hear(b"?"))) for _ in range(300)) == 100
    del board.said[5:]


def test_silence_is_noticed_at_the_next_request_and_the_journey_is_caught_up_afterwards(board):
    board.start()
    sent = board.wait(28.2)
    assert sent[-1].find(".//JP_Request/JP_InUse").get("JP_Version") == "1"
    assert board.session.problem is None
    assert kinds(board.wait(5))[-1] == "DAS_HandshakeRequest"
    assert board.session.problem == "traffic control does not answer"
    board.hear("Reply", acknowledgement())
    assert board.session.problem
    board.hear("Reply", restricted(2, 40))
    assert (board.limit(), board.session.problem) == (40, None)


def test_a_bare_ok_confirms_the_version_in_use(board):
    request = board.start().wait(28.2)[-1]
    board.hear("Reply", '<G2B_MessageResponse result="OK"/>', answers=id_of(request))
    assert "DAS_HandshakeRequest" not in kinds(board.wait(10))


def test_a_ground_side_slower_than_the_time_out_still_gets_its_journey_through(board):
    board.open()
    for body in (acknowledgement(), journey(1, A, B, C), "".join(SEGMENTS.values())):
        board.wait(12)
        board.hear("Reply", body)
    assert board.versions.version == 1


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (acknowledgement(architecture="GroundAdviceCalculation"), "does not let us"),
        (ERROR, "error 50"),
        ("<DAS_HandshakeReject/>", "refuses us"),
    ],
)
def test_a_refused_handshake_is_reported_and_tried_again(board, answer, words):
    board.open()
    assert board.hear("Reply", answer) == []
    assert words in board.session.problem
    assert kinds(board.wait(5.1)) == ["DAS_HandshakeRequest"]
    assert words in board.session.problem


def test_a_journey_that_is_not_available_yet_is_asked_for_again(board):
    board.open()
    board.hear("Reply", acknowledgement())
    board.hear("Reply", journey(None, status="Unavailable"))
    assert board.session.problem == "traffic control has no journey for train 7"
    assert kinds(board.wait(5.1)) == ["JP_Request"]


def test_status_reports_come_as_often_as_asked_and_place_the_train_on_its_segment(board):
    board.open()
    board.hear("Reply", acknowledgement('reportingTime="PT2S"'))
    route = A, over("b", point("B", 110, 140), direction="Reverse"), C
    board.hear("Reply", journey(6, *route) + "".join(SEGMENTS.values()))
    board.sighting = Sighting(54 * KMH, 1200.0, (1500.0, EIGHT + 113))
    reports = [one.find(".//B2G_StatusReport") for one in board.wait(10)]
    assert len(reports) == 5
    assert {part.tag: part.attrib for part in reports[-1][1:]} == {
        "PositionSpeed": {"SP_ID": "b", "location": "800.0", "speed": "54.0"},
        "TimingPointEstimation": {"TP_ID": "B", "forecastedArrival": "2026-12-21T08:01:53Z"},
        "JP_InUse": {"JP_Version": "6"},
    }


def test_a_journey_that_names_no_zones_gets_valid_requests_and_reports(board):
    board.sighting = Sighting(0.0, 10.0)
    board.open()
    board.hear("Reply", acknowledgement())
    assert asked(board.hear("Reply", journey(1, A, B, C).replace(ZONE, ""))) == ["a", "b", "c"]
    board.hear("Reply", "".join(SEGMENTS.values()).replace(ZONE, ""))
    assert board.wait(1)[0].findtext(".//PositionSpeed//IM_ID") == "0085"


def test_each_request_of_the_ground_side_is_answered(board):
    def answer(wish):
        sent_id = str(uuid.uuid4())
        reply = board.hear("Request", f"<G2B_Request>{wish}</G2B_Request>", id=sent_id)[0]
        assert reply.find("MessageHeader").get("correlation_ID") == sent_id
        return reply[1][0]

    board.start()
    report = answer(f"<StatusReportRequest>{identification()}</StatusReportRequest>")
    assert report.find("JP_InUse").get("JP_Version") == "1"
    assert answer("<DAS_DrivingModeRequest/>").get("DAS_drivingMode") == "DAS not connected to ATP"
    assert answer('<ForceDrivingModeChange DAS_drivingMode="GoA4"/>').get("result") == "ERROR"
    assert answer("<NetworkSpecificEventRequest/>").get("result") == "ERROR"
    forced = answer('<ForceDrivingModeChange DAS_drivingMode="Read-Only"/>')
    assert forced.get("DAS_drivingMode") == "Read-Only"
    assert board.wait(15) == []
    assert answer("<SessionTerminationRequest/>").tag == "SessionTermination"
    assert (board.wait(29), kinds(board.wait(2))) == ([], ["DAS_HandshakeRequest"])


def test_it_says_goodbye(board):
    board.start().session.close("Cab inactive")
    assert kinds(board.wait(60)) == ["SessionTermination"]


def test_the_standards_sample_messages_are_understood(shared, sfera_schema):
    def hear(name):
        return board.hear((shared / f"data/sfera/messages/SFERA_G2B_{name}.xml").read_bytes())

    board = Board("9315", dt.date(2022, 1, 4))
    board.open()
    hear("ReplyMessage_handshake_rejected")
    assert board.session.problem == 'traffic control refuses us: "Connectivity not supported"'
    board.wait(5.1)
    assert kinds(hear("ReplyMessage_handshake")) == ["JP_Request"]
    assert hear("ReplyMessage_Error") == []
    assert "error 26" in board.session.problem
    board.wait(5.1)
    hear("ReplyMessage_handshake")
    assert hear("EventMessage_9315") == []  # another train's delay
    for name in ("Reply_JP_request_9315", "Event_JP_9315"):
        segments, trains = hear(name)
        assert asked([segments]) == ["9315_1"]
        assert trains.findtext(".//TC_Request[@TC_ID='9315']/TC_RU_ID") == "1185"
        hear("Reply_SP_request_9315")
        error = hear("Reply_TC_request_9315")[0].find(".//AdditionalInfo")
        assert "no journey profile with times" in error.get("text")  # which is so
    for sent in board.said:
        sfera_schema.validate(sent.decode())


def test_infrabels_reply_gives_its_journey_and_segments_at_once(shared):
    board = Board("9232", dt.date(2022, 5, 17))
    board.open()
    sent = board.hear((shared / "data/sfera/SFERA_G2B_Reply_JP_request_9232.xml").read_bytes())
    assert (codes(sent), asked(sent)) == ([], [])
    board.wait(6)
    assert board.versions.in_force.segments[-1].start > 80_000
