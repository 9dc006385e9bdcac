"""A calibration from start to end: which values the logs determine, and how well."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from daas.advice.events import Signal
from daas.analysis.calibration.efficiency import (
    Traction,
    efficiency_of,
    held_out_energy,
    traction_of,
)
from daas.analysis.calibration.resistance import Fit, fit, held_out_error, prior_of
from daas.analysis.calibration.stretches import measured_force, stretches_of
from daas.analysis.replay.reconstruction.matching import DrivenHaul
from daas.analysis.replay.reconstruction.motion import Motion, reconstruct
from daas.model.drives.electric import ElectricDrive
from daas.model.line import Line
from daas.model.train import Resistance, Train
from daas.model.units import KMH, KN, PERCENT, TONNE

# By what share the resistance may be wrong in each pass. A better model finds the coasts better.
_DOUBTS = (2.0, 1.0, 0.5)
_SURE = 0.1  # a value is determined if its standard deviation is under this share of it
_SURE_MASS = 0.03
_LEAST = 30.0  # s of stretches: in less, a held speed may pass for a coast
_TERMS = (
    ("constant_kn", KN),
    ("linear_kn_per_kmh", KN / KMH),
    ("quadratic_kn_per_kmh2", KN / KMH**2),
)


class Value(msgspec.Struct, frozen=True):
    before: float
    after: float
    uncertainty: float | None  # one standard deviation; None if the logs say nothing
    determined: bool
    note: str = ""


class HeldOut(msgspec.Struct, frozen=True):
    before: float
    after: float


@dataclass(frozen=True)
class Findings:
    train: Train  # with what was determined, but for the efficiency
    efficiency_factor: float
    values: dict[str, Value]  # the units are in the names
    curve: dict[int, Value]  # resistance in kN by km/h, over the speeds that the logs have
    held_out: dict[str, HeldOut]
    hauls: int
    seconds: float  # of the stretches that went into the resistance

    @property
    def determined(self) -> bool:
        return any(value.determined for value in (*self.values.values(), *self.curve.values()))


def calibrate(hauls: Sequence[DrivenHaul], line: Line, train: Train) -> Findings:
    def motions(model: Train) -> list[Motion]:
        return [reconstruct(haul, line, model) for haul in hauls]

    model = train
    for doubt in _DOUBTS:
        stretches = [[*stretches_of(motion, doubt)] for motion in motions(model)]
        found = fit([stretch for some in stretches for stretch in some], train)
        model = replace(train, resistance=Resistance(*found.unknowns[:3].tolist()))
    curve = _curve(found, train)
    is_known = any(value.determined for value in curve.values())
    values = _terms(found, train, is_known)
    driven = motions(model)
    weighed = any(motion.signal(Signal.LOAD) for motion in driven)
    values["mass_t"] = mass = _mass(found, train, driven)
    model = model if is_known else train
    if mass.determined:
        model = _with_mass(model, found.unknowns[3], weighed)
    tractions = [traction for motion in motions(model) if (traction := traction_of(motion))]
    values["efficiency"] = efficiency = _efficiency(tractions, model, mass, weighed)
    errors = {
        "speed_rms_kmh": (held_out_error(stretches, train), KMH),
        "traction_energy_rms_percent": (held_out_energy(tractions), PERCENT),
    }
    return Findings(
        model,
        efficiency.after / efficiency.before if efficiency.determined else 1.0,
        values,
        curve,
        {name: HeldOut(e[0] / unit, e[1] / unit) for name, (e, unit) in errors.items() if e},
        len(hauls),
        found.duration,
    )


def _curve(found: Fit, train: Train) -> dict[int, Value]:
    if not found.used:
        return {}
    spans = np.array([stretch.speeds for stretch in found.used]) / KMH
    before = Fit(*prior_of(train), ())
    curve = {}
    for kmh in np.unique(np.linspace(spans.min(), spans.max(), 4).round().astype(int)).tolist():
        force, deviation = found.resistance(kmh * KMH)
        is_sure = deviation < _SURE * force and found.duration >= _LEAST
        was = before.resistance(kmh * KMH)[0]
        curve[kmh] = Value(was / KN, force / KN, deviation / KN, is_sure)
    return curve


def _terms(found: Fit, train: Train, is_known: bool) -> dict[str, Value]:
    values = {}
    for index, (name, unit) in enumerate(_TERMS):
        before = float(prior_of(train)[0][index] / unit)
        after, deviation = (float(v[index] / unit) for v in (found.unknowns, found.deviations))
        if not is_known:
            note = "the logs have too little coasting, and no measured force to make up for it"
            values[name] = Value(before, before, None, False, note)
        elif deviation < _SURE * after:
            values[name] = Value(before, after, deviation, True)
        else:
            note = "only the sum of the three terms is known; log a wider range of speeds"
            values[name] = Value(before, after, deviation, False, note)
    return values


def _mass(found: Fit, train: Train, motions: Sequence[Motion]) -> Value:
    before = float(np.mean([motion.physics.mass for motion in motions])) / TONNE
    change, deviation = float(found.unknowns[3] / TONNE), float(found.deviations[3] / TONNE)
    if not any(measured_force(motion) for motion in motions):
        note = "needs a force signal; the resistance found is in proportion to this mass"
    elif deviation > _SURE_MASS * (before + change) or change < -0.7 * train.empty_mass / TONNE:
        note = "the logs have too little steady traction, or the force does not fit the speed"
    else:
        return Value(before, before + change, deviation, True)
    return Value(before, before, None, False, note)


def _with_mass(train: Train, change: float, weighed: bool) -> Train:
    """Unless the load was measured, it is the likelier thing to be wrong."""
    load = train.load if weighed else min(max(train.load + change, 0.0), train.max_load)
    return replace(train, load=load, empty_mass=train.mass + change - load)


def _efficiency(tractions: Sequence[Traction], train: Train, mass: Value, weighed: bool) -> Value:
    if not tractions:
        speed = np.array([train.top_speed / 2])
        force = train.drive.traction(speed)[-1]
        usual = float((force * speed / train.drive.power(force, speed))[0])
        needs = "a power signal" + (" and the store's charge" if train.store else "")
        return Value(usual, usual, None, False, f"needs {needs}")
    before, after, deviation = efficiency_of(tractions)
    deviation = float(np.hypot(deviation, after * (mass.uncertainty or 0.0) / mass.after))
    if after > 1 or deviation > _SURE * after or after < before / 2:
        note = f"the logs give {after:.2f} ± {deviation:.2f}; check the power signal and the mass"
        return Value(before, before, None, False, note)
    notes = []
    if not (mass.determined or weighed):
        notes.append("holds only if the mass is right")
    if not isinstance(train.drive, ElectricDrive):
        notes.append("not written: this drive's losses are not one figure")
    return Value(before, after, deviation, True, "; ".join(notes))
