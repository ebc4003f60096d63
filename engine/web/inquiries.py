"""Questions that reprice a book, answered off the event loop, one at a time."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from engine.core.inquiry import Inquiry
from engine.core.pnl.lines import LINES
from engine.web.source import Source
from schemas import BadInput
from schemas.inquiries import TradeDetail
from schemas.settings import Settings

T = TypeVar("T")

FRESH_SECONDS = 1.0
REST = 10  # a copy is reused for this many times as long as the work on it took, to leave the engine its core
QUEUE = 16
AMOUNTS = ("actual", "unexplained", "cost_share", "value", *LINES)


class Busy(Exception):
    """Too many questions are waiting."""


@dataclass
class _Copy:
    inquiry: Inquiry
    expires: float
    answers: dict[tuple[str, ...], Any] = field(default_factory=dict)


class Inquiries:
    def __init__(self, source: Source, settings: Settings) -> None:
        self._source, self._settings = source, settings
        self._copies: dict[str, _Copy] = {}
        self._turn, self._waiting = asyncio.Lock(), 0

    async def ask(self, pair: str, question: Callable[[Inquiry], T], *key: str) -> T:
        """With a `key`, the answer is shared for as long as the copy of the state is."""
        if self._waiting >= QUEUE:
            raise Busy
        self._waiting += 1
        try:
            async with self._turn:
                copy = await self._copy(pair)
                if key in copy.answers:
                    answer: T = copy.answers[key]
                    return answer
                began = time.monotonic()
                answer = await asyncio.to_thread(question, copy.inquiry)
                if key:
                    copy.answers[key] = answer
                    copy.expires += REST * min(time.monotonic() - began, 1.0)
                return answer
        finally:
            self._waiting -= 1

    async def _copy(self, pair: str) -> _Copy:
        began = time.monotonic()
        self._copies = {name: copy for name, copy in self._copies.items() if copy.expires > began}
        if pair not in self._copies:
            inquiry = await asyncio.to_thread(Inquiry, self._source.records(pair), self._settings, pair)
            now = time.monotonic()
            self._copies[pair] = _Copy(inquiry, now + FRESH_SECONDS + REST * min(now - began, 3.0))
        return self._copies[pair]


def ranked(trades: list[TradeDetail], by: str, limit: int) -> dict[str, Any]:
    """The first `limit` trades: by the size of an amount, with its `total` and the `rest`; or nearest barrier first."""
    if by == "barrier":
        return {"count": len(trades), "trades": sorted(trades, key=_nearness)[:limit]}
    if by not in AMOUNTS:
        raise BadInput(f"`by` must be one of: barrier, {', '.join(AMOUNTS)}")

    def amount(trade: TradeDetail) -> float:
        return trade.explained[by] if by in LINES else float(getattr(trade, by))

    order = sorted(filter(amount, trades), key=lambda trade: -abs(amount(trade)))
    total, rest = sum(map(amount, order)), sum(map(amount, order[limit:]))
    return {"count": len(order), "trades": order[:limit], "total": total, "rest": rest}


def _nearness(trade: TradeDetail) -> tuple[float, bool, float]:
    distance = trade.barrier.daily_moves if trade.barrier else float("inf")
    return distance, trade.status == "live", -abs(trade.cost_share)
