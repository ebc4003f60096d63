"""Marks beyond the 25-delta pillars, when 10-delta quotes are given."""

import math
from dataclasses import replace

import numpy as np
import pytest

from curvedgreeks.market import Conventions, Market, SmileQuote
from curvedgreeks.pricing import Digital, Touch, Vanilla, derivatives, greeks

SMILES = {
    "calm": SmileQuote(8, -0.8, 0.25, -1.5, 0.85),
    "yen in a crash": SmileQuote(12, -7, 0.2, -13.5, 2.8),
    "lira": SmileQuote(22, 9, 1.5, 17, 5),
    "steep lira": SmileQuote(10, 5, 1, 9.5, 3.25),
    "fat tails": SmileQuote(6, 0, 0.8, 0, 3.5),
}
each_smile = pytest.mark.parametrize("name", SMILES)


def market_of(name, **conventions):
    return Market(spot=100, vol=SMILES[name], conventions=Conventions(delta="forward", **conventions))


def call(strike, right="call"):
    return Vanilla(notional=1, right=right, strike=strike, expiry=1)


def marks(products, market):
    return greeks(products, market, smile=True).value


def strikes(name, far, count=60):
    return 100 * np.exp(SMILES[name].atm / 100 * np.linspace(0.1 * np.sign(far), far, count))


@each_smile
@pytest.mark.parametrize(("right", "far"), [("call", 8), ("put", -8)])
def test_prices_are_positive_and_fall_with_distance(name, right, far):
    values = marks([call(strike, right) for strike in strikes(name, far, 200)], market_of(name))
    assert (values > 0).all() and (np.diff(values) < 0).all()


def test_a_flat_smile_is_black_scholes_in_the_wings_too():
    market = Market(spot=100, vol=SmileQuote(10, 0, 0, 0, 0), domestic=3)
    products = [call(strike) for strike in (60, 85, 112, 150)]
    products += [Touch(payout=1, style="one-touch", direction="up", barrier=130, paid="hit", expiry=1)]
    assert marks(products, market) == pytest.approx(greeks(products, market).value, rel=1e-8)


@pytest.mark.parametrize("name", ["calm", "fat tails"])
@pytest.mark.parametrize("strike", [84.0, 91.0, 108.0, 117.0])
def test_a_digital_is_a_tight_call_spread(name, strike):
    low, high, digital = marks(
        [call(strike - 1e-3), call(strike + 1e-3), Digital(payout=1, right="call", strike=strike, expiry=1)],
        market_of(name),
    )
    assert digital == pytest.approx((low - high) / 2e-3, rel=1e-6)


@each_smile
@pytest.mark.parametrize("paid", ["hit", "expiry"])
@pytest.mark.parametrize(("right", "direction", "far"), [("call", "up", 4), ("put", "down", -4)])
def test_a_one_touch_is_worth_its_digital_at_least(name, paid, right, direction, far):
    levels, market = strikes(name, far, 20), market_of(name)
    touch = Touch(payout=1, style="one-touch", direction=direction, barrier=1, paid=paid, expiry=1)
    digitals = marks([Digital(payout=1, right=right, strike=level, expiry=1) for level in levels], market)
    assert (marks([replace(touch, barrier=level) for level in levels], market) > digitals).all()


def test_broker_strangles_that_no_smile_gives_together_are_refused():
    with pytest.raises(ValueError, match="strangles contradict"):
        marks(call(110), market_of("yen in a crash", butterfly="broker"))


@pytest.mark.parametrize("name", ["calm", "lira", "steep lira", "fat tails"])
@pytest.mark.parametrize("delta", [0.25, 0.1])
def test_broker_strangles_are_repriced(name, delta):
    market, q = market_of(name, butterfly="broker"), SMILES[name]
    vol = q.atm + (q.bf25 if delta == 0.25 else q.bf10)
    legs = [call(market.strike(1, delta, vol)), call(market.strike(1, -delta, vol), "put")]
    assert marks(legs, market).sum() == pytest.approx(
        greeks(legs, replace(market, vol=vol)).value.sum(), rel=1e-5
    )


@pytest.mark.parametrize("side", [1, -1])
def test_a_10_delta_option_s_rr_risk_is_its_vega_times_the_wing_s_move(side):
    """Its strike is not quite the pillar's once the quotes move, hence the loose match."""
    market, q = market_of("calm"), SMILES["calm"]
    vol = q.atm + q.bf10 + side * q.rr10 / 2
    option = call(market.strike(1, side * 0.1, vol))
    risk = derivatives(option, market, smile="sticky-delta").gradient[2]
    assert risk == pytest.approx(side * 1.9 / 2 * greeks(option, replace(market, vol=vol)).vega, rel=0.2)
    up, down = (marks(option, market.moved(rr=move)) for move in (1e-3, -1e-3))
    assert risk == pytest.approx((up - down) / 2e-3, rel=1e-5)


@each_smile
def test_gamma_has_no_step_at_the_pillar(name):
    market, q = market_of(name), SMILES[name]
    pillar = market.strike(1, 0.25, q.atm + q.bf25 + q.rr25 / 2)
    options = [call(pillar * math.exp(3e-4 * step)) for step in (-3, -1, 1, 3)]
    before, across, after = abs(np.diff(greeks(options, market, smile=True).gamma))
    assert across < 2 * max(before, after)
