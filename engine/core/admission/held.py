"""An event in doubt, and those that wait behind it."""

from typing import Literal, NamedTuple

from msgspec import Raw, field, json

from engine.core.output.rejections import QUOTED_BYTES, Origin
from engine.core.record import Record, check_names
from schemas import Event, decode, encode, limits

# The pair's first event, whose time nothing vouches for; a time far ahead; a spot that the vol does not allow.
Doubt = Literal["first", "future", "spike"]


class Verdict(NamedTuple):
    """On the event in doubt. If it is not `believed`, `reason` says why."""

    believed: bool
    reason: str = ""


BELIEVED = Verdict(True)


def refuted(reason: str) -> Verdict:
    return Verdict(False, reason)


class HeldEvent(Record):
    """An event, and its origin for a rejection to name."""

    event: bytes
    place: str | tuple[str, int]
    number: int
    raw: bytes


class HeldRecord(Record):
    """The first of `events` is the one in `doubt`."""

    doubt: Doubt | None = None
    events: list[HeldEvent] = field(default_factory=list)


class Held:
    """Owns the events that have come but are not applied, in their order. Between events they fit one state record."""

    def __init__(self, record: HeldRecord) -> None:
        self.record = record
        self.events: list[Event] = [_decode_whole(held.event) for held in record.events]

    @property
    def is_full(self) -> bool:
        held = self.record.events
        size = sum(len(each.event) + len(each.raw) for each in held)
        return len(held) >= limits.HELD_EVENTS or size >= limits.HELD_BYTES

    def start(self, doubt: Doubt, event: Event, origin: Origin) -> None:
        self.record.doubt = doubt
        self.add(event, origin)

    def add(self, event: Event, origin: Origin) -> None:
        place, number, raw = origin
        self.events.append(event)
        self.record.events.append(HeldEvent(encode(event), place, number, raw[:QUOTED_BYTES]))

    def release(self) -> list[tuple[Event, Origin]]:
        """All of them, the one in doubt first."""
        origins = [(held.place, held.number, held.raw) for held in self.record.events]
        released = list(zip(self.events, origins, strict=True))
        self.record.doubt, self.record.events, self.events = None, [], []
        return released


def _decode_whole(stored: bytes) -> Event:
    """We wrote it, so a field that decoding would pass over is a later release's."""
    event = decode(stored)
    check_names(json.decode(stored, type=dict[str, Raw]), ("type", *event.__struct_fields__), "field")
    return event
