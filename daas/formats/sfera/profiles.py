"""Which segment profiles and train characteristics a journey needs, and which version serves."""

from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats.reading import ReadContext, quoted
from daas.formats.sfera.segments import unix_time
from daas.model.line import overlap

_MOST_MINOR_VERSIONS = 100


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
        kind, owner = "SP", element.findtext("SP_Zone/IM_ID") or element.findtext("SP_Zone/NID_C")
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
    return max(found, key=version_of, default=None)


def version_of(key: Key) -> tuple[tuple[int, str], ...]:
    """For ordering. Versions are text, and 10 comes after 9."""
    digits = (part.lstrip("0") for part in (key.major, key.minor))
    return tuple((len(part), part) for part in digits)


def content_of(element: Element) -> list[object]:
    """For comparing, whatever the layout and the schema's address."""
    return [
        (part.tag, {k: v for k, v in part.items() if k[0] != "{"}, (part.text or "").strip())
        for part in element.iter()
    ]


class Library:
    """The segment profiles or the train characteristics that are at hand for a journey."""

    def __init__(self, elements: Iterable[Element], period: tuple[float, float]) -> None:
        self._period = period
        self._versions: dict[object, dict[Key, list[Element]]] = {}
        self._served: dict[Key, Element | None] = {}
        for element in elements:
            if element.get("SP_Status", "Valid").strip() == "Valid":
                key = key_of(element)
                self._versions.setdefault(key[:3], {}).setdefault(key, []).append(element)

    def __bool__(self) -> bool:
        return bool(self._versions)

    @property
    def used(self) -> list[Element]:
        return [element for element in self._served.values() if element is not None]

    def serving(self, reference: Element, place: str, reading: ReadContext) -> Element | None:
        wanted = key_of(reference)
        if wanted not in self._served:
            self._served[wanted] = self._find(wanted, place, reading)
        return self._served[wanted]

    def _find(self, wanted: Key, place: str, reading: ReadContext) -> Element | None:
        """Of the minor versions that could serve, one that applies on the day goes first."""
        versions = self._versions.get(wanted[:3], {})
        if len(versions) > _MOST_MINOR_VERSIONS:
            raise BadInputError(f"{place}: has more than {_MOST_MINOR_VERSIONS} minor versions")
        applying = [key for key, copies in versions.items() if self._applies(copies[0], place)]
        is_named = wanted.minor and wanted in versions
        key = wanted if is_named else serving(wanted, applying or versions)
        if key is None:
            return None
        first, *copies = versions[key]
        if any(content_of(copy) != content_of(first) for copy in copies):
            raise BadInputError(f"{place}: is given twice in one version, and the two differ")
        if wanted.minor and key != wanted:
            reading.warnings.append(
                f"{place}: the minor version {quoted(wanted.minor)} is missing; "
                f"{quoted(key.minor)} is used"
            )
        if key not in applying:
            reading.warnings.append(
                f"{place}: by its dates of application this version does not hold for the "
                "journey; it is used all the same"
            )
        return first

    def _applies(self, element: Element, place: str) -> bool:
        since = unix_time(element, "dateStartApplication", place)
        return overlap(since, unix_time(element, "dateEndApplication", place), *self._period)
