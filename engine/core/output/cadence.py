"""When `risk` and `pnl` are due, and for which books."""

from engine.core.books.book import Book
from engine.core.books.ledger import Ledger
from engine.core.policy import Policy
from engine.core.record import NEVER, Present, Record, Time


class CadenceRecord(Record):
    """The last publication, and whether the market has had an event since."""

    published_at: Time = -1
    repeats: int = 0  # earlier publications at that same instant
    market_is_newer: bool = False


class Cadence:
    """Owns the time of the last publication, and knows between events which books have news since."""

    def __init__(self, record: CadenceRecord, policy: Policy, present: Present, ledger: Ledger) -> None:
        self.record, self._interval, self._present, self._ledger = record, policy.interval, present, ledger
        self.changed: set[Book] = set()

    @property
    def due(self) -> int:
        """When the interval is next over. With an interval of zero, every event publishes instead."""
        if not self._ledger.shown or self._interval == 0:
            return NEVER
        last = self.record.published_at
        return max(self._present.now, last + self._interval if last >= 0 else 0)

    def note_market(self) -> None:
        self.record.market_is_newer = True

    def note_book(self, book: Book) -> None:
        if not book.hidden:
            self.changed.add(book)

    def restore(self, changed: list[Book]) -> None:
        for book in changed:
            self.note_book(book)

    def pending(self) -> list[Book]:
        return [book for book in self._ledger.shown if self.record.market_is_newer or book in self.changed]

    def start_publication(self) -> str:
        """Nothing is pending after this. Returns a name for it that no other publication has."""
        record, now = self.record, self._present.now
        record.repeats = record.repeats + 1 if record.published_at == now else 0
        record.published_at, record.market_is_newer = now, False
        self.changed.clear()
        return f"{now}-{record.repeats}"
