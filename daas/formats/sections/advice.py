"""The `[advice]` table: the margins that advice keeps, and the driver whom it expects."""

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
    reaction_s: Annotated[float, Meta(ge=0, le=3)] = _USUAL.reaction
    tolerance_s: Annotated[float, Meta(ge=0.2, le=60)] = _USUAL.tolerance
    dwell_s: Annotated[float, Meta(ge=0, le=3600)] = _USUAL.dwell
    max_uncertainty_m: Annotated[float, Meta(ge=10, le=2000)] = _USUAL.max_uncertainty
    low_adhesion: Annotated[float, Meta(ge=0.02, le=0.3)] = _USUAL.low_adhesion

    def tuning(self, expects_position: bool = False) -> Options:
        return Options(
            Margins(self.speed_margin_kmh * KMH, self.brake_reserve_percent * PERCENT),
            self.reaction_s,
            self.tolerance_s,
            self.dwell_s,
            self.max_uncertainty_m,
            self.low_adhesion,
            expects_position,
        )
