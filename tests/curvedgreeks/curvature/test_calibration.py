import numpy as np
import pytest
from hypothesis import given

from curvedgreeks.curvature import ModelTarget, calibrate, overlay, two_instrument_connection
from curvedgreeks.curvature.kernels import fit_moments
from curvedgreeks.geometry import Expansion
from tests.curvedgreeks.geometry.spaces import close, dimensions, generators, symmetric, wild_units


def instruments(random, m, d):
    baselines = [Expansion(1.0, random.normal(size=d), symmetric(random, d, d)) for _ in range(m)]
    return baselines, symmetric(random, m, d, d)


def system(baselines, targets):
    sides = np.array([each.hessian for each in baselines]) - targets
    return np.array([each.gradient for each in baselines]), sides.reshape(len(sides), -1)


@given(generators, dimensions)
def test_local_matching(random, d):
    baselines, targets = instruments(random, random.integers(1, d + 1), d)
    fit, move = calibrate(baselines, targets), random.normal(size=d)
    for baseline, target in zip(baselines, targets, strict=True):
        wanted = baseline.gradient @ move + 0.5 * move @ target @ move
        assert baseline.adjusted(fit.connection).predict(move) == pytest.approx(wanted, abs=1e-6)
    assert fit.rho.max() < 1e-6
    assert fit.rank == len(baselines)


@given(generators, dimensions)
def test_a_target_equal_to_the_baseline_needs_no_connection(random, d):
    baselines, _ = instruments(random, 3, d)
    assert not calibrate(baselines, [each.hessian for each in baselines]).connection.any()


@given(generators)
def test_the_closed_form_solves_two_instruments(random):
    pair = instruments(random, 2, 2)
    close(two_instrument_connection(*pair).reshape(2, 4), np.linalg.solve(*system(*pair)))


@given(generators, dimensions)
def test_weighted_ridge_agrees_with_lapack(random, d):
    baselines, targets = instruments(random, d + 4, d)
    weights = random.uniform(size=d + 4) * (np.arange(d + 4) > 0)
    design, sides = (np.sqrt(weights)[:, None] * each for each in system(baselines, targets))
    lengths = np.linalg.norm(design, axis=0)
    stacked = np.vstack([design, 0.5 * np.diag(lengths)]), np.vstack([sides, np.zeros((d, d * d))])
    wanted = np.linalg.lstsq(*stacked)[0]
    fit = calibrate(baselines, targets, weights, ridge=0.25)
    close(fit.connection.reshape(d, -1), wanted)
    close(fit.rho.ravel(), np.linalg.norm(design @ wanted - sides, axis=0))
    close(fit.rho_min.ravel() ** 2, np.linalg.lstsq(design, sides)[1])
    assert fit.condition == pytest.approx(np.linalg.cond(design / lengths))
    close(fit_moments(design.T @ design, design.T @ sides, (sides**2).sum(axis=0), 0.25)[1], fit.rho.ravel())


@pytest.mark.parametrize("ridge", [0.0, 0.1])
@given(generators, dimensions)
def test_units_change_no_pnl(ridge, random, d):
    baselines, targets = instruments(random, 3, d)
    outsider, units, move = instruments(random, 1, d)[0][0], wild_units(random, d), random.normal(size=d)
    both = np.outer(units, units)

    def requoted(each):
        return Expansion(each.value, each.gradient / units, each.hessian / both)

    here = calibrate(baselines, targets, ridge=ridge).connection
    there = calibrate([*map(requoted, baselines)], targets / both, ridge=ridge).connection
    wanted = outsider.adjusted(here).predict(move)
    assert requoted(outsider).adjusted(there).predict(move * units) == pytest.approx(wanted, rel=1e-6)


def test_a_factor_that_nothing_depends_on_gets_no_connection():
    fit = calibrate([Expansion(0, [2, 0], np.eye(2))] * 2, [np.zeros((2, 2))] * 2)
    close(fit.connection, [0.5 * np.eye(2), np.zeros((2, 2))])
    assert (fit.rank, fit.condition) == (1, 1e16)


def test_bad_calibrations_are_named():
    one = Expansion(0, [1, 2], np.eye(2))
    with pytest.raises(ValueError, match="collinear"):
        two_instrument_connection([one, 3 * one], [np.eye(2)] * 2)
    with pytest.raises(ValueError, match="two instruments and two factors"):
        two_instrument_connection([one], [np.eye(2)])
    with pytest.raises(ValueError, match="as many `targets`"):
        calibrate([one], [])
    with pytest.raises(ValueError, match="`weights` must not be negative"):
        calibrate([one], [np.eye(2)], [-1])


def test_the_residual_carries_a_book_with_no_gradient():
    def baseline(power):
        return Expansion(1, [power], [[0]])

    target = ModelTarget(lambda power, x: x[0] ** power, [1.0], [0.1])
    hedged = overlay([(3, 2), (-2, 3)], baseline, target)
    close(hedged.adjusted.hessian, 3 * 2 - 2 * 6, 1e-7)
    assert not hedged.from_connection.any()
    close(hedged.residual, -6, 1e-7)
    alone = overlay([(3, 2)], baseline, target, ridge=0)
    close(alone.from_connection, 6, 1e-7)
    assert abs(alone.residual).max() < 1e-12


def test_an_error_names_its_position():
    target = ModelTarget(lambda strike, x: max(x[0] - strike, 0), [1.0], [0.1])
    with pytest.raises(ValueError, match=r"positions\[1\]"):
        overlay([(1, 0.5), (1, 1.0)], lambda strike: Expansion(0, [1], [[0]]), target)
