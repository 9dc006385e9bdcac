"""The `[advice]` section: the margins that advice keeps, and the driver whom it expects."""

from typing import Annotated

import msgspec
from msgspec import Meta

from daas.advice.options import Options
from daas.model.units import KMH, PERCENT
from daas.planning.haul import Margins

_USUAL = Options()


class AdviceSettings(msgspec.Struct, frozen=True, kw_only=True):
    speed_margin_kmh: Annotated[float, Meta(ge=0, le=20)] = round(_USUAL.margins.speed / KMH, 6)
    brake_reserve_percent: Annotated[float, Meta(ge=0, le=60)] = round(
        _USUAL.margins.brake_reserve / PERCENT, 6
    )
    limit_advance_m: Annotated[float, Meta(ge=0, le=2000)] = _USUAL.margins.advance
    reaction_s: Annotated[float, Meta(ge=0, le=3)] = _USUAL.reaction
    tolerance_s: Annotated[float, Meta(ge=0.2, le=60)] = _USUAL.tolerance
    passing_window_s: Annotated[float, Meta(ge=0, le=3600)] = _USUAL.passing_window
    signal_margin_s: Annotated[float, Meta(ge=0, le=300)] = _USUAL.signal_margin
    dwell_s: Annotated[float, Meta(ge=0, le=3600)] = _USUAL.dwell
    max_uncertainty_m: Annotated[float, Meta(ge=10, le=2000)] = _USUAL.max_uncertainty
    low_adhesion: Annotated[float, Meta(ge=0.02, le=0.3)] = _USUAL.low_adhesion

    def tuning(self, expects_position: bool = False) -> Options:
        return Options(
            margins=Margins(
                speed=self.speed_margin_kmh * KMH,
                brake_reserve=self.brake_reserve_percent * PERCENT,
                advance=self.limit_advance_m,
            ),
            reaction=self.reaction_s,
            tolerance=self.tolerance_s,
            passing_window=self.passing_window_s,
            dwell=self.dwell_s,
            max_uncertainty=self.max_uncertainty_m,
            low_adhesion=self.low_adhesion,
            signal_margin=self.signal_margin_s,
            expects_position=expects_position,
        )
