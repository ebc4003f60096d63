"""The P&L of booking each product, against mpmath."""

import pytest

from tests.engine.core.catalogue import catalogue, untouched_value
from tests.engine.core.events import fold, last, market, trade


def check(events, expected):
    pnl = last(fold(events), "pnl")
    lines = dict.fromkeys(pnl["explained"], 0) | {"new_trades": expected}
    assert pnl["explained"] == pytest.approx(lines, abs=1e-4)
    assert (pnl["actual"], pnl["unexplained"]) == pytest.approx((expected, 0), abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", catalogue())
def test_a_deal_makes_its_mark_less_its_premium(name, sign):
    product, premium = catalogue(sign)[name], sign * 5e4
    check([*market(), trade(0, product, premium=premium)], float(untouched_value(product)) - premium)


@pytest.mark.parametrize("waits_for_its_market", [False, True])
@pytest.mark.parametrize("name", catalogue())
def test_without_a_premium_only_spot_and_forwards_are_deals(name, waits_for_its_market):
    product = catalogue()[name]
    events = [trade(0, product), *market()] if waits_for_its_market else [*market(), trade(0, product)]
    check(events, float(untouched_value(product)) if name in ("spot", "forward") else 0)


def test_a_premium_of_zero_is_a_deal():
    product = catalogue()["call"]
    check([*market(), trade(0, product, premium=0)], float(untouched_value(product)))
