"""Samples that have fixes, as the readings of speed and position that any other log gives."""

import heapq
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from daas.advice.events import Reading, Signal
from daas.errors import BadInputError
from daas.formats.logs.ground_track import GroundTrack
from daas.formats.logs.placing import BESIDE, FEWEST, Placement, centre_line_of, place
from daas.formats.logs.samples import Guess, Sample
from daas.formats.text.streams import Warn
from daas.model.line import Line
from daas.model.units import KM

_BATCH = 30_000  # samples that are placed together, so that memory is bounded whatever the log
_WORTH_A_WORD = 10.0  # s


class FixReadings:
    """Takes the samples of one log in order, and gives their readings a batch at a time."""

    def __init__(self, path: Path, line: Line) -> None:
        self._path, self._line = path, line
        self._centre_line = centre_line_of(line)
        self._samples: list[Sample] = []
        self._fixes = self._trusted = self._speeds = 0
        self._carried = self._bridged = 0.0
        self._nearest = math.inf

    def add(self, sample: Sample) -> Iterator[Reading]:
        self._samples.append(sample)
        if len(self._samples) >= _BATCH:
            yield from self.flush()

    def flush(self) -> Iterator[Reading]:
        samples, self._samples = self._samples, []
        track = GroundTrack.of(samples)
        placement = self._place(track)
        self._speeds += len(placement.times)
        self._trusted += placement.trusted
        self._carried += placement.carried
        self._bridged += placement.bridged
        given = {Signal.SPEED, Signal.POSITION} if placement.trusted else {Signal.SPEED}
        others = (
            Reading(time, signal, value)
            for time, values in samples
            for signal, value in values
            if isinstance(signal, Signal) and signal not in given
        )
        return heapq.merge(self._motion(track, placement), others, key=lambda reading: reading.at)

    def _place(self, track: GroundTrack) -> Placement:
        self._fixes += len(track.times)
        if self._centre_line is None or len(track.times) < FEWEST:
            return Placement.of_speeds(*track.speeds)
        if placement := place(track, self._centre_line):
            return placement
        some = track.points[:: len(track.points) // 50 + 1]
        self._nearest = min(self._nearest, self._centre_line.match(some, math.inf).beside.min())
        times, speeds = track.speeds
        count = len(times) if track.has_speeds and not self._trusted else 0
        return Placement.of_speeds(times[:count], speeds[:count])

    def _motion(self, track: GroundTrack, placement: Placement) -> Iterator[Reading]:
        guessed = np.zeros(len(placement.times), bool)
        if len(track.times) and not track.has_speeds:
            guessed |= np.interp(placement.times, track.times, track.reckoned) > 0
            guessed |= np.isnan(placement.positions) & (placement.trusted > 0)
        columns = (part.tolist() for part in (*placement[:3], guessed))
        for time, speed, position, is_guess in zip(*columns, strict=True):
            kind = Guess if is_guess else Reading
            yield kind(time, Signal.SPEED, speed)
            if not math.isnan(position):
                yield kind(time, Signal.POSITION, self._line.chainage(position))

    def remark(self, warn: Warn) -> None:
        """At the end of the log. One that gave no speed is refused."""
        path, line = self._path, self._line.file
        if self._nearest < math.inf and not self._trusted:
            problem = f"{path}: does not run on {line}"
            if self._nearest > 2 * BESIDE:
                problem += f", which is {self._nearest / KM:.1f} km away"
            if not self._speeds:
                raise BadInputError(problem)
            warn(f"{problem}; its hauls are told by their lengths")
        elif not self._speeds:
            raise BadInputError(f"{path}: has no speeds, and too few fixes to work them out")
        elif self._fixes and self._centre_line is None:
            warn(f"{path}: {line} has no coordinates, so hauls are told by their lengths")
        elif self._trusted < 0.9 * self._fixes:
            warn(
                f"{path}: {100 - 100 * self._trusted // self._fixes} % of its fixes give no "
                "position: they lie off the line, or jump"
            )
        if self._carried > _WORTH_A_WORD:
            warn(f"{path}: for {self._carried:.0f} s, the speed comes from fixes that are in doubt")
        if self._bridged > _WORTH_A_WORD:
            warn(f"{path}: for {self._bridged:.0f} s without fixes, only the mean speed is known")
