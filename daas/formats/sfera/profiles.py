"""Which segment profiles and train characteristics a journey needs, and which version serves."""

from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element


class Key(NamedTuple):
    """One version of a segment profile or of train characteristics. What is not given is empty."""

    owner: str  # the IM_ID of a segment; the TC_RU_ID or the keeper's mark of a train
    id: str
    major: str
    minor: str


class Needs(NamedTuple):
    """In running order, each once."""

    segments: tuple[Key, ...]
    trains: tuple[Key, ...]


def key_of(element: Element) -> Key:
    """Of a `SegmentProfile` or `TrainCharacteristics`, or of a reference to one."""
    if element.tag.startswith("TrainCharacteristics"):
        kind = "TC"
        owner = element.findtext("TC_RU_ID") or element.findtext("teltsi_KeeperShortNameVKM")
    else:
        kind, owner = "SP", element.findtext("SP_Zone/IM_ID")
    parts = (element.get(f"{kind}_{part}", "") for part in ("ID", "VersionMajor", "VersionMinor"))
    return Key((owner or "").strip(), *(part.strip() for part in parts))


def references_of(journey: Element) -> list[Element]:
    """The journey's own route, and none of its alternatives. SFERA 2 calls each a list."""
    tags = ("SegmentProfileReference", "SegmentProfileList")
    return [part for part in journey if part.tag in tags]


def needs(journey: Element) -> Needs:
    """What a `JourneyProfile` refers to."""
    references = references_of(journey)
    trains = (part for one in references for part in one.findall("TrainCharacteristicsRef"))
    return Needs(
        tuple(dict.fromkeys(map(key_of, references))), tuple(dict.fromkeys(map(key_of, trains)))
    )


def serving(wanted: Key, among: Iterable[Key]) -> Key | None:
    """That very version; failing that, the latest minor version of the same major one."""
    found = [key for key in among if key[:3] == wanted[:3]]
    if wanted.minor and wanted in found:
        return wanted
    return max(found, key=lambda key: (len(key.minor.lstrip("0")), key.minor), default=None)
