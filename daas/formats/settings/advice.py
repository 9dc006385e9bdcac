"""The `[advice]` section: the margins that advice keeps, and the driver whom it expects."""

from typing import Annotated

import msgspec
from msgspec import Meta

from daas.advice.options import Options
from daas.model.units import KMH, KWH, PERCENT
from daas.planning.haul import Margins

_USUAL = Options()
# On top of the settings, where a GNSS receiver alone gives a later and noisier speed than a wheel.
_GNSS_MARGINS = Margins(speed=2 * KMH, brake_reserve=0.06)
_GNSS_TOLERANCE = 1.5  # s


class AdviceSettings(msgspec.Struct, frozen=True, kw_only=True):
    speed_margin_kmh: Annotated[float, Meta(ge=0, le=20)] = round(_USUAL.margins.speed / KMH, 6)
    brake_reserve_percent: Annotated[float, Meta(ge=0, le=60)] = round(
        _USUAL.margins.brake_reserve / PERCENT, 6
    )
    limit_advance_m: Annotated[float, Meta(ge=0, le=2000)] = _USUAL.margins.advance
    reaction_s: Annotated[float, Meta(ge=0, le=3)] = _USUAL.reaction
    tolerance_s: Annotated[float, Meta(ge=0.2, le=60)] = _USUAL.tolerance
    lateness_kwh_per_s: Annotated[float, Meta(gt=0, le=1000)] | None = None
    passing_window_s: Annotated[float, Meta(ge=0, le=3600)] = _USUAL.passing_window
    signal_margin_s: Annotated[float, Meta(ge=0, le=300)] = _USUAL.signal_margin
    dwell_s: Annotated[float, Meta(ge=0, le=3600)] = _USUAL.dwell
    max_uncertainty_m: Annotated[float, Meta(ge=10, le=2000)] = _USUAL.max_uncertainty
    low_adhesion: Annotated[float, Meta(ge=0.02, le=0.3)] = _USUAL.low_adhesion
    shadow: bool = _USUAL.shadow

    def tuning(self, expects_position: bool = False, gnss_alone: bool = False) -> Options:
        wider = _GNSS_MARGINS if gnss_alone else Margins()
        return Options(
            margins=Margins(
                speed=self.speed_margin_kmh * KMH + wider.speed,
                brake_reserve=self.brake_reserve_percent * PERCENT + wider.brake_reserve,
                advance=self.limit_advance_m,
            ),
            reaction=self.reaction_s,
            tolerance=self.tolerance_s + (_GNSS_TOLERANCE if gnss_alone else 0.0),
            lateness_price=self.lateness_kwh_per_s and self.lateness_kwh_per_s * KWH,
            passing_window=self.passing_window_s,
            dwell=self.dwell_s,
            max_uncertainty=self.max_uncertainty_m,
            low_adhesion=self.low_adhesion,
            signal_margin=self.signal_margin_s,
            expects_position=expects_position,
            gnss_alone=gnss_alone,
            shadow=self.shadow,
        )
