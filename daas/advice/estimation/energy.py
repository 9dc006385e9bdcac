"""The store's state and the energy used: measured where a signal says, otherwise modelled."""

import math

import msgspec

from daas.model.physics import Physics, Track, energy_flow, plain_resistance, source_power

_SLICE = 0.4  # s over which the force is worked out from the change of speed
_GAP = 3.0  # s; the model cannot say what happened in a longer one
_NOISE = 0.04  # m/s²: a force this small, if it is not measured, is taken for coasting


class EnergyMeter(msgspec.Struct):
    stored: float
    measured: bool = False  # whether `stored` comes from a signal
    charging: float = 0.0  # W into the store
    net: float = 0.0  # J drawn less J regenerated, since the start
    at: float = -math.inf
    speed: float = 0.0
    stored_then: float = 0.0

    def update(
        self,
        physics: Physics,
        at: float,
        speed: float,
        track: Track,
        force: float | None,
        power: float | None,
        stored: float | None,
    ) -> None:
        """`force`, `power` and `stored` are signals; None where there is none."""
        was_measured, self.measured = self.measured, stored is not None
        if stored is not None:
            self.stored = stored
            if not was_measured:
                self.stored_then = stored
        elapsed = at - self.at
        if elapsed < _SLICE:
            return
        if elapsed < _GAP:
            mean = (self.speed + speed) / 2
            if force is None:
                force = self._force(physics, mean, (speed - self.speed) / elapsed, track)
            asked = source_power(physics, force, mean)
            flow = energy_flow(physics, asked, elapsed, self.stored_then, track)
            modelled = flow.drawn - flow.regenerated + physics.auxiliaries * elapsed
            self.net += modelled if power is None else power * elapsed
            if stored is None:
                self.stored = min(max(self.stored + flow.charge, 0.0), physics.capacity)
            self.charging += 0.7 * ((self.stored - self.stored_then) / elapsed - self.charging)
        self.at, self.speed, self.stored_then = at, speed, self.stored

    @staticmethod
    def _force(physics: Physics, speed: float, acceleration: float, track: Track) -> float:
        force = physics.inertia * acceleration + plain_resistance(physics, speed, track)
        coasting = abs(force) < _NOISE * physics.inertia and abs(acceleration) > _NOISE / 4
        return 0.0 if coasting or speed == 0 else force
