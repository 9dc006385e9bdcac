"""The `[recording]` section."""

from typing import Annotated

import msgspec


class RecordingSettings(msgspec.Struct, frozen=True, kw_only=True):
    enabled: bool = True
    quota_mb: Annotated[float, msgspec.Meta(ge=1, le=1e7)] = 2000.0
    vehicle: Annotated[str, msgspec.Meta(max_length=100)] = ""  # by default the host name
