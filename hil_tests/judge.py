"""Applies one fault, and judges what the subscriber saw before, during and after it."""

import contextlib
import math
import time
from dataclasses import dataclass, field
from itertools import pairwise

from hil_tests.bench import PASSWORD, advising
from hil_tests.injectors import inject

NONE_WITHIN = 0.6  # s
_LONGEST_GAP = 0.5  # s between two advice messages: their validity
_MOST_IN_A_SECOND = 20  # advice messages; more are a backlog
_MOST_LOG_LINES = 15
_STALL = 0.01  # s for which a computer that is not too busy never keeps a thread waiting
_ATTEMPTS = 3


@dataclass
class Verdict:
    """Only lateness can be the fault of a busy bench computer."""

    wrong: list[str] = field(default_factory=list)
    late: list[str] = field(default_factory=list)
    none_after_s: float | None = None
    advice_after_s: float | None = None
    queued_s: float | None = None  # of that, spent waiting for a core after a restart
    attempts: int = 1


def trial(bench, fault):
    """A deadline that was missed while this computer stalled is tried again. Nothing else is."""
    time.sleep(max(bench.moved_off + fault.at_s - time.monotonic(), 0.0))
    for attempt in range(1, _ATTEMPTS + 1):
        began = time.monotonic()
        verdict = _Trial(bench, fault).run()
        verdict.attempts = attempt
        stalled = any(wait > _STALL for at, wait in bench.stalls if at > began)
        if verdict.wrong or not (verdict.late and stalled):
            break
    return verdict


class _Trial:
    def __init__(self, bench, fault):
        self.bench, self.fault, self.verdict = bench, fault, Verdict()
        self.heard, self.wait_for = bench.subscriber.heard, bench.subscriber.wait_for

    def run(self):
        fault = self.fault
        # Starting just after a frame leaves the service the least of its 0.6 s.
        self.began = self.wait_for("advice", advising, since=time.monotonic()).at
        counters = self.heard("status")[-1].body["counters"]
        with contextlib.ExitStack() as after_recovery:
            with inject(fault.fault, self.bench, after_recovery):
                onset = time.monotonic()
                time.sleep(fault.for_s)
                self._expect_signs(onset, counters)
                ended = time.monotonic()
            cleared = max(ended, self.bench.cab.service.started if self.bench.cab else 0.0)
            self._judge_advice(onset, ended)
            self._judge_recovery(cleared)
        self._judge_truth()
        self._judge_conduct()
        return self.verdict

    def _expect_signs(self, onset, counters):
        """The fault lasts until the status has shown what it should."""
        fault = self.fault

        def shown(status):
            risen = status["counters"].get(fault.counter, 0) > counters.get(fault.counter, 0)
            return (
                fault.status in (None, status["state"])
                and fault.status_reason in (status["reason"] or "")
                and (risen or not fault.counter)
            )

        if fault.status or fault.counter:
            # A process that ends says `offline` once, maybe just before the onset is noted.
            since = self.began if fault.status == "offline" else onset
            try:
                self.wait_for("status", shown, since=since, timeout=10)
            except TimeoutError as error:
                self.verdict.wrong.append(str(error))

    def _judge_advice(self, onset, ended):
        verdict, during = self.verdict, self.heard("advice", onset, ended)
        if self.fault.advice == "absent":
            if any(heard.at > onset + _LONGEST_GAP for heard in during):
                verdict.wrong.append("advice came although none could")
            return
        gap = max(b - a for a, b in pairwise([onset, *(heard.at for heard in during), ended]))
        if gap > _LONGEST_GAP:
            verdict.late.append(f"no advice message for {gap:.2f} s")
        withheld = [heard for heard in during if not advising(heard.body)]
        if self.fault.advice == "continues":
            if withheld:  # which a stall of half a second rightly causes
                verdict.late.append(f"advice was withheld: {withheld[0].body['reason']}")
            return
        if not withheld:
            verdict.late.append("advice was never withheld")
            return
        verdict.none_after_s = withheld[0].at - onset
        if verdict.none_after_s > NONE_WITHIN:
            verdict.late.append(f"`none` came only after {verdict.none_after_s:.2f} s")
        if withheld != during[-len(withheld) :]:
            verdict.wrong.append("advice came back while the fault lasted")
        if self.fault.reason not in (reason := withheld[-1].body["reason"] or "") or not reason:
            verdict.wrong.append(f'the reason was "{reason}", without "{self.fault.reason}"')

    def _judge_recovery(self, cleared):
        offset = self._clock_offset()
        back = self.wait_for(
            "advice",
            lambda advice: advising(advice) and _wrapped(advice["time"] + offset - cleared) > 0,
            since=cleared,
            timeout=max(120, self.fault.recovery_s),
        )
        self.verdict.advice_after_s = back.at - cleared
        cab = self.bench.cab
        if cab and cab.service.started == cleared:  # a start needs a core for over a second
            self.verdict.queued_s = cab.service.seconds_queued()
        if self.verdict.advice_after_s - (self.verdict.queued_s or 0) > self.fault.recovery_s:
            self.verdict.late.append(f"advice came back only after {back.at - cleared:.2f} s")
        if self.heard("status")[-1].body["state"] != "advising":
            self.wait_for("status", lambda status: status["state"] == "advising", since=cleared)
        time.sleep(0.3)  # a backlog would show now

    def _clock_offset(self):
        return clock_offset(self.heard("advice", until=self.began))

    def _judge_truth(self):
        verdict, offset, expired = self.verdict, self._clock_offset(), 0
        messages = self.heard("advice", self.began)
        for heard in messages:
            advice = heard.body
            age = _wrapped(heard.at - offset - advice["time"])
            expired += age > advice["valid_for_s"]
            if advising(advice) and (flaw := _flaw(advice, heard.at - age, self.bench.truth)):
                verdict.wrong.append(f"{flaw}: {advice}")
                break
        if expired > self.fault.expired:
            verdict.late.append(f"{expired} advice messages arrived after their validity")
        if any(
            b.at - a.at < 1 for a, b in zip(messages, messages[_MOST_IN_A_SECOND:], strict=False)
        ):
            verdict.late.append("advice came in a burst, as from a backlog")

    def _judge_conduct(self):
        wrong = self.verdict.wrong
        if self.bench.rig.wiring.frames_heard:
            wrong.append("a frame that the rig did not send was on the bus")
        if cab := self.bench.cab:
            lines = cab.service.logged(self.began)
            text = "\n".join(lines)
            if len(lines) > _MOST_LOG_LINES or "Traceback" in text or PASSWORD in text:
                wrong.append(f"the log is not fit to read:\n{text}")
            if self.fault.logs not in text:
                wrong.append(f'the log lacks "{self.fault.logs}":\n{text}')


def clock_offset(advice):
    """From the cab's wall clock to our monotonic one, by the advice that came fastest.

    Any delay counts as offset, and the last messages may all be from an earlier fault's backlog.
    """
    offsets = [heard.at - heard.body["time"] for heard in advice]
    return offsets[0] + min(_wrapped(offset - offsets[0]) for offset in offsets)


def _wrapped(seconds):
    """The step of the wall clock is a whole hour, and is no age."""
    return math.remainder(seconds, 3600)


def _flaw(advice, made, truth):
    """What is wrong with an advice, given the last that the train had said before it was made."""
    said = [point for point in truth if point.at <= made + 0.1]
    recent = [point for point in said if point.at >= made - 0.8] or said[-1:]
    for name, tolerance in (("position_m", 15.0), ("speed_kmh", 2.0)):
        values = [getattr(point, name) for point in recent]
        if not min(values) - tolerance <= advice[name] <= max(values) + tolerance:
            return f"{name} was really {values[-1]:.1f}"
    if advice["limit_kmh"] > max(point.limit_kmh for point in recent) + 0.1:
        return f"the limit was really {recent[-1].limit_kmh:.0f} km/h"
    if advice["mode"] == "traction" and advice["speed_kmh"] > advice["limit_kmh"]:
        return "traction was advised above the limit"
    return None
