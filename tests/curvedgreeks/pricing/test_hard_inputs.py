"""Inputs that pricing libraries tend to get wrong. The values are mpmath's, with barriers by quadrature."""

from dataclasses import replace

import numpy as np
import pytest

from curvedgreeks.market import Conventions, Market, SmileQuote
from curvedgreeks.pricing import Barrier, Digital, DoubleTouch, Touch, Vanilla, derivatives, greeks


def call(strike, expiry=1.0, kind=Vanilla, **terms):
    return kind(notional=1, right="call", strike=strike, expiry=expiry, **terms)


def market(spot, domestic, foreign, vol, **conventions):
    return Market(
        spot=spot, domestic=domestic, foreign=foreign, vol=vol, conventions=Conventions(**conventions)
    )


def one_touch(direction, level):
    return Touch(payout=1, style="one-touch", direction=direction, barrier=level, paid="hit", expiry=1)


UP_OUT, LIRA = (
    call(1.10, 1, Barrier, style="up-out", barrier=1.15),
    call(45, 1, Barrier, style="up-out", barrier=53),
)
UP_IN, NEGATIVE = replace(UP_OUT, style="up-in"), market(1.08, -0.75, -0.40, 5)


@pytest.mark.parametrize("smile", [False, True])
@pytest.mark.parametrize(
    ("product", "where", "expected"),
    [
        (UP_OUT, market(1.16, 4, 2, 8), 0),
        (UP_IN, market(1.16, 4, 2, 8), 0.0887436982905),
        (replace(UP_OUT, touched=True), market(1.14, 4, 2, 8), 0),
        (replace(UP_IN, touched=True), market(1.14, 4, 2, 8), 0.0730484189566),
        (LIRA, market(35, 45, 5, 15), 0.729473714205),
        (LIRA, market(35, 45, 5, 5), 2.13376223919),
        (LIRA, market(35, 45, 5, 2), 3.32897130486),
        (one_touch("up", 53), market(35, 45, 5, 2), 0.149688231284),
        (one_touch("up", 53), market(35, 45, 5, 5), 0.262112539139),
        (one_touch("down", 1.05), NEGATIVE, 0.605300119016),
        (call(1.08, 1, Barrier, style="down-out", barrier=1.05, rebate=0.01), NEGATIVE, 0.0225521951937),
        (call(1.10, 0.25 / 365), market(1.101, 0, 0, 10), 0.00171757927286),
        (replace(UP_OUT, expiry=30 / 365), market(1.14995, 4, 2, 8), 2.75183639776e-5),
        (call(102), market(100, 5, 2, 0), 0.994466031603),
        (
            Digital(payout=1, payout_in="foreign", right="call", strike=1.25, expiry=1),
            market(1.2, 5, 1, 20),
            0.639409082844,
        ),
        (
            DoubleTouch(payout=1, style="no-touch", lower=80, upper=125, expiry=30 / 365),
            market(100, 2, 0, 20),
            0.998158759014,
        ),
        (replace(UP_IN, barrier=1.20, rebate=0.01), market(1.10, 4, 2, 8), 0.0432601714836),
        (call(1.10, 0), market(1.12, 4, 2, 8), 0.02),
    ],
)
def test_values(product, where, expected, smile):
    assert greeks(product, where, smile=smile).value == pytest.approx(expected, rel=1e-10, abs=1e-15)


@pytest.mark.parametrize("smile", [False, True])
def test_greeks(smile):
    near = greeks(replace(UP_OUT, expiry=30 / 365), market(1.14995, 4, 2, 8), smile=smile)
    assert (near.delta, near.gamma) == pytest.approx((-0.550440606, 2.9042188), rel=1e-7)
    assert greeks(call(1.10, 0.25 / 365), market(1.101, 0, 0, 10), smile=smile).delta == pytest.approx(
        0.636272866052
    )
    assert greeks(call(120, 2), market(100, 3, 1, 10), smile=smile).vanna == pytest.approx(0.0271874863898)


@pytest.mark.parametrize("pips", [0.01, 0.3, 2])
def test_smile_greeks_run_smoothly_up_to_a_barrier(pips):
    product, quote = replace(UP_OUT, expiry=30 / 365), SmileQuote(8, -1.5, 0.4)
    spots = 1.15 - 1e-4 * np.array([pips, 4, 8, 12])
    near, *further = (greeks(product, market(spot, 4, 2, quote), smile=True).gamma for spot in spots)
    assert near == pytest.approx(
        np.polyval(np.polyfit(spots[1:] - 1.15, further, 2), spots[0] - 1.15), rel=1e-3
    )


def test_a_premium_adjusted_delta_takes_the_upper_strike_or_says_it_has_none():
    adjusted = {"delta": "forward-premium-adjusted"}
    assert market(35, 45, 5, 25, **adjusted).strike(1, 0.25) == pytest.approx(61.8561633345, rel=1e-10)
    with pytest.raises(ValueError, match=r"peaks at 0\.2408"):
        market(35, 45, 5, 45, **adjusted).strike(10, 0.25)
    with pytest.raises(ValueError, match="no smile at 10 years"):
        greeks(call(60, 10), market(35, 45, 5, SmileQuote(45, 1, 1), **adjusted), smile=True)


@pytest.mark.parametrize(("delta", "strike"), [("spot-premium-adjusted", 90.5162005), ("spot", 90.8558628)])
def test_atm_strike(delta, strike):
    assert market(90.68, 0.42875, 0.3525, 21, delta=delta).strike(31 / 365, "atm") == pytest.approx(
        strike, abs=1e-7
    )


def test_a_negative_wing_stays_positive_falls_with_strike_and_has_no_spike():
    where = market(90.68, 0.42875, 0.3525, SmileQuote(21, -5.3, 0.184), delta="forward")
    wing = greeks([call(strike, 31 / 365) for strike in np.arange(94, 112, 0.01)], where, smile=True)
    assert (wing.value > 0).all()
    assert (np.diff(wing.value) < 0).all()
    assert abs(np.diff(wing.gamma)).max() < 0.02 * abs(wing.gamma).max()


def test_smile_delta_depends_on_what_the_pillars_follow():
    quote = SmileQuote(8.925, 8.463 - 10.087, (8.463 + 10.087) / 2 - 8.925)
    where = market(1.30265, 0.33871, 0.03541, quote, delta="forward")
    deltas = [
        derivatives(call(1.31179), where, smile=rule).gradient[0]
        for rule in ("sticky-delta", "sticky-strike")
    ]
    assert deltas == pytest.approx([0.549997, 0.499931], abs=1e-6)


@pytest.mark.parametrize("expiry", [0.001, 0.25, 7.0])
def test_one_quoted_tenor_is_the_smile_of_every_expiry(expiry):
    assert market(1.1, 4, 2, {"3M": SmileQuote(8, -1, 0.3)}).smile(expiry)[:3] == pytest.approx((8, -1, 0.3))


def test_vols_are_linear_in_total_variance_and_rates_in_log_discount():
    where = Market(spot=1, vol={"6M": SmileQuote(8), "1Y": SmileQuote(10)}, domestic={"6M": 2, "1Y": 4})
    assert where.smile(0.75).atm ** 2 * 0.75 == pytest.approx((64 * 0.5 + 100) / 2)
    assert np.log(where.forward(0.75)) == pytest.approx((0.01 + 0.04) / 2)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: call(0), "strike"),
        (lambda: call(1, -1), "expiry"),
        (lambda: call(1, 1, Barrier, style="up", barrier=2), "style"),
        (lambda: market(float("nan"), 0, 0, 8), "spot"),
        (lambda: market(1, 0, 0, SmileQuote(8, 20, 0)), "impossible smile"),
        (lambda: market(1, 0, 0, {"3Q": SmileQuote(8)}), "tenor"),
    ],
)
def test_bad_terms_are_named(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
