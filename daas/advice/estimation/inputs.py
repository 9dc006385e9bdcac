"""The latest reading of each signal, and the one place that says whether it can be trusted."""

import msgspec

from daas.advice.events import Reading, Rejected, Signal
from daas.advice.reasons import Reason

# Seconds for which a reading holds. Buses send states and slow values as seldom as once a second.
_LIFE = dict.fromkeys(Signal, 2.5) | {Signal.SPEED: 0.5, Signal.FORCE: 1.0, Signal.POWER: 1.0}


class Inputs(msgspec.Struct):
    readings: dict[Signal, Reading] = {}
    causes: dict[Signal, str] = {}  # why frames have been rejected since the last reading

    def take(self, reading: Reading) -> None:
        self.readings[reading.signal] = reading
        if self.causes:
            self.causes.pop(reading.signal, None)

    def drop(self, signal: Signal) -> None:
        self.readings.pop(signal, None)

    def reject(self, rejected: Rejected) -> None:
        self.causes[rejected.signal] = rejected.cause

    def fresh(self, signal: Signal, now: float) -> float | None:
        reading = self.readings.get(signal)
        if reading is None or now - reading.at > _LIFE[signal]:
            return None
        return reading.value

    def flag(self, signal: Signal) -> bool | None:
        """A state holds until the bus says otherwise. None where it has never been heard."""
        reading = self.readings.get(signal)
        return None if reading is None else reading.value > 0.5

    def fault(self, now: float) -> tuple[Reason, str | None] | None:
        """What forbids advice, with its cause where that is known."""
        if self.fresh(Signal.SPEED, now) is None:
            reason = Reason.SPEED_STALE if Signal.SPEED in self.readings else Reason.NO_SPEED
            return reason, self.causes.get(Signal.SPEED)
        if self.flag(Signal.EMERGENCY_BRAKE):
            return Reason.EMERGENCY_BRAKE, None
        permitted = Signal.PERMITTED_SPEED
        if permitted in self.readings and self.fresh(permitted, now) is None:
            return Reason.PERMITTED_SPEED_STALE, self.causes.get(permitted)
        return None
