import numpy as np
import pytest
from hypothesis import given

from curvedgreeks.geometry import Chart, Expansion, expand, implied_drift, levi_civita, martingale_check
from tests.curvedgreeks.geometry.spaces import close, dimensions, generators, symmetric


@given(generators, dimensions)
def test_the_predictor_is_the_same_in_any_chart(random, d):
    linear, bend = np.eye(d) + 0.15 * random.normal(size=(d, d)), symmetric(random, d, d, d)
    chart = Chart.of(lambda x: linear @ x + np.sin(bend @ x @ x), np.zeros(d), np.full(d, 0.05))
    greeks = Expansion(1.0, random.normal(size=d), symmetric(random, d, d))
    connection, move = symmetric(random, d, d, d), random.normal(size=d)
    here, there = greeks.adjusted(connection), chart.expansion(greeks).adjusted(chart.connection(connection))
    assert there.predict(chart.move(move)) == pytest.approx(here.predict(move), rel=1e-9)
    close(there.hessian, chart.form(here.hessian))
    close(chart.inverse().connection(chart.connection(connection)), connection)


def test_the_log_forward_components_of_the_appendix():
    random, f = np.random.default_rng(1), 1.3
    c, h = symmetric(random, 2, 2, 2), symmetric(random, 2, 2)
    chart = Chart.log_forward([f, 9.0])
    wanted = [
        [[f * c[0, 0, 0] + 1, c[0, 0, 1]], [c[0, 0, 1], c[0, 1, 1] / f]],
        [[f * f * c[1, 0, 0], f * c[1, 0, 1]], [f * c[1, 0, 1], c[1, 1, 1]]],
    ]
    close(chart.connection(c), wanted)
    close(chart.form(h), [[f * f * h[0, 0], f * h[0, 1]], [f * h[0, 1], h[1, 1]]])
    ordinary = chart.expansion(Expansion(0, [0.4, 0.2], h))
    close(ordinary.gradient, [0.4 * f, 0.2])
    close(ordinary.hessian, chart.form(h) + np.diag([0.4 * f, 0]))


@pytest.mark.parametrize(
    ("chart", "spot"),
    [
        (Chart.spot([1.1, 9]), lambda y: y),
        (Chart.forward([1.1, 9], 1.05), lambda y: y / 1.05),
        (Chart.log_forward([1.1, 9], 1.05), lambda y: np.exp(y) / 1.05),
    ],
)
def test_ordinary_greeks_are_those_of_the_rewritten_function(chart, spot):
    def value(x):
        return np.sin(x[0] * x[1] / 7)

    direct = expand(lambda y: value([spot(y[0]), y[1]]), chart.state, [0.02, 0.5])
    close(chart.expansion(expand(value, [1.1, 9], [0.02, 0.5])).hessian, direct.hessian, 1e-6)


def test_the_flat_plane_in_polar_coordinates():
    chart = Chart.of(lambda x: [np.hypot(*x), np.arctan2(x[1], x[0])], [3, 4], [0.1, 0.1])
    wanted = levi_civita(lambda y: np.diag([1, y[0] ** 2]), chart.state, [0.1, 0.1])
    close(chart.connection(np.zeros((2, 2, 2))), wanted, 1e-7)


@pytest.mark.parametrize("coordinates", [lambda x: [x[0] + x[1]] * 2, lambda x: [(x[0] - 1) ** 2, x[1]]])
def test_a_chart_that_folds_is_refused(coordinates):
    with pytest.raises(ValueError, match="cannot be inverted"):
        Chart.of(coordinates, [1, 2], [0.1, 0.1])


def test_a_connection_is_a_drift():
    random = np.random.default_rng(2)
    connection, covariance = symmetric(random, 2, 2, 2), np.array([[2.0, 0.5], [0.5, 1.0]])
    greeks = Expansion(0, [1, -2], symmetric(random, 2, 2))
    change = 0.5 * (covariance * (greeks.adjusted(connection).hessian - greeks.hessian)).sum()
    assert implied_drift(connection, covariance) @ greeks.gradient == pytest.approx(change)


def test_the_martingale_check():
    spot, carry, covariance = Expansion(1.1, [1, 0], np.zeros((2, 2))), 0.02, np.diag([0.11**2, 4.0])
    drift, on_vol, on_spot = np.array([0.022, 0.3]), np.zeros((2, 2, 2)), np.zeros((2, 2, 2))
    on_vol[1, 0, 0] = on_spot[0, 1, 1] = 0.01
    assert martingale_check(on_vol, covariance, drift, spot, carry).holds
    broken = martingale_check(on_spot, covariance, drift, spot, carry)
    assert not broken.holds
    assert broken.gap == pytest.approx(-0.02)
    offset = drift - implied_drift(on_spot, covariance)
    assert martingale_check(on_spot, covariance, offset, spot, carry).holds


def test_the_martingale_check_in_log_spot_needs_the_ito_term():
    spot, flat = Chart.log_forward([1.1]).expansion(Expansion(1.1, [1], [[0]])), np.zeros((1, 1, 1))
    assert martingale_check(flat, [[0.01]], [0.02 - 0.005], spot, 0.02).holds
    assert not martingale_check(flat, [[0.01]], [0.02], spot, 0.02).holds
