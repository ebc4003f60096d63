import numpy as np
import pytest
from hypothesis import given

from curvedgreeks.curvature import EmpiricalTarget, NotIdentified, fit_hessian, overlay
from curvedgreeks.geometry import Expansion
from tests.curvedgreeks.geometry.spaces import close, dimensions, generators, symmetric, wild_units

TRUE, ZERO = np.array([[3.0, -1.0], [-1.0, 2.0]]), np.zeros((2, 2))
MOVES = np.random.default_rng(0).normal(size=(200, 2))


def quadratic(moves, hessian=TRUE):
    return 0.5 * np.einsum("ni,ij,nj->n", moves, hessian, moves)


@given(generators, dimensions)
def test_the_fit_recovers_curvature_and_theta_in_any_units(random, d):
    hessian, moves, units = symmetric(random, d, d), random.normal(size=(80, d)), wild_units(random, d)
    fit = fit_hessian(moves * units, quadratic(moves, hessian) - 7, np.zeros((d, d)), shrinkage=0)
    close(fit.hessian * np.outer(units, units), hessian)
    assert fit.intercept == pytest.approx(-7)


def test_without_the_intercept_theta_leaks_into_gamma():
    fit = fit_hessian(MOVES, quadratic(MOVES) - 1, ZERO, shrinkage=0, intercept=False)
    assert fit.intercept == 0
    assert fit.hessian[0, 0] < TRUE[0, 0] - 0.3


def test_standard_errors_match_the_scatter_of_repeated_fits():
    noises = np.random.default_rng(1).normal(size=(300, len(MOVES))) * (0.2 + abs(MOVES[:, 0]))
    fits = [fit_hessian(MOVES, quadratic(MOVES) + noise, ZERO, shrinkage=0) for noise in noises]
    claimed = np.sqrt(np.mean([fit.standard_error**2 for fit in fits], axis=0))
    np.testing.assert_allclose(claimed, np.std([fit.hessian for fit in fits], axis=0), rtol=0.2)


def test_the_target_shrinks_toward_the_baseline():
    target = EmpiricalTarget(MOVES, lambda name: quadratic(MOVES), shrinkage=0.25)
    result = overlay([(2, "deal")], lambda name: Expansion(0, [1, 1], np.eye(2)), target)
    close(result.adjusted.hessian, 2 * (0.75 * TRUE + 0.25 * np.eye(2)))


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        (MOVES[:11], "4 terms need 12 observations; found 11"),
        (MOVES * [1, 0], "never moves"),
        (MOVES[:, :1] * [1, -3] + 1e-3 * MOVES, "too alike"),
        (np.sign(MOVES), "too alike"),
        (np.vstack([MOVES * [1, 0], [[1, 1], [1, -1]]]), "alone decides"),
    ],
)
def test_moves_that_do_not_identify_the_hessian_are_refused(moves, message):
    with pytest.raises(NotIdentified, match=message):
        fit_hessian(moves, quadratic(moves), ZERO)


def test_pure_noise_is_refused_and_no_curvature_is_not():
    with pytest.raises(NotIdentified, match="noise"):
        fit_hessian(MOVES, np.random.default_rng(2).normal(size=len(MOVES)), ZERO)
    assert abs(fit_hessian(MOVES, np.full(len(MOVES), -3.0), ZERO).hessian).max() < 1e-12
