"""Random trades of every product against QuantLib and mpmath."""

import random
from functools import partial
from itertools import combinations_with_replacement

import mpmath as mp
import pytest
import QuantLib as ql

from curvedgreeks.market import Market, SmileQuote
from curvedgreeks.pricing import derivatives, greeks
from tests.curvedgreeks.pricing import oracle
from tests.curvedgreeks.pricing.samples import KINDS, random_case
from tests.support import within_twice

TODAY = ql.Date(4, 3, 2025)


def market_of(spot, vol, domestic, foreign):
    return Market(spot=spot, vol=vol, domestic=domestic, foreign=foreign)


def quantlib(p, spot, vol, domestic, foreign):
    ql.Settings.instance().evaluationDate = TODAY
    count = ql.Actual365Fixed()
    if p.kind == "double-touch" and p.payout_in == "foreign":  # cash, seen from the other currency
        inverse = type(p)(payout=1, style=p.style, lower=1 / p.upper, upper=1 / p.lower, expiry=p.expiry)
        return spot * quantlib(inverse, 1 / spot, vol, foreign, domestic)
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate / 100, count)) for rate in (foreign, domestic)
    ]
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol / 100, count))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, surface)
    expiry = TODAY + round(p.expiry * 365)
    european, foreign_discount, discount = ql.EuropeanExercise(expiry), *(c.discount(expiry) for c in curves)
    side = (
        ql.Option.Call
        if getattr(p, "right", "") == "call" or getattr(p, "direction", "") == "up"
        else ql.Option.Put
    )
    level = p.barrier if p.kind == "touch" else getattr(p, "strike", spot)
    if p.kind == "forward":
        return spot * foreign_discount - level * discount
    payoff = ql.PlainVanillaPayoff(side, level)
    if hasattr(p, "payout"):
        in_foreign = p.payout_in == "foreign"
        payoff = (
            ql.AssetOrNothingPayoff(side, level) if in_foreign else ql.CashOrNothingPayoff(side, level, 1)
        )
    if p.kind == "barrier":
        style = getattr(ql.Barrier, p.style.title().replace("-", ""))
        option, engine = (
            ql.BarrierOption(style, p.barrier, p.rebate, payoff, european),
            ql.AnalyticBarrierEngine,
        )
    elif p.kind.startswith("double"):
        style = ql.DoubleBarrier.KnockIn if p.style in ("in", "one-touch") else ql.DoubleBarrier.KnockOut
        option = ql.DoubleBarrierOption(style, p.lower, p.upper, 0, payoff, european)
        engine = (
            ql.AnalyticDoubleBarrierBinaryEngine if hasattr(p, "payout") else ql.AnalyticDoubleBarrierEngine
        )
    elif p.kind == "touch":
        option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, expiry, p.paid == "expiry"))
        engine = (
            ql.AnalyticDigitalAmericanEngine if p.style == "one-touch" else ql.AnalyticDigitalAmericanKOEngine
        )
    else:
        option, engine = ql.VanillaOption(payoff, european), ql.AnalyticEuropeanEngine
    option.setPricingEngine(engine(process))
    return option.NPV()


def disagreements(kind, count=1000):
    """Trades on which QuantLib differs by more than 1e-9 of spot, or fails; mpmath must side with us on each."""
    rng, found = random.Random(kind), 0
    for number in range(count):
        product, market = random_case(rng, kind, harsh=number % 10 == 0)
        ours, scale = greeks(product, market_of(*market)).value, max(market[0], 1)
        try:
            agreed = abs(ours - quantlib(product, *market)) <= 1e-9 * scale
        except RuntimeError:
            agreed = False
        if not agreed:
            found += 1
            exact = float(oracle.value(product, *market))
            assert ours == pytest.approx(exact, abs=1e-11 * scale), (product, market)
    return found


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] if "double" in kind else []) for kind in KINDS]
)
def test_quantlib_agrees_or_mpmath_sides_with_us(kind):
    # QuantLib misprices a double barrier whose strike is outside the corridor.
    documented = {"barrier": 6, "touch": 1, "double-touch": 24, "double-barrier": 174}
    assert disagreements(kind) == within_twice(documented.get(kind, 0))


@pytest.mark.parametrize("kind", KINDS)
def test_every_baseline_derivative_agrees_with_high_precision_differences(kind):
    rng = random.Random(f"derivatives {kind}")
    for number in range(12):
        product, (spot, vol, *rates) = random_case(rng, kind, harsh=number % 4 == 3 and "double" not in kind)
        ours = derivatives(product, market_of(spot, vol, *rates))
        value = partial(oracle.value, product, domestic=rates[0], foreign=rates[1])
        units = spot * vol / 100 * product.expiry**0.5, vol
        for order, tensor in enumerate((ours.gradient, ours.hessian, ours.third), 1):
            for axes in combinations_with_replacement((0, 1), order):
                counts = axes.count(0), axes.count(1)
                exact = mp.diff(value, (spot, vol), counts, h=1e-10)
                scale = max(spot, 1) / (units[0] ** counts[0] * units[1] ** counts[1])
                assert tensor[axes] == pytest.approx(float(exact), rel=1e-7, abs=1e-10 * scale), (
                    product,
                    axes,
                )


@pytest.mark.parametrize("kind", KINDS)
def test_smile_derivatives_agree_with_extrapolated_bumps_of_the_quotes(kind):
    rng = random.Random(f"smile {kind}")
    for _ in range(10):
        product, (spot, vol, domestic, foreign) = random_case(rng, kind)
        surface = {
            "1W": SmileQuote(vol * 1.2, -vol / 12, vol / 50),
            "2Y": SmileQuote(vol, -vol / 7, vol / 25),
        }
        market = Market(spot=spot, vol=surface, domestic=domestic, foreign=foreign)
        ours = derivatives(product, market, smile="sticky-delta")
        units = [spot * vol / 100 * product.expiry**0.5, vol, vol, vol / 2]
        size = (
            max(abs(ours.hessian[i, j]) * units[i] * units[j] for i in range(4) for j in range(4))
            + 1e-5 * spot
        )

        def value(*bumps):
            moves = [sum(h * units[i] for i, h in bumps if i == axis) for axis in range(4)]  # noqa: B023
            return greeks(product, market.moved(*moves), smile=True).value  # noqa: B023

        for i, j in combinations_with_replacement(range(4), 2):
            coarse, fine = (
                sum(a * b * value((i, a * h), (j, b * h)) for a in (1, -1) for b in (1, -1)) / (4 * h * h)
                for h in (1e-3, 5e-4)
            )
            assert ours.hessian[i, j] * units[i] * units[j] == pytest.approx(
                (4 * fine - coarse) / 3, abs=1e-3 * size
            )
            slope = (value((i, 1e-5)) - value((i, -1e-5))) / 2e-5
            assert ours.gradient[i] * units[i] == pytest.approx(slope, rel=1e-5, abs=1e-5 * size)
