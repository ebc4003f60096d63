"""What the rooms' records have in common. A room keeps in its record all that a restore needs."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Annotated, Generic, Protocol, TypeVar

from msgspec import Meta, Struct

Time = Annotated[int, Meta(ge=-1, le=7_300_000_000_000_000)]  # microseconds from 1970 to 2201; −1 is not yet
NEVER = 2**62
Key = TypeVar("Key")


class UnknownName(Exception):
    """A record has something, named in the text, that this release does not know."""


class Record(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """Stored by field name, and written only by the module that declares it.

    A field that is added later needs a default, which older state then takes.
    """


class FrozenRecord(Struct, forbid_unknown_fields=True, omit_defaults=True, frozen=True, gc=False):
    """A `Record` that never changes: its owner replaces it whole."""


class Unsaved(Generic[Key]):
    """Owns the list of a room's trades or cuts whose records have changed since `take` was last called."""

    def __init__(self) -> None:
        self._keys: dict[Key, None] = {}

    def add(self, key: Key) -> None:
        self._keys[key] = None

    def discard(self, key: Key) -> None:
        self._keys.pop(key, None)

    def take(self) -> list[Key]:
        keys, self._keys = list(self._keys), {}
        return keys


class Present(Protocol):
    """The pair's time, as the rooms see it. Only `admission` moves it, and never back."""

    @property
    def now(self) -> int: ...

    @property
    def day(self) -> date | None:
        """The trading day; None before the first event."""


def check_names(stored: Iterable[str], known: Collection[str], what: str) -> None:
    """For a table that is stored by name. A name from a later release must stop a restore, never be dropped."""
    for name in stored:
        if name not in known:
            raise UnknownName(f"the {what} `{name}`")
