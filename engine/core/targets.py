"""Curvature targets that belong to a whole book: the user's model, and the fit to realised P&L.

Each is kept as its excess over the baseline gamma, vanna and volga. While there is none, the book keeps
the Vanna-Volga target, and its messages say so.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import structs

from curvedgreeks._compile import Floats
from curvedgreeks.market.clock import YEAR_US
from curvedgreeks.market.interpolation import WINGS
from curvedgreeks.market.market import Market, SmileQuote
from curvedgreeks.pricing.products import PRODUCTS
from engine import user_code
from engine.core.book import Book
from engine.core.explain_kernels import LINES
from engine.core.outbox import Outbox
from engine.core.policy import Policy
from engine.core.quotes import MarketQuotes
from engine.core.records import PairRecord
from engine.core.slice_kernels import GAMMA

OVERLAY = LINES.index("overlay")


def load_model(name: str) -> Callable[..., Any]:
    return user_code.load(name, "curvature.model")


class BookTargets:
    def __init__(self, record: PairRecord, policy: Policy, quotes: MarketQuotes, outbox: Outbox) -> None:
        self._record, self._policy, self._quotes, self._outbox = record, policy, quotes, outbox
        self._settings = policy.settings.curvature
        self._model = self._settings.model and load_model(self._settings.model)
        self.in_use = self._settings.target in ("model", "empirical")

    def excess(self, book: Book, totals: Floats) -> list[float] | None:
        if not self._model:
            target = book.record.target
            return target.excess if book.live and target.observations else None
        try:
            hessian = self._model_hessian(self._model, book)
        except Exception as error:  # the user's code: it must not stop the engine
            if self._outbox.once(book.record.raised, "model", True, False):
                message = f"The target model failed ({error!r}), so smile Greeks are Vanna-Volga's."
                self._outbox.alert("unpriced", book, message)
            return None
        self._outbox.once(book.record.raised, "model", False, True)
        excess: list[float] = (hessian - totals[GAMMA : GAMMA + 3]).tolist()
        return excess

    def overlay(self, book: Book) -> float | None:
        """The day's overlay line, from the excess at the previous close."""
        target = book.record.target
        if target.excess is None or not self._has_close(book):
            return None
        x, v = self._move(book)
        return 0.5 * target.excess[0] * x * x + target.excess[1] * x * v + 0.5 * target.excess[2] * v * v

    def close(self, book: Book, totals: Floats, beyond_baseline: float) -> None:
        """`beyond_baseline` is the day's overlay and unexplained P&L together."""
        from curvedgreeks.curvature import NotIdentified, fit_hessian

        target = book.record.target
        if self._model:
            target.excess = self.excess(book, totals)
        elif not (book.live and self._has_close(book)):
            target.excess, target.observations = None, []
        else:
            target.observations.append((*self._move(book), beyond_baseline))
            del target.observations[: -self._settings.window_days]
            data = np.array(target.observations)
            try:
                fit = fit_hessian(data[:, :2], data[:, 2], np.zeros((2, 2)), self._settings.shrinkage)
                target.excess = fit.hessian[np.triu_indices(2)].tolist()
            except NotIdentified:
                target.excess = None
        target.close = [self._quotes.record.spot, self._quotes.smile[0]]

    def _has_close(self, book: Book) -> bool:
        """False on a book's first day, and on the first after the settings switch the target on."""
        return book.record.target.close[:1] == [self._record.close_spot]

    def _move(self, book: Book) -> tuple[float, float]:
        spot, vol = book.record.target.close
        return self._quotes.record.spot - spot, self._quotes.smile[0] - vol

    def _model_hessian(self, model: Callable[..., Any], book: Book) -> Floats:
        from curvedgreeks.geometry import expand

        quotes, products = self._quotes, []
        for position in sorted(book.positions.values(), key=lambda position: position.record.sequence):
            if position.claim is not None:
                product = position.record.trade.product
                terms = structs.asdict(product) | {"expiry": (position.cut - self._record.now) / YEAR_US}
                terms |= {"touched": True} if position.record.touched else {}
                products.append(PRODUCTS[str(product.__struct_config__.tag)](**terms))
        rates = quotes.rate_nodes.tolist()
        market = Market(
            spot=quotes.record.spot,
            vol={
                node[0]: SmileQuote(*node[2 : 7 if node[WINGS] else 5]) for node in quotes.vol_nodes.tolist()
            },
            domestic={years: rate for years, rate, _ in rates},
            foreign={years: rate for years, _, rate in rates},
            conventions=replace(self._policy.conventions, settlement="immediate"),
        )
        vol = quotes.smile[0]
        local = expand(
            lambda x: model(products, market.moved(*x)), [0.0, 0.0], [market.spot * vol / 2000, vol / 10]
        )
        hessian: Floats = local.hessian[np.triu_indices(2)]
        return hessian
