"""The smile targets against a textbook Vanna-Volga pricer that shares no code with ours."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from curvedgreeks.curvature import SmileTarget, overlay
from curvedgreeks.geometry import expand
from curvedgreeks.market import Market, SmileQuote
from curvedgreeks.pricing import Barrier, Spot, Vanilla, greeks

NORMAL, DOMESTIC, FOREIGN = NormalDist(), 0.04, 0.02
STATE, SCALE = np.array([1.1, 9.0, -1.5, 0.45]), np.array([0.01, 0.5, 0.3, 0.1])
MARKET = Market(spot=1.1, vol=SmileQuote(9.0, -1.5, 0.45), domestic=4.0, foreign=2.0)


def black(spot, strike, vol, years):
    """A call's value, then its vega, vanna and volga up to factors that all strikes share."""
    s = vol / 100 * years**0.5
    d1 = (np.log(spot / strike) + (DOMESTIC - FOREIGN) * years) / s + s / 2
    legs = spot * np.exp(-FOREIGN * years), strike * np.exp(-DOMESTIC * years)
    value = legs[0] * NORMAL.cdf(d1) - legs[1] * NORMAL.cdf(d1 - s)
    return value, NORMAL.pdf(d1) * np.array([1, d1 - s, d1 * (d1 - s)])


def pillars(state, years):
    spot, atm, rr, bf = state
    vols = np.array([atm + bf - rr / 2, atm, atm + bf + rr / 2])
    s, d1 = vols / 100 * years**0.5, NORMAL.inv_cdf(0.25 * np.exp(FOREIGN * years)) * np.array([-1, 0, 1])
    return spot * np.exp((DOMESTIC - FOREIGN) * years - d1 * s + s * s / 2), vols


def vanna_volga(call, state, marking="vanna-volga"):
    years, (spot, atm) = call.expiry, state[:2]
    (strikes, vols), first = pillars(state, years), pillars(STATE, years)[0]
    strikes = {"sticky-strike": first, "sticky-moneyness": first * spot / STATE[0]}.get(marking, strikes)
    flat, exposures = zip(*(black(spot, strike, atm, years) for strike in strikes), strict=True)
    quoted = [black(spot, strike, vol, years)[0] for strike, vol in zip(strikes, vols, strict=True)]
    value, own = black(spot, call.strike, atm, years)
    return call.notional * (value + np.linalg.solve(np.transpose(exposures), own) @ np.subtract(quoted, flat))


def call(notional, strike, expiry):
    return Vanilla(notional=notional, right="call", strike=strike, expiry=expiry)


def hedged(products, market):
    """The positions, with the spot and option that cancel their delta and vega."""
    hedges = [Spot(notional=1.0, rate=market.spot, expiry=0.0), call(1.0, market.forward(0.75), 0.75)]
    gradients = np.array([SmileTarget(market).baseline(each).gradient for each in products + hedges])
    amounts = np.linalg.solve(gradients[-2:].T, -gradients[:-2].sum(axis=0))
    return [(1.0, each) for each in products] + list(zip(amounts, hedges, strict=True))


CALLS = [call(5e6, 1.08, 1.0), call(-8e6, 1.13, 0.25), call(3e6, 1.15, 0.5), call(2e6, 1.099, 0.02)]
BARRIER = Barrier(notional=6e6, right="call", strike=1.1, style="up-out", barrier=1.22, expiry=0.5)


@pytest.mark.parametrize("marking", ["vanna-volga", "sticky-delta", "sticky-moneyness", "sticky-strike"])
def test_each_marking_is_the_hessian_of_its_own_mark(marking):
    target, units = SmileTarget(MARKET, marking, "spot-vol-rr-bf"), np.outer(SCALE, SCALE)
    for each in CALLS:
        wanted = expand(lambda x, each=each: vanna_volga(each, x, marking), STATE, SCALE)
        baseline = target.baseline(each)
        got, size = target.hessian(each, baseline) * units, abs(wanted.hessian * units).max()
        np.testing.assert_allclose(got, wanted.hessian * units, rtol=1e-3, atol=1e-5 * size)
        np.testing.assert_allclose(baseline.gradient[2:], wanted.gradient[2:], rtol=1e-4)


def test_a_hedged_book_gets_the_greeks_of_its_smile_mark():
    positions, target = hedged(CALLS, MARKET), SmileTarget(MARKET)
    risk = overlay(positions, target.baseline, target)

    def mark(x):
        options = [(amount, each) for amount, each in positions if isinstance(each, Vanilla)]
        return sum(amount * vanna_volga(each, [*x, *STATE[2:]]) for amount, each in options)

    wanted = expand(mark, STATE[:2], SCALE[:2]).hessian
    assert abs(risk.baseline.gradient).max() < 1e-6
    assert abs(risk.from_connection).max() < 1e-9 * abs(risk.residual).max()
    assert (abs(risk.baseline.hessian / wanted - 1) > 0.01).all()
    np.testing.assert_allclose(risk.adjusted.hessian, wanted, rtol=0.005)


def test_a_hedged_book_with_a_barrier_and_a_wing_matches_a_bump_of_its_mark():
    positions, target = hedged([*CALLS, BARRIER, call(9e6, 1.3, 1.0)], MARKET), SmileTarget(MARKET)
    amounts, products = zip(*positions, strict=True)
    wanted = expand(
        lambda x: greeks(products, MARKET.moved(*x), smile=True).value @ amounts, [0, 0], SCALE[:2]
    )
    risk = overlay(positions, target.baseline, target)
    np.testing.assert_allclose(risk.adjusted.hessian, wanted.hessian, rtol=0.005)


@pytest.mark.parametrize("state", ["spot-vol", "spot-vol-rr-bf"])
@pytest.mark.parametrize("neutral", [True, False])
def test_quoting_the_pair_100_times_larger_changes_no_pnl(state, neutral):
    def pnl(k):
        market = replace(MARKET, spot=k * MARKET.spot)
        book = [
            replace(each, strike=k * each.strike, notional=each.notional / k) for each in [*CALLS, BARRIER]
        ]
        book[-1] = replace(book[-1], barrier=k * BARRIER.barrier)
        target = SmileTarget(market, state=state)
        positions = hedged(book, market) if neutral else [(1, each) for each in book]
        risk = overlay(positions, target.baseline, target, ridge=0.01)
        move = np.array([0.01 * k, -0.4, 0.1, 0.05])[: len(risk.residual)]
        return [risk.adjusted.predict(move), move @ risk.from_connection @ move, move @ risk.residual @ move]

    np.testing.assert_allclose(pnl(100), pnl(1), rtol=1e-6, atol=1e-6)


def test_in_the_larger_state_the_connection_acts_through_skew():
    target = SmileTarget(MARKET, state="spot-vol-rr-bf")
    risk = overlay(hedged(CALLS, MARKET), target.baseline, target)
    assert risk.calibration.rank == 4
    assert abs(risk.from_connection[1, 1]) > 0.01 * abs(risk.residual[1, 1])


def test_a_flat_smile_needs_no_overlay():
    target = SmileTarget(replace(MARKET, vol=9.0))
    risk = overlay([(1, CALLS[0]), (1, BARRIER)], target.baseline, target)
    np.testing.assert_allclose(risk.adjusted.hessian, risk.baseline.hessian, rtol=1e-6)


def test_an_unknown_marking_is_refused():
    with pytest.raises(ValueError, match="`marking` is 'sticky', not one of vanna-volga"):
        SmileTarget(MARKET, "sticky")
