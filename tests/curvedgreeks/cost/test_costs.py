import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given

from curvedgreeks import cost
from curvedgreeks.cost import HedgeRule, Impact, Penalty, Quote
from tests.curvedgreeks.geometry.spaces import close, definite, dimensions, generators


def test_the_papers_eurusd_impact():
    quotes = [Quote(0.05e-4, 10e6), Quote(0.05 * 50e3 / 10e6, 10e6), Quote(0.1 * 120e3 / 10e6, 10e6)]
    np.testing.assert_allclose(Impact(quotes).matrix(), np.diag([1e-12, 5e-11, 2.4e-10]))


def test_one_clip_costs_its_spread_on_either_side():
    impact = Impact([Quote(0.02, 50, buy_factor=2)])
    for size, wanted in [(50, 2.0), (-50, 1.0)]:
        assert (impact.cost([size]), impact.spread([size])) == pytest.approx((wanted, wanted))


def test_cross_impact_rewards_opposite_trades():
    impact = Impact([Quote(1, 2), Quote(4, 2)], cross=[[1, 0.5], [0.5, 1]])
    assert (impact.cost([2, 1]), impact.cost([2, -1])) == pytest.approx((6, 2))


@pytest.mark.parametrize("size", [0, 0.9, -1, 4, 5, 1e3])
def test_tiers_are_plateaus_joined_by_logistic_steps(size):
    steps = [1 / (1 + math.exp(-(abs(size) - edge) / (0.1 * edge))) for edge in (1, 5)]
    got = Impact([Quote(1, 2, tiers=[(1, 6, 4), (5, 20, 4)])]).matrix([size])
    close(got, 1 + (3 - 1) * steps[0] + (10 - 3) * steps[1])


def test_tiers_without_smoothing_jump():
    impact = Impact([Quote(1, 2, tiers=[(1, 6, 4)], smoothing=0)])
    assert [impact.spread([1]), impact.spread([2])] == [1, 12]


@given(generators, dimensions)
def test_netting_and_the_incremental_charge(random, m):
    trades, impact = random.normal(size=(4, m)), definite(random, m)
    pairs, netting = trades @ impact @ trades.T, cost.net_costs(trades, impact)
    assert netting.total == pytest.approx(0.5 * np.trace(pairs) + np.triu(pairs, 1).sum())
    assert netting.saving == pytest.approx(-np.triu(pairs, 1).sum())
    close(netting.shares, 0.5 * pairs.sum(axis=1))
    charge = cost.incremental_charge(trades[0], trades[1:].sum(axis=0), impact)
    assert charge == pytest.approx(pairs[0, 1:].sum() + 0.5 * pairs[0, 0])


def test_under_tiers_the_shares_still_add_up():
    impact = Impact([Quote(1, 2, tiers=[(3, 8, 2)], smoothing=0)])
    netting = cost.net_costs([[3], [3], [-1]], impact)
    assert netting.shares.sum() == pytest.approx(netting.total) == 100
    assert cost.incremental_charge([-3], [5], impact) == pytest.approx(2 - 100)


@given(generators, dimensions)
def test_the_ledger_is_cash_plus_holdings(random, m):
    prices, positions = random.normal(size=(2, 6, m))
    spreads = random.uniform(0.01, 0.1, (6, m))
    ledger = cost.hedge_ledger(prices, positions, [Impact([Quote(s, 2) for s in row]) for row in spreads])
    cash, held = 0.0, np.zeros(m)
    for price, position, spread, wealth in zip(prices, positions, spreads, ledger.wealth, strict=True):
        trade, held = position - held, position
        cash -= trade @ price + abs(trade) @ spread + 0.5 * spread @ trade**2
        assert wealth == pytest.approx(cash + held @ price)


def test_splitting_a_trade_saves_impact_but_not_spread():
    impact = Impact([Quote(0.01, 1)])
    once = cost.hedge_ledger([[1]], [[10]], impact)
    split = cost.hedge_ledger(np.ones((10, 1)), np.arange(1, 11)[:, None], impact)
    assert split.impact.sum() == pytest.approx(once.impact.sum() / 10)
    assert split.spread.sum() == pytest.approx(once.spread.sum())


@given(generators, dimensions)
def test_the_effective_penalty_is_the_sum_of_its_parts(random, d):
    covariance, stresses, weights = definite(random, d), random.normal(size=(3, d)), random.uniform(size=3)
    slopes, limits, move = random.normal(size=(2, d)), definite(random, 2), random.normal(size=d)
    risk = cost.covariance_penalty(covariance)
    total = 2 * risk + np.float64(3) * cost.gap_penalty(stresses, risk, weights)
    total += cost.controlled_penalty(slopes, limits)
    whitened, change = np.linalg.solve(covariance, move), slopes @ move
    wanted = 2 * move @ whitened + 3 * weights @ (stresses @ whitened) ** 2 + change @ limits @ change
    assert total.cost(np.ones(d), 1 + move) == pytest.approx(wanted / 2)


def test_the_trigger_freezes_the_penalty_at_the_last_hedge():
    assert Penalty(lambda x: [[x[0]]]).cost([2], [5]) == 9


def test_normalised_stresses_count_by_direction():
    close(cost.gap_penalty([[0, 50]], np.diag([1, 4]), normalise=True)([0, 0]), np.diag([0, 4]))


def test_shrinkage_rescues_a_singular_covariance():
    close(cost.covariance_penalty(np.ones((2, 2)), 0.5)([0, 0]), np.linalg.inv([[1, 0.5], [0.5, 1]]))
    close(cost.covariance_penalty(np.diag([1, 0]), 0.5, np.eye(2))([0, 0]), np.diag([1, 2]))


def test_a_regime_holds_from_its_start_until_its_end():
    times = [datetime(2024, 6, 6, hour, tzinfo=UTC) for hour in (11, 12, 13, 14)]
    calm = Penalty([[1]])
    windows = [(times[1], times[3], 5 * calm)]
    assert [cost.scheduled_penalty(time, calm, windows)([0]).item() for time in times] == [1, 5, 5, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Quote(0, 1), "`half_spread` must be positive"),
        (lambda: Quote(1, 1, tiers=[(2, 1, 1), (1, 1, 1)]), "`tiers` must rise"),
        (lambda: Impact([Quote(1, 1)] * 2, [[1, 2], [2, 1]]), "`cross` must be positive definite"),
        (lambda: Impact([Quote(1, 1)], [[2]]), "diagonal must be 1"),
        (lambda: HedgeRule([[1, 1]], Impact([Quote(1, 1)])), "quotes 1 instruments; expected 2"),
        (lambda: HedgeRule([[1]], [[0]]), "`impact` must be positive definite"),
        (lambda: HedgeRule([[1]], [[1]], [math.nan]), "`residual_weights` holds NaN"),
        (lambda: Penalty([[1, 2], [2, 1]]), "`g` must be positive semidefinite"),
        (lambda: -1 * Penalty([[1]]), "`weight` must not be negative"),
        (lambda: cost.covariance_penalty(np.ones((2, 2)))([0, 0]), "`covariance` is singular"),
        (lambda: cost.hedge_ledger([[1], [2]], [[1], [1]], [Impact([Quote(1, 1)])]), "each of the 2 dates"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
