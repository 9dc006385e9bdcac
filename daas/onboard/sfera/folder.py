"""What the link keeps in the state folder: the last journey, the train, and profiles by version."""

import contextlib
import hashlib
import logging
import os
from pathlib import Path
from xml.etree.ElementTree import Element

import msgspec

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.settings import Settings
from daas.formats.sfera.link.bundles import Need, pack, unpack
from daas.formats.text.files import open_file
from daas.onboard.sfera.versions import Delivery
from daas.onboard.state_folder import replace_file

log = logging.getLogger(__name__)

MOST_BYTES = 64 * limits.MIB  # of profiles, packed
MOST_FILES = 5000


class Selection(msgspec.Struct, frozen=True):
    """The train that a command has selected. It lapses when the settings name another."""

    configured: str
    train: str


class SferaFolder:
    """What cannot be read is as if it were not there. Writing raises `OSError`."""

    def __init__(self, settings: Settings) -> None:
        self.journey = settings.last_journey
        self.selection = self.journey.with_name("train.json")
        self._profiles = self.journey.with_name("profiles")

    def selected(self, configured: str) -> str:
        with contextlib.suppress(BadInputError, OSError, ValueError, RecursionError):
            with open_file(self.selection) as file:
                selection = msgspec.json.decode(file.read(), type=Selection)
            if selection.configured == configured:
                return selection.train
        return configured

    def select(self, selection: Selection) -> None:
        replace_file(self.selection, msgspec.json.encode(selection))

    def profile(self, need: Need) -> Element | None:
        path = self._file(need)
        try:
            with open_file(path) as file:
                return unpack(file.read(), path)
        except (BadInputError, OSError):
            with contextlib.suppress(OSError):
                path.unlink()  # so that a sound one is written
            return None

    def keep(self, delivery: Delivery) -> None:
        """The journey, and each of its profiles for later journeys."""
        replace_file(self.journey, delivery.packed)
        self._profiles.mkdir(exist_ok=True)
        for need, profile in delivery.route.bundle.profiles.items():
            try:
                os.utime(self._file(need))
            except FileNotFoundError:  # no sync: after a power cut, its checksum tells
                partial = self._profiles / "partial"
                partial.write_bytes(pack(profile))
                partial.replace(self._file(need))
        self._prune()

    def _file(self, need: Need) -> Path:
        """Ids are anybody's text, so they are not names of files."""
        digest = hashlib.sha256(msgspec.json.encode(need)).hexdigest()
        return self._profiles / f"{digest[:32]}.xml.gz"

    def _prune(self) -> None:
        """Those that have gone unused for longest go first."""
        files = [(path.stat(), path) for path in self._profiles.glob("*.xml.gz")]
        size = 0
        for count, (status, path) in enumerate(sorted(files, key=lambda f: -f[0].st_mtime_ns)):
            size += status.st_size
            if size > MOST_BYTES or count >= MOST_FILES:
                path.unlink()
