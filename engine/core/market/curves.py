"""Rate quotes by tenor, as the nodes that kernels interpolate."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from curvedgreeks._compile import Floats
from curvedgreeks.market.clock import Clock, trading_day
from schemas import limits
from schemas.inputs import RateQuote


class Curves(NamedTuple):
    """Both currencies' rates. Never changes. Tenors run from `start`, the spot date of the latest quote, of `at`."""

    nodes: Floats
    at: int
    start: int
    flags: list[str]  # faults that they are used in spite of


NO_CURVES = Curves(np.zeros((1, 3)), -1, -1, [])  # rates of zero


def build_curves(
    quotes: Mapping[str, tuple[int, RateQuote]], spots: Mapping[str, float], clock: Clock
) -> Curves:
    """`spots` has, by tenor, the spot that its forward points belong to."""
    at = max(quoted_at for quoted_at, _ in quotes.values())
    day, rows, flags = trading_day(at), [], []
    for tenor, (quoted_at, quote) in quotes.items():
        rates = both_rates(quote, quoted_at, spots.get(tenor), clock)
        rows.append((clock.swap_years(day, quote.tenor), *rates))
        if not are_possible(rates):  # points that came before their spot could not be refused then
            flags.append(
                f"impossible forward points: those at {tenor} imply a rate out of range, which is capped"
            )
    nodes = np.clip(np.array(sorted(rows), dtype=float), limits.MIN_RATE, limits.MAX_RATE)
    return Curves(nodes, at, clock.settles(at, day), flags)


def both_rates(quote: RateQuote, at: int, spot: float | None, clock: Clock) -> tuple[float, float]:
    """Domestic and foreign, one of them perhaps implied by forward points."""
    carry = 0.0
    if quote.forward_points is not None and spot:
        ratio = 1 + quote.forward_points * clock.conventions.pip / spot
        years = clock.swap_years(trading_day(at), quote.tenor)
        carry = 100 * math.log(ratio) / years if ratio > 0 else -math.inf
    domestic = (quote.foreign or 0.0) + carry if quote.domestic is None else quote.domestic
    foreign = domestic - carry if quote.foreign is None else quote.foreign
    return domestic, foreign


def are_possible(rates: tuple[float, float]) -> bool:
    return all(limits.MIN_RATE <= rate <= limits.MAX_RATE for rate in rates)
