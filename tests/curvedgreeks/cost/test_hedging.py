import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import null_space

from curvedgreeks.cost import HedgeRule, Impact, Quote, liquidity_penalty
from curvedgreeks.cost.kernels import least_cost, least_cost_derivative, pullback, pullback_derivative
from curvedgreeks.geometry import Chart, Expansion, metric_greeks
from tests.curvedgreeks.geometry.spaces import close, definite, dimensions, generators, symmetric, wild_units


def desk(random, p, spare=2):
    """B, Λ and J_E."""
    return random.normal(size=(p, p + spare)), definite(random, p + spare), random.normal(size=(p, p))


@given(generators, dimensions)
def test_the_trade_solves_the_kkt_system_in_any_units(random, p):
    (hedges, impact, _), change, units = desk(random, p), random.normal(size=p), wild_units(random, p)
    kkt = np.block([[impact, hedges.T], [hedges, np.zeros((p, p))]])
    wanted = np.linalg.solve(kkt, np.concatenate([np.zeros(p + 2), change]))[: p + 2]
    hedge = HedgeRule(hedges * units[:, None], impact).hedge(change * units)
    close(hedge.trade, wanted)
    assert hedge.cost == pytest.approx(0.5 * wanted @ impact @ wanted)
    assert abs(hedge.residual / units).max() < 1e-9


@given(generators, dimensions)
def test_soft_neutrality_minimises_cost_plus_penalty(random, p):
    (hedges, impact, drift), move, weights = desk(random, p), random.normal(size=p), random.uniform(0.1, 9, p)
    change, rule = -drift @ move, HedgeRule(hedges, impact, weights)
    hedge = rule.hedge(change)
    close(hedge.trade, np.linalg.solve(impact + hedges.T * weights @ hedges, hedges.T * weights @ change))
    close(rule.response(drift) @ move, hedge.trade)
    assert move @ rule.metric(drift) @ move == pytest.approx(2 * hedge.cost + weights @ hedge.residual**2)


def test_an_infinite_weight_holds_its_exposure():
    hedge = HedgeRule([[1, 0.5], [0, 1]], np.eye(2), [np.inf, 0.1]).hedge([1, 1])
    assert abs(hedge.residual[0]) < 1e-12 < 0.3 < hedge.residual[1]


@given(generators)
def test_without_rank_the_trade_is_the_weighted_pseudoinverse(random):
    hedges = random.normal(size=(4, 2)) @ random.normal(size=(2, 3))
    impact, change, units = definite(random, 3), random.normal(size=4), wild_units(random, 4)
    whiten = np.linalg.inv(np.linalg.cholesky(impact)).T
    lengths = np.linalg.norm(hedges @ whiten, axis=1)
    wanted = whiten @ np.linalg.pinv(hedges @ whiten / lengths[:, None], 1e-10) @ (change / lengths)
    close(HedgeRule(hedges * units[:, None], impact).hedge(change * units).trade, wanted, 1e-7)


def test_an_exposure_that_no_instrument_has_is_left():
    hedge = HedgeRule([[1.0], [0.0]], [[2.0]]).hedge([3, 5])
    close([*hedge.trade, hedge.cost, *hedge.residual], [3, 9, 0, 5])


@given(generators, dimensions)
def test_the_cost_of_a_move_is_the_same_in_any_chart(random, d):
    (hedges, impact, drift), move = desk(random, d), random.normal(size=d)
    rule, chart = HedgeRule(hedges, impact), Chart.log_forward(random.uniform(0.1, 150, d), 1.1)
    there = rule.metric(drift @ chart.inverse().jacobian)
    close(there, chart.form(rule.metric(drift)))
    assert 0.5 * chart.move(move) @ there @ chart.move(move) == pytest.approx(rule.hedge(-drift @ move).cost)


@given(generators, dimensions)
def test_the_metric_is_semidefinite_and_definite_if_the_response_has_rank(random, d):
    hedges, impact, _ = desk(random, 3)
    rule, drift = HedgeRule(hedges, impact), random.normal(size=(3, d))
    g, response = rule.metric(drift), rule.response(drift)
    values = np.linalg.eigvalsh(g)
    assert (g == g.T).all()
    assert values[0] > -1e-12 * values[-1]
    assert (values > 1e-12 * values[-1]).sum() == np.linalg.matrix_rank(response, rtol=1e-9) == min(3, d)
    close(g, response.T @ impact @ response)


@given(generators, dimensions)
def test_the_metric_ignores_the_units_and_basis_of_the_hedges(random, p):
    hedges, impact, drift = desk(random, p)
    basis = definite(random, p + 2) * wild_units(random, p + 2)
    wanted = HedgeRule(hedges, impact).metric(drift)
    close(HedgeRule(hedges @ basis, basis.T @ impact @ basis).metric(drift), wanted, 1e-7)


@given(generators, dimensions)
def test_scaling_the_impact_scales_costs_and_leaves_trades_and_greeks(random, d):
    (hedges, impact, drift), bend = desk(random, d), random.normal(size=(d, d, d))
    alpha, state = 10 ** random.uniform(-15, 15), np.zeros(d)
    greeks = Expansion(0, random.normal(size=d), symmetric(random, d, d))
    plain, wide = (liquidity_penalty(lambda x: drift + bend @ x, hedges, a * impact) for a in (1, alpha))
    close(wide(state), alpha * plain(state))
    close(HedgeRule(hedges, alpha * impact).response(drift), HedgeRule(hedges, impact).response(drift))
    before, after = (metric_greeks(each, greeks, state, np.ones(d)) for each in (plain, wide))
    close(after.adjusted.hessian, before.adjusted.hessian, 1e-6)
    assert after.reliable == before.reliable


@pytest.mark.parametrize(
    ("m", "softness"), [(4, [0, 0, 0]), (2, [1, 0, 2]), (2, [0, 0, 0]), (1, [0, 0, 1]), (2, [0, 0, 0, 0])]
)
@pytest.mark.parametrize("seed", range(5))
def test_the_analytic_derivative_matches_differences(m, softness, seed):
    random, p = np.random.default_rng(seed), len(softness)
    units = wild_units(random, p)[:, None]
    soft = softness * units[:, 0] ** 2
    B, dB, J, dJ = (units * random.normal(size=s) for s in [(p, m), (2, p, m), (p, 2), (2, p, 2)])
    impact, d_impact = definite(random, m), symmetric(random, 2, m, m)

    def g(k, h):
        return pullback(J + h * dJ[k], least_cost(B + h * dB[k], impact + h * d_impact[k], soft)[1])

    W = least_cost(B, impact, soft)[1]
    got = pullback_derivative(J, dJ, W, least_cost_derivative(B, dB, impact, d_impact, W))
    close(got, [(g(k, 1e-6) - g(k, -1e-6)) / 2e-6 for k in range(2)], 1e-6)


@given(generators)
def test_the_component_formulas_of_the_appendix(random):
    M, dM = random.normal(size=(3, 2)), random.normal(size=(2, 3, 2))
    lam, d_lam = random.uniform(1, 2, 3), random.normal(size=(2, 3))
    s, v = M.T
    wanted = [[lam @ s**2, lam @ v**2, lam @ (s * v)]]
    for (ds, dv), dl in zip(dM.swapaxes(1, 2), d_lam, strict=True):
        mixed = dl @ (s * v) + lam @ (ds * v + s * dv)
        wanted.append([dl @ s**2 + 2 * lam @ (s * ds), dl @ v**2 + 2 * lam @ (v * dv), mixed])
    dg = pullback_derivative(M, dM, np.diag(lam), np.array([np.diag(each) for each in d_lam]))
    close(np.array([pullback(M, np.diag(lam)), *dg])[:, [0, 1, 0], [0, 1, 1]], wanted)


def test_a_state_dependent_impact_bends_the_greeks():
    penalty = liquidity_penalty([[2.0]], [[1.0]], lambda x: Impact([Quote(np.exp(3 * x[0]), 1.0)]))
    close(metric_greeks(penalty, Expansion(0, [4], [[2]]), [0.2], [0.1]).adjusted.hessian, 2 - 1.5 * 4)


@pytest.mark.parametrize("change", [(0.2, 0.1), (4, 1.5), (-6, 3), (9, -5), (1, 8)])
def test_under_tiers_and_sides_no_trade_on_a_grid_is_cheaper(change):
    hedges = np.array([[1, 0.1, 0.25], [0, 0.8, 0.3]])
    impact = Impact(
        [
            Quote(0.1, 1, tiers=[(1, 0.3, 1.5), (5, 1, 2)]),
            Quote(1, 0.3, sell_factor=3, tiers=[(1, 3, 0.4), (3, 8, 0.6)]),
            Quote(0.3, 0.1, tiers=[(0.5, 1, 0.2), (1.5, 2.5, 0.3)]),
        ]
    )
    hedge = HedgeRule(hedges, impact).hedge(change)
    close(hedges @ hedge.trade, change)
    line = hedge.trade + np.outer(np.linspace(-15, 15, 600), null_space(hedges))
    assert hedge.cost == impact.cost(hedge.trade) <= min(map(impact.cost, line))


def test_soft_neutrality_on_the_dear_side():
    hedge = HedgeRule([[1]], Impact([Quote(1, 2, buy_factor=3)]), [1.0]).hedge([8])
    assert hedge.trade == pytest.approx([8 / (1 + 3)])
