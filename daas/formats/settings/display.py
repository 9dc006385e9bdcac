"""The `[display]` section: where the cab page is served, and how it starts out."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec


class DisplaySettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    host: Annotated[str, msgspec.Meta(min_length=1, max_length=253)] = "127.0.0.1"
    port: Annotated[int, msgspec.Meta(ge=0, le=65535)] = 8080  # 0 takes any free port
    names: tuple[str, ...] = ()  # further host names by which browsers may ask for the page
    language: str = "en"
    units: Literal["kmh", "mph"] = "kmh"
    theme: Literal["night", "day"] = "night"
    chime: bool = False
    mqtt_username: str | None = None  # the display's own login, in place of that in `[mqtt]`
    mqtt_password_file: Path | None = None

    def __post_init__(self) -> None:
        if self.mqtt_password_file and not self.mqtt_username:
            raise ValueError("mqtt_password_file needs an mqtt_username")
