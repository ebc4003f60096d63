import math
import random
from dataclasses import astuple, replace

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from curvedgreeks.market import Conventions, Market, SmileQuote
from curvedgreeks.market.normal import mills, quantile
from curvedgreeks.pricing import Barrier, Digital, Forward, Vanilla, greeks
from tests.curvedgreeks.pricing.samples import KINDS, random_case

seeds = st.integers(0, 2**32)
DELTAS = ("spot", "forward", "spot-premium-adjusted", "forward-premium-adjusted")


def case(seed, kind):
    rng = random.Random(seed)
    product, (spot, vol, domestic, foreign) = random_case(rng, kind)
    rr, bf = vol * rng.uniform(-0.35, 0.35), vol * rng.uniform(0, 0.06)
    quote = SmileQuote(vol, rr, bf, *rng.choice(((), (1.9 * rr, 3.5 * bf + abs(rr) / 8))))
    conventions = Conventions(delta=rng.choice(DELTAS), atm=rng.choice(("delta-neutral", "forward")))
    return product, Market(spot=spot, vol=quote, domestic=domestic, foreign=foreign, conventions=conventions)


def assert_worth_the_same(left, right, market):
    for smile in (False, True):
        a, b = (np.array(astuple(greeks(side, market, smile=smile))) for side in (left, right))
        scale = abs(a).sum(axis=1) + abs(b).sum(axis=1)
        assert (abs(a.sum(axis=1) - b.sum(axis=1)) <= 1e-7 * scale + 1e-9).all()


@given(seeds)
def test_put_call_parity(seed):
    p, market = case(seed, "vanilla")
    forward = Forward(notional=1, strike=p.strike, expiry=p.expiry)
    assert_worth_the_same([replace(p, right="call")], [replace(p, right="put"), forward], market)


@given(seeds, st.sampled_from(["barrier", "double-barrier"]))
def test_in_and_out_make_the_vanilla(seed, kind):
    p, market = case(seed, kind)
    p = replace(p, rebate=0.0) if kind == "barrier" else p
    both = [
        replace(p, style=p.style.removesuffix("in").removesuffix("out") + knock) for knock in ("in", "out")
    ]
    assert_worth_the_same(
        both, [Vanilla(notional=1, right=p.right, strike=p.strike, expiry=p.expiry)], market
    )


@given(seeds, st.sampled_from(KINDS))
def test_a_flat_smile_gives_black_scholes(seed, kind):
    product, market = case(seed, kind)
    market = replace(market, vol=market.vol.atm)
    assert astuple(greeks(product, market, smile=True)) == pytest.approx(
        astuple(greeks(product, market)), abs=1e-9
    )


@given(seeds, st.sampled_from(KINDS[1:]))
def test_marks_keep_their_bounds(seed, kind):
    p, market = case(seed, kind)
    p = replace(p, rebate=0.0) if kind == "barrier" else p
    most = max(market.spot, getattr(p, "barrier", 0), 1) * math.exp(0.015 * p.expiry)
    if hasattr(p, "notional"):
        plain = Vanilla(notional=1, right=p.right, strike=p.strike, expiry=p.expiry)
        most = greeks(plain, market, smile=True).value
    assert -1e-14 <= greeks(p, market, smile=True).value <= most + 1e-14


@given(seeds)
def test_the_smile_passes_through_its_quotes(seed):
    p, market = case(seed, "vanilla")
    q = market.vol
    wings = [(0.25, q.rr25, q.bf25), *([(0.1, q.rr10, q.bf10)] if q.rr10 is not None else [])]
    pillars = [(side * delta, q.atm + bf + side * rr / 2) for delta, rr, bf in wings for side in (1, -1)]
    for delta, vol in [("atm", q.atm), *pillars]:
        pillar = replace(p, strike=market.strike(p.expiry, delta, vol))
        flat = greeks(pillar, replace(market, vol=vol)).value
        assert greeks(pillar, market, smile=True).value == pytest.approx(flat, rel=1e-9)


@given(seeds, st.floats(0, 1))
def test_between_the_pillars_it_is_plain_vanna_volga(seed, share):
    p, market = case(seed, "vanilla")
    q = market.vol
    vols = q.atm + q.bf25 - q.rr25 / 2, q.atm, q.atm + q.bf25 + q.rr25 / 2
    strikes = [
        market.strike(p.expiry, delta, vol) for delta, vol in zip((-0.25, "atm", 0.25), vols, strict=True)
    ]
    calls = [
        replace(p, right="call", strike=k) for k in (*strikes, strikes[0] + share * (strikes[2] - strikes[0]))
    ]
    flat = greeks(calls, market)
    risks = np.array([flat.vega, flat.vanna, flat.volga])
    costs = [
        greeks(c, replace(market, vol=v)).value - flat.value[n]
        for n, (c, v) in enumerate(zip(calls, vols, strict=False))
    ]
    expected = flat.value[3] + np.linalg.solve(risks[:, :3], risks[:, 3]) @ costs
    assert greeks(calls[3], market, smile=True).value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("strike", [0.93, 1.0, 1.12, 1.2, 1.27])
def test_a_digital_is_the_slope_of_the_vanillas(strike):
    market = Market(spot=1.1, vol=SmileQuote(8, -0.6, 0.25, -1.2, 0.9), domestic=4, foreign=2)
    spread = [Vanilla(notional=n * 5e4, right="call", strike=strike - n * 1e-5, expiry=1) for n in (1, -1)]
    digital = Digital(payout=1, right="call", strike=strike, expiry=1)
    expected = greeks(spread, market, smile=True).value.sum()
    assert greeks(digital, market, smile=True).value == pytest.approx(expected, abs=1e-7)


def test_a_barrier_out_of_reach_leaves_the_vanilla_even_where_its_wing_is_floored():
    market = Market(spot=90.68, vol=SmileQuote(21, -5.3, 0.184), conventions=Conventions(delta="forward"))
    terms = {"notional": 1, "right": "call", "strike": 100, "expiry": 31 / 365}
    assert_worth_the_same([Barrier(**terms, style="down-out", barrier=40)], [Vanilla(**terms)], market)


def test_the_normal_functions_are_good_to_rounding():
    for z in np.geomspace(1e-6, 1e3, 400):
        assert mills(z) == pytest.approx(float(mp.ncdf(-z) / mp.npdf(z)), rel=3e-15)
    for p in (1e-9, 0.1, 0.25, 0.4999, 0.5, 0.75, 0.99):
        assert float(mp.ncdf(quantile(p))) == pytest.approx(p, rel=1e-14)
