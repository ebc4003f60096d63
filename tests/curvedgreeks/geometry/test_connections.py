from itertools import permutations

import numpy as np
import pytest
from hypothesis import given

from curvedgreeks.geometry import Expansion, NoMetric, levi_civita, metric_greeks, reconstruct_metric
from curvedgreeks.geometry.kernels import christoffel
from tests.curvedgreeks.geometry import spaces
from tests.curvedgreeks.geometry.spaces import close, definite, dimensions, generators, symmetric, wild_units

SPACES = [(spaces.sphere, spaces.sphere_connection), (spaces.half_plane, spaces.half_plane_connection)]
GREEKS = Expansion(0, [1, 2], [[3, 1], [1, -2]])


@pytest.mark.parametrize(("metric", "connection"), SPACES)
@given(generators)
def test_christoffel_symbols_match_closed_forms(metric, connection, random):
    state = random.uniform(0.3, 1.4, 2)
    close(levi_civita(metric, state, [0.05, 0.05]), connection(state))


@given(generators)
def test_christoffel_symbols_match_the_appendix(random):
    g, dg = definite(random, 2), symmetric(random, 2, 2, 2)
    (a, c), (_, b) = g
    (a_s, c_s, _, b_s), (a_v, c_v, _, b_v) = dg.reshape(2, 4)
    wanted = [
        [b * a_s - 2 * c * c_s + c * a_v, b * a_v - c * b_s, b * (2 * c_v - b_s) - c * b_v],
        [a * (2 * c_s - a_v) - c * a_s, a * b_s - c * a_v, a * b_v - c * (2 * c_v - b_s)],
    ]
    close(christoffel(g, dg)[:, [0, 0, 1], [0, 1, 1]], np.array(wanted) / (2 * (a * b - c * c)))


@given(generators, dimensions)
def test_the_connection_preserves_its_metric(random, d):
    g, dg = definite(random, d), symmetric(random, d, d, d)
    half = np.einsum("lki,lj->kij", christoffel(g, dg), g)
    close(half + half.swapaxes(1, 2), dg)


def book_metric(random, d):
    """g_ℓ for constant B and Λ, a book's Greeks, and their adjustment V_ij − V_ijl (H⁻¹∇V)^l."""
    hessian, weights, third = definite(random, d), definite(random, d), random.normal(size=(d, d, d))
    third = sum(third.transpose(order) for order in permutations(range(3)))
    greeks = Expansion(0, random.normal(size=d), hessian)

    def metric(x):
        return (hessian + third @ x) @ weights @ (hessian + third @ x)

    return metric, greeks, hessian - third @ np.linalg.solve(hessian, greeks.gradient)


@given(generators, dimensions)
def test_adjusted_greeks_match_the_closed_form(random, d):
    metric, greeks, wanted = book_metric(random, d)
    result = metric_greeks(metric, greeks, np.zeros(d), np.ones(d), floor=0)
    close(result.adjusted.hessian, wanted, 1e-7)
    assert result.reliable
    assert result.condition == pytest.approx(np.linalg.cond(metric(np.zeros(d))))


@given(generators, dimensions)
def test_the_floor_is_a_metric_of_its_own(random, d):
    metric, greeks, _ = book_metric(random, d)
    state, scale = np.zeros(d), random.uniform(0.5, 2, d)

    def floored(x):
        return metric(x) + 0.1 * (np.diag(metric(x)) @ scale**2) * np.diag(scale**-2)

    wanted = greeks.adjusted(levi_civita(floored, state, scale)).hessian
    close(metric_greeks(metric, greeks, state, scale, floor=0.1).adjusted.hessian, wanted)


@given(generators, dimensions)
def test_adjusted_greeks_ignore_units_and_the_size_of_the_metric(random, d):
    metric, greeks, _ = book_metric(random, d)
    units, alpha = wild_units(random, d), 10 ** random.uniform(-60, 60)
    both = np.outer(units, units)
    plain = metric_greeks(metric, greeks, np.zeros(d), np.ones(d), floor=1e-4)
    requoted = Expansion(0, greeks.gradient / units, greeks.hessian / both)
    other = metric_greeks(lambda x: alpha * metric(x / units) / both, requoted, np.zeros(d), units, 1e-4)
    close(other.adjusted.hessian * both, plain.adjusted.hessian, 1e-7)
    assert other.condition == pytest.approx(plain.condition)
    assert other.reliable == plain.reliable


@pytest.mark.parametrize(("small", "reliable"), [(1e-2, True), (1e-5, False), (1e-11, False), (0.0, False)])
def test_greeks_that_the_floor_decides_are_unreliable(small, reliable):
    result = metric_greeks(lambda x: np.diag([np.exp(x[1]), small]), GREEKS, [0, 0], [1, 1])
    assert result.reliable is reliable
    assert result.condition == pytest.approx(1 / small if small else 1e16)


def test_greeks_that_noise_decides_are_unreliable():
    random = np.random.default_rng(0)
    assert not metric_greeks(lambda x: np.diag(random.normal(1, 1e-3, 2)), GREEKS, [0, 0], [1, 1]).reliable


@pytest.mark.parametrize(("g", "reliable"), [(np.zeros((2, 2)), False), ([[2, 1], [1, 3]], True)])
def test_a_constant_metric_adjusts_nothing(g, reliable):
    result = metric_greeks(lambda x: g, GREEKS, [0, 0], [1, 1])
    assert (result.adjusted.hessian == GREEKS.hessian).all()
    assert result.reliable is reliable
    assert np.isfinite(result.condition)


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (lambda x: np.ones((2, 2)), "positive definite"),
        (lambda x: np.eye(2) * (1 + (x[0] > 0)), "not smooth"),
    ],
)
def test_a_singular_or_jumping_metric_has_no_connection(metric, message):
    with pytest.raises(ValueError, match=message):
        levi_civita(metric, [0, 0], [1, 1])


@pytest.mark.parametrize(("metric", "connection"), SPACES)
@pytest.mark.parametrize("reach", [0.3, 0.01])
def test_reconstruction_finds_the_metric_up_to_a_factor(metric, connection, reach):
    found = reconstruct_metric(connection, [1.0, 0.8], [reach, reach / 2])
    factor = found([1.0, 0.8])[0, 0] / metric([1.0, 0.8])[0, 0]
    elsewhere = [1.0 - reach, 0.8 + reach / 3]
    close(found(elsewhere), factor * metric(elsewhere), 1e-6)
    assert found.freedom == 1
    with pytest.raises(ValueError, match="outside the region"):
        found([2.0, 0.8])


def test_reconstruction_in_three_factors_from_differences():
    base, slopes = definite(np.random.default_rng(3), 3), np.array([0.5, -0.3, 0.8])

    def metric(x):
        return base + np.diag(np.exp(slopes * np.roll(x, 1)))

    state, scale = np.zeros(3), np.full(3, 0.3)
    found = reconstruct_metric(lambda x: levi_civita(metric, x, scale), state, scale, anchor=metric(state))
    close(found([0.2, -0.1, 0.3]), metric([0.2, -0.1, 0.3]), 1e-6)


def test_a_flat_connection_keeps_any_anchor():
    found = reconstruct_metric(lambda x: np.zeros((2, 2, 2)), [0, 0], [1, 100], anchor=[[2, 1], [1, 3]])
    close(found([1, 5]), [[2, 1], [1, 3]])
    assert found.freedom == 3


def stretching(state):
    connection = spaces.sphere_connection(state)
    connection[0, 0, 0] = 0.1 * state[1]
    return connection


def lorentzian(state):
    return spaces.half_plane_connection(state) * np.array([[[1, 1], [1, 1]], [[-1, 1], [1, 1]]])


@pytest.mark.parametrize("connection", [stretching, lorentzian])
def test_reconstruction_says_when_no_metric_exists(connection):
    with pytest.raises(NoMetric, match="no metric has this connection"):
        reconstruct_metric(connection, [1.0, 0.8], [0.1, 0.1])
