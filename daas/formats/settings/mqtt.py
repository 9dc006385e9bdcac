"""The `[mqtt]` section: the broker, and who we are to it."""

from pathlib import Path
from typing import Annotated, Self

import msgspec


class MqttSettings(msgspec.Struct, frozen=True, kw_only=True):
    host: Annotated[str, msgspec.Meta(min_length=1, max_length=253)] = "127.0.0.1"
    port: Annotated[int, msgspec.Meta(ge=1, le=65535)] = 1883
    prefix: str = "daas"
    username: str | None = None
    password_file: Path | None = None
    tls: bool = False  # implied by `ca_file` and `cert_file`
    ca_file: Path | None = None  # without it, the system's authorities are trusted
    cert_file: Path | None = None  # for a broker that asks clients for a certificate
    key_file: Path | None = None

    def __post_init__(self) -> None:
        if not self.prefix.strip("/") or set(self.prefix) & set("#+\0") or self.prefix[0] == "$":
            raise ValueError(f'the prefix "{self.prefix}" must be a topic without #, + or $')
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs a cert_file")

    def login(self, username: str | None, password_file: Path | None) -> Self:
        """The same broker under another login, if one is given."""
        if not username:
            return self
        return msgspec.structs.replace(self, username=username, password_file=password_file)

    def topic(self, name: str) -> str:
        return f"{self.prefix.rstrip('/')}/{name}"
