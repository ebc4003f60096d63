"""Every event's way in.

What arrives while one event is in doubt waits behind it. So a believed event is applied in its own place and at
its own time, and a refuted one leaves the books exactly as if it had never come.
"""

from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple

from msgspec import structs

from curvedgreeks.market.clock import instant, microseconds
from engine.core.admission.held import BELIEVED, Held, Verdict, refuted
from engine.core.admission.leads import Leads
from engine.core.admission.news import News
from engine.core.admission.spikes import Spikes
from engine.core.books.book import Book
from engine.core.books.ledger import Ledger
from engine.core.market.quotes import Quotes
from engine.core.output.rejections import Origin
from engine.core.output.wording import price
from engine.core.record import Present
from schemas import BadInput, Event
from schemas.inputs import BookEvent, Hedged, SpotQuote


class Admitted(NamedTuple):
    """Apply this event, whose time is `at`."""

    event: Event
    at: int


class Refused(NamedTuple):
    """Reject this event."""

    event: Event
    origin: Origin
    problem: BadInput


class SpikeHeld(NamedTuple):
    """Say that this quote is held: it has moved further in ln S than is `allowed`."""

    quote: SpotQuote
    allowed: float


class AppliedEarly(NamedTuple):
    """Say that the last event for this book was dated `lead` microseconds ahead."""

    book: Book
    lead: int


Decision = Admitted | Refused | SpikeHeld | AppliedEarly
Decisions = Iterator[Decision]


class Gate:
    """Owns nothing itself: it takes each event to the judges, and says what is to be done with it.

    Each decision must be carried out before the next is asked for, since that one is made on the result.
    """

    def __init__(
        self,
        present: Present,
        quotes: Quotes,
        ledger: Ledger,
        news: News,
        held: Held,
        spikes: Spikes,
        leads: Leads,
    ) -> None:
        self._present, self._quotes, self._ledger = present, quotes, ledger
        self._news, self._held, self._spikes, self._leads = news, held, spikes, leads

    @property
    def has_doubts(self) -> bool:
        """While it has, it must see every tick."""
        return bool(self._held.events or self._spikes.record.doubted)

    def admit(self, event: Event, origin: Origin) -> Decisions:
        return (
            self._work_through(deque([(event, origin)])) if self._held.events else self._screen(event, origin)
        )

    def finish(self) -> Decisions:
        """No more input will come to decide what is held."""
        while self._held.events:
            believed = self._judge().is_borne_out_at_the_end()
            waiting = yield from self._settle(
                BELIEVED if believed else refuted("the input ended before anything confirmed it")
            )
            yield from self._work_through(deque(waiting))

    def _work_through(self, waiting: deque[tuple[Event, Origin]]) -> Decisions:
        while waiting:
            event, origin = waiting.popleft()
            if not self._held.events:
                yield from self._screen(event, origin)
                continue
            self._held.add(event, origin)
            if (verdict := self._judge().judge()) is not None:
                waiting.extendleft(reversed((yield from self._settle(verdict))))

    def _judge(self) -> Spikes | Leads:
        return self._spikes if self._held.record.doubt == "spike" else self._leads

    def _screen(self, event: Event, origin: Origin, time_is_believed: bool = False) -> Decisions:
        at = microseconds(event.ts)
        if not time_is_believed and (doubt := self._leads.doubt(event, at)):
            self._held.start(doubt, event, origin)
        elif isinstance(event, SpotQuote) and self._spikes.is_spike(event, at):
            self._held.start("spike", event, origin)
            yield SpikeHeld(event, self._spikes.allowed(at))
        else:
            yield from self._let_in(event, at, origin)

    def _let_in(self, event: Event, at: int, origin: Origin) -> Generator[Decision, None, bool]:
        """Returns False if it is refused after all."""
        try:
            is_news = self._news.is_news(event, at)
        except BadInput as problem:
            yield Refused(event, origin, problem)
            return False
        previous_spot_at = self._quotes.spot_at
        if is_news:
            yield Admitted(event, at)
        if isinstance(event, SpotQuote):
            self._spikes.note_applied()
            self._leads.note_spot(previous_spot_at)
        elif isinstance(event, Hedged) and is_news and not self._quotes.missing:  # unpriced, it did nothing
            self._news.note_hedged(self._ledger.books[event.book], at)
        return True

    def _settle(self, verdict: Verdict) -> Generator[Decision, None, list[tuple[Event, Origin]]]:
        """Carry out the verdict on the held event. Returns those that waited behind it."""
        is_spike = self._held.record.doubt == "spike"
        (event, origin), *waiting = self._held.release()
        if verdict.believed and is_spike:
            yield from self._let_in(event, microseconds(event.ts), origin)
        elif verdict.believed:
            yield from self._screen(event, origin, time_is_believed=True)
        elif is_spike and isinstance(event, SpotQuote):
            cause = f"spot {price(event.mid)} is too far from {price(self._quotes.spot)} for the vol"
            yield Refused(event, origin, BadInput(f"{cause}, and {verdict.reason}", "spike"))
        elif isinstance(event, BookEvent) and self._leads.is_only_early(event):
            yield from self._let_in_early(event, origin)
        else:
            yield Refused(
                event, origin, BadInput(f"its `ts` is far in the future: {verdict.reason}", "future")
            )
        return waiting

    def _let_in_early(self, event: BookEvent, origin: Origin) -> Decisions:
        """The book needs the event, and the pair's time must stay with the market. So it is dated now."""
        now, lead, books = self._present.now, self._leads.lead(event), self._ledger.books
        if isinstance(event, Hedged) and event.book in books:
            # First, or the present time could pass for a repeat of the last early one.
            self._news.note_hedged_early(books[event.book], microseconds(event.ts))
        if (yield from self._let_in(structs.replace(event, ts=instant(now)), now, origin)):
            yield AppliedEarly(books[event.book], lead)
