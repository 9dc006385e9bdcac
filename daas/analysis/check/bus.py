"""The mapped CAN signals: what the DBC says of them, and what logs show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from daas.advice import events
from daas.advice.events import Signal
from daas.formats.bus.census import Census
from daas.formats.bus.dbc import Decoder
from daas.formats.logs.can_logs import read_frames
from daas.formats.reading import ReadContext
from daas.formats.settings.can import CanSettings
from daas.model.line import Line
from daas.model.train import Train
from daas.model.units import KM, KMH
from daas.onboard.inputs.adapters import caution, interface_caution
from daas.onboard.inputs.netlink import interface_state

_STALE = 0.5  # s without a speed, after which there is no advice


@dataclass
class SignalSummary:
    """Values are in the DBC's own unit. Without a log, only the first three are known."""

    signal: Signal
    source: str
    unit: str
    readings: int = 0
    rejected: int = 0
    rate_hz: float | None = None
    longest_gap_s: float | None = None
    lowest: float | None = None
    highest: float | None = None


class _Tally:
    def __init__(self, summary: SignalSummary, factor: float) -> None:
        self.summary, self.factor = summary, factor
        self.previous: float | None = None  # the time of the last reading in this log
        self.gaps, self.span = 0, 0.0

    def add(self, reading: events.Reading) -> None:
        row, value = self.summary, reading.value / self.factor
        row.readings += 1
        row.lowest = value if row.lowest is None else min(row.lowest, value)
        row.highest = value if row.highest is None else max(row.highest, value)
        if self.previous is not None and (gap := reading.at - self.previous) >= 0:
            self.gaps, self.span = self.gaps + 1, self.span + gap
            row.longest_gap_s = max(row.longest_gap_s or 0.0, gap)
            row.rate_hz = self.gaps / self.span if self.span else None
        self.previous = reading.at


def check_bus(
    settings: CanSettings,
    logs: Sequence[Path],
    line: Line | None,
    train: Train | None,
    reading: ReadContext,
) -> list[SignalSummary]:
    decoder = Decoder(settings)
    census = Census(decoder)
    reading.warnings += filter(None, _adapter_doubts(settings, decoder))
    fields = {f.signal: f for layout in decoder.layouts for f in layout.fields}
    tallies = {}
    for signal, source in settings.signals.items():
        unit = settings.units.get(signal, fields[signal].source.unit or "")
        tallies[signal] = _Tally(SignalSummary(signal, source, unit), fields[signal].factor)
    for log in logs:
        _count(log, decoder, census, tallies, reading)
    if line and (position := fields.get(Signal.POSITION)):
        low, high = sorted(line.chainage(line.stops[end].position) for end in (0, -1))
        if low < position.lowest * position.factor or high > position.highest * position.factor:
            reading.warnings.append(f"{settings.dbc}: the position's range does not cover the line")
    for tally in tallies.values() if logs else ():
        name = f"{tally.summary.signal} ({tally.summary.source})"
        reading.warnings += [f"{name}: {doubt}" for doubt in _doubts(tally, line, train)]
    reading.warnings += census.missing(settings.signals) if logs else []
    return [tally.summary for tally in tallies.values()]


def _adapter_doubts(settings: CanSettings, decoder: Decoder) -> Iterator[str | None]:
    yield caution(settings)
    if settings.interface == "socketcan" and (state := interface_state(str(settings.channel))):
        yield interface_caution(settings, state) if state.up else None
    for message in (layout.message for layout in decoder.layouts):
        if message.is_fd and not settings.fd:
            yield f"{settings.dbc}: {message.name} is CAN FD; set can.fd and can.data_bitrate"


def _count(
    log: Path, decoder: Decoder, census: Census, tallies: dict[Signal, _Tally], reading: ReadContext
) -> None:
    decoder.counts.clear()
    for tally in tallies.values():
        tally.previous = None
    for frame in read_frames(log, reading.warnings.append):
        if not frame.is_error_frame:
            census.note((frame.arbitration_id, frame.is_extended_id))
        for event in decoder.decode(frame, frame.timestamp):
            if isinstance(event, events.Reading):
                tallies[event.signal].add(event)
            elif isinstance(event, events.Rejected):
                tallies[event.signal].summary.rejected += 1


def _doubts(tally: _Tally, line: Line | None, train: Train | None) -> Iterator[str]:
    row = tally.summary
    if row.rejected:
        yield f"{row.rejected} of {row.rejected + row.readings} values in the log are rejected"
    if row.lowest is None or row.highest is None:
        yield "the log has no value of it"
        return
    lowest, highest = row.lowest * tally.factor, row.highest * tally.factor
    if row.signal is Signal.SPEED and (row.longest_gap_s or 0.0) > _STALE:
        yield f"has gaps of up to {row.longest_gap_s:.2f} s; advice stops after {_STALE} s"
    if row.signal is Signal.SPEED and train and highest > 1.1 * train.top_speed:
        yield f"reaches {highest / KMH:.0f} km/h, over the train's top speed; is the scale right?"
    if row.signal is Signal.POSITION and line:
        start, end = sorted(line.chainage(line.stops[end].position) for end in (0, -1))
        if lowest < start - KM or highest > end + KM:
            yield f"spans {lowest:.0f} to {highest:.0f} m, and the line {start:.0f} to {end:.0f} m"
