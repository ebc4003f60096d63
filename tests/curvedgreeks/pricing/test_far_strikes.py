"""How far the smile's marks break the rule that a vanilla is cheaper further out, on real quotes."""

import math
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest

from curvedgreeks.market import Conventions, Market, SmileQuote
from curvedgreeks.pricing import Vanilla, greeks
from tests.support import shared, within_twice

TENORS = {"1M": 1 / 12, "1Y": 1.0}
DISTANCES = np.linspace(0, 6, 61)  # in ATM standard deviations


def smiles(pair, wings):
    codes = ("V", "25R", "25B", "10R", "10B")[: 5 if wings else 3]
    for row in pq.read_table(shared(f"data/exports/{pair}.parquet")).to_pylist():
        for tenor, years in TENORS.items():
            quotes = [row[f"{pair}{code}{tenor} Curncy"] for code in codes]
            if None not in quotes and math.isfinite(sum(quotes)):
                yield years, SmileQuote(*quotes)


def rise(market, years, quote):
    """The most that any option costs over a nearer one, as a share of the ATM price."""
    moves, worst = DISTANCES * quote.atm / 100 * math.sqrt(years), 0.0
    for right, side in (("call", 1), ("put", -1)):
        options = [Vanilla(notional=1, right=right, strike=k, expiry=years) for k in np.exp(side * moves)]
        prices = np.asarray(greeks(options, market, smile=True).value)
        worst = max(worst, (prices - np.minimum.accumulate(prices)).max() / prices[0])
    return worst


def survey(pair, butterfly, wings):
    """Each day's rises, and the count of quotes that no smile fits."""
    conventions = replace(Conventions.of(pair), butterfly=butterfly)
    rises, unfit = [], 0
    for years, quote in smiles(pair, wings):
        try:
            rises.append(rise(Market(spot=1, vol={years: quote}, conventions=conventions), years, quote))
        except ValueError:
            unfit += 1
    return rises, unfit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pair", "butterfly", "wings", "percent", "unfit"),
    [
        ("EURUSD", "smile", False, 0.026, 0),
        ("EURUSD", "smile", True, 0, 0),
        ("EURUSD", "broker", False, 0.017, 0),
        ("EURUSD", "broker", True, 0, 0),
        ("USDJPY", "smile", False, 0.18, 0),
        ("USDJPY", "smile", True, 0.27, 0),
        ("USDJPY", "broker", False, 0.45, 0),
        ("USDJPY", "broker", True, 0, 81),
    ],
)
def test_the_worst_rise_since_2006(pair, butterfly, wings, percent, unfit):
    rises, refused = survey(pair, butterfly, wings)
    assert len(rises) + refused == 10_264
    assert (100 * max(rises), refused) == (within_twice(percent), within_twice(unfit))
