"""The `[sfera]` section: traffic control's broker, and who we are to it."""

import re
from typing import Annotated

from msgspec import Meta

from daas.advice.journey.schedule import TRAIN_NUMBER, TRAIN_NUMBER_RULE
from daas.formats.reading import quoted
from daas.formats.settings.mqtt import MqttSettings
from daas.formats.sfera.link.messages import is_company


class SferaSettings(MqttSettings, frozen=True, kw_only=True):
    prefix: str = "90940/4"  # the standard and its version; some railways put more before it
    company: str  # the railway undertaking's code
    recipient: str  # that of whoever runs the ground side
    device: str
    train: str
    timeout_s: Annotated[float, Meta(ge=0.2, le=120)] = 5.0  # for an answer
    poll_s: Annotated[float, Meta(ge=0.5, le=3600)] = 30.0  # between requests for the journey

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, code in (("company", self.company), ("recipient", self.recipient)):
            if not is_company(code):
                raise ValueError(f'{key} {quoted(code)} is not a company code, such as "0085"')
        if not (self.device.isprintable() and re.fullmatch("[^/#+]{1,128}", self.device)):
            raise ValueError(
                f"device {quoted(self.device)}: give 1 to 128 characters, no /, # or +"
            )
        if not TRAIN_NUMBER.fullmatch(self.train):
            raise ValueError(f"train {quoted(self.train)}: {TRAIN_NUMBER_RULE}")
