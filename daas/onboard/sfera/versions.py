"""Which version of the journey is in force, and what newer ones still wait for. No I/O, no clock.

A version takes effect whole or not at all. Until it has been read, it changes nothing: neither the
version that later ones must exceed, nor the profiles that are kept.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import quoted
from daas.formats.sfera.link.bundles import SEGMENT, Bundle, Need, Route, matched, needs_of
from daas.formats.sfera.link.messages import Code, Envelope, MessageError, TrainId, is_company
from daas.formats.sfera.link.updates import alike, joined, joins, version_of
from daas.formats.sfera.profiles import key_of

_MOST_WAITING = 4  # versions
_GIVEN_UP = 60.0  # s after which a version waits no longer
_LONGEST_ID, _LONGEST_MARK = 32, 10  # of a segment and of a train's keeper, by the schema


class UnreadableError(BadInputError):
    """A version was complete, but cannot be used. `envelope` is the message that offered it."""

    def __init__(self, text: str, envelope: Envelope) -> None:
        super().__init__(text)
        self.envelope = envelope


class Delivery(NamedTuple):
    """A version that takes effect."""

    route: Route
    packed: bytes


class Offer(NamedTuple):
    """A version that has come, as a whole journey."""

    journey: Element
    version: int | None
    needs: list[Need]
    envelope: Envelope
    since: float

    @property
    def title(self) -> str:
        return title_of(self.version)


class Versions:
    """`stored` looks a profile up. `read` turns a bundle into a route, or raises an error."""

    def __init__(
        self,
        train: TrainId,
        stored: Callable[[Need], Element | None],
        read: Callable[[Bundle, str], Route],
        in_force: Route | None,
    ) -> None:
        self.train, self.in_force = train, in_force
        self.done_without = _lacking(in_force)  # train characteristics
        self.waiting: list[Offer] = []  # the newest last
        self._stored, self._read = stored, read
        self._at_hand: dict[Need, Element] = {}  # of what those need
        self._bytes = 0  # of the messages that brought them

    @property
    def version(self) -> int | None:
        return version_of(self.in_force.bundle.journey) if self.in_force else None

    def is_partial(self, journey: Element) -> bool:
        """Whether it is an update to something other than the version in force."""
        if journey.get("JP_Status") != "Update":
            return False
        version, ours = version_of(journey), self.version
        return not self.can_place(journey) or (version or 0) > (ours or 0) + 1

    def can_place(self, journey: Element) -> bool:
        return journey.get("JP_Status") != "Update" or bool(
            self.in_force and joins(self.in_force.bundle.journey, journey)
        )

    def offer(self, journey: Element, envelope: Envelope, now: float) -> bool:
        """False for an old or a repeated version."""
        old, version = self.in_force and self.in_force.bundle, version_of(journey)
        journey = joined(old.journey, journey) if old else journey
        offer = Offer(journey, version, needs_of(journey), envelope, now)
        if old and not self._supersedes(offer, old):
            return False
        for tag, key in offer.needs:
            fits = len(key.id) <= _LONGEST_ID and (not key.owner or is_company(key.owner))
            if not (fits if tag == SEGMENT else len(key.owner) <= _LONGEST_MARK):
                text = f"{offer.title}: {quoted(key.id)} of {quoted(key.owner)} is not a valid id"
                raise MessageError(Code.SCHEMA_VIOLATION, text)
        if len(offer.needs) > limits.ZIP_MEMBERS:
            raise BadInputError(f"{offer.title}: needs more than {limits.ZIP_MEMBERS} profiles")
        for need in offer.needs:
            found = old.profiles.get(need) if old else None
            if need not in self._at_hand and (
                found is not None or (found := self._stored(need)) is not None
            ):
                self._at_hand[need] = found
        since = min((one.since for one in self.waiting if one.version == version), default=now)
        others = (one for one in self.waiting if one.version != version)
        self._keep(sorted([*others, offer._replace(since=since)], key=_order)[-_MOST_WAITING:])
        return True

    def _supersedes(self, offer: Offer, old: Bundle) -> bool:
        """A reply has the whole journey, so it may mend the version that an update has brought."""
        version, ours, is_reply = offer.version, self.version, offer.envelope.kind == "Reply"
        if version is None or ours is None:
            if offer.envelope.sent < old.sent:
                return False
        elif version != ours:
            return version > ours
        if alike(offer.journey, old.journey):
            return is_reply and bool(self.done_without)
        if version is not None and version == ours and not is_reply:
            text = f"{offer.title}: differs from the one that came before under this number"
            raise MessageError(Code.INCONSISTENT, text)
        return True

    def missing(self) -> list[Need]:
        wanted = dict.fromkeys(need for offer in reversed(self.waiting) for need in offer.needs)
        return [need for need in wanted if need not in self._at_hand]

    def supply(self, profiles: Iterable[Element], size: int) -> list[Need]:
        """Take those that are needed, from a message of `size` bytes. Returns the needs met."""
        found = {
            need: profile
            for need, profile in matched(self.missing(), profiles).items()
            if not _older(key_of(profile).minor, need.key.minor)  # as a late reply may hold
        }
        self._bytes += size if found else 0
        if self._bytes > 2 * limits.FILE_BYTES:
            self._keep([])
            raise BadInputError("the profiles of the journey are too large together")
        lacking = {need for need, profile in found.items() if profile.get("SP_Status") == "Invalid"}
        self._at_hand |= found
        if lacking:
            title = next(offer.title for offer in self.waiting if lacking & set(offer.needs))
            self._keep([offer for offer in self.waiting if lacking.isdisjoint(offer.needs)])
            text = f"{title}: its segment {quoted(min(lacking).key.id)} is not to be had"
            raise MessageError(Code.INCONSISTENT, text)
        return list(found)

    def settle(self, now: float, patience: float, position: float | None) -> Delivery | None:
        """Put the newest complete version in force. One that cannot be read raises an error.

        Train characteristics are waited for `patience` seconds only, and do not hold up a new
        version if the last one did without them.
        """
        self._keep([offer for offer in self.waiting if now < offer.since + _GIVEN_UP])
        for offer in reversed(self.waiting):
            lacks = {need for need in offer.needs if need not in self._at_hand}
            if lacks and lacks <= self.done_without and not self._is_in_force(offer):
                lacks.clear()
            overdue = now >= offer.since + patience and all(need.tag != SEGMENT for need in lacks)
            if overdue or not lacks:
                return self._put_in_force(offer, position)
        return None

    def _put_in_force(self, offer: Offer, position: float | None) -> Delivery | None:
        profiles = {need: self._at_hand[need] for need in offer.needs if need in self._at_hand}
        newer, old = self.waiting[self.waiting.index(offer) + 1 :], self.in_force
        self._keep([other for other in self.waiting if other is not offer])
        if old and old.bundle.profiles == profiles and self._is_in_force(offer):
            return None  # the train characteristics have still not come
        try:
            train, sent = self.train, offer.envelope.sent
            bundle = Bundle(offer.journey, profiles, train.number, train.date, sent)
            route = self._read(bundle, offer.title)
            route = route.aligned(old, position) if old else route
            delivery = Delivery(route, route.bundle.packed())
        except BadInputError as error:
            raise UnreadableError(str(error), offer.envelope) from None
        self.in_force, self.done_without = route, _lacking(route)
        self._keep(newer)
        return delivery

    def _is_in_force(self, offer: Offer) -> bool:
        old = self.in_force
        return bool(
            old and offer.version == self.version and alike(old.bundle.journey, offer.journey)
        )

    def _keep(self, waiting: list[Offer]) -> None:
        needed = {need for offer in waiting for need in offer.needs}
        self._at_hand = {need: found for need, found in self._at_hand.items() if need in needed}
        self.waiting, self._bytes = waiting, self._bytes if waiting else 0


def title_of(version: int | None) -> str:
    return "the journey" if version is None else f"version {version} of the journey"


def _lacking(route: Route | None) -> set[Need]:
    return set(needs_of(route.bundle.journey)) - route.bundle.profiles.keys() if route else set()


def _order(offer: Offer) -> tuple[int, str]:
    return offer.version or 0, offer.envelope.sent


def _older(minor: str, wanted: str) -> bool:
    one, other = minor.lstrip("0"), wanted.lstrip("0")
    return bool(minor and wanted) and (len(one), one) < (len(other), other)
