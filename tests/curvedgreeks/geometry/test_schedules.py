import numpy as np
import pytest
from hypothesis import given

from curvedgreeks.geometry import equal_cost_steps, expand, geodesic
from tests.curvedgreeks.geometry.spaces import close, definite, dimensions, generators, half_plane, sphere


@given(generators, dimensions)
def test_no_split_is_cheaper_than_equal_steps(random, d):
    g, (start, end), n = definite(random, d), random.normal(size=(2, d)), random.integers(2, 9)
    plan = equal_cost_steps(g, start, end, n)
    assert plan.costs.sum() == pytest.approx((end - start) @ g @ (end - start) / (2 * n))
    steps = np.diff(plan.states, axis=0)
    close([0.5 * step @ g @ step for step in steps], plan.costs)
    nudge = 0.01 * random.normal(size=(n, d))
    assert sum(0.5 * step @ g @ step for step in steps + nudge - nudge.mean(axis=0)) > plan.costs.sum()


def on_sphere(states):
    theta, phi = np.transpose(states)
    return np.transpose([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def test_geodesics_of_the_sphere_are_great_circles():
    ends = [[0.7, 0.0], [1.2, 1.6]]
    plan, (a, b) = geodesic(sphere, *ends, 8), on_sphere(ends)
    angle, times = np.arccos(a @ b), np.linspace(0, 1, 9)[:, None]
    wanted = (np.sin((1 - times) * angle) * a + np.sin(times * angle) * b) / np.sin(angle)
    close(on_sphere(plan.states), wanted, 1e-5)
    assert plan.energy == pytest.approx(angle**2 / 2, rel=1e-7)


@pytest.mark.parametrize(("reach", "units"), [(1.0, [1, 1]), (1.0, [1e-5, 1e4]), (4.0, [1, 1])])
def test_geodesics_of_the_half_plane_are_semicircles(reach, units):
    ends = np.array([[-reach, 1], [reach, 1]]) * units
    plan = geodesic(lambda x: half_plane(x / units) / np.outer(units, units), *ends, 200)
    close(np.hypot(*(plan.states / units).T), np.hypot(reach, 1), 1e-5)
    assert plan.energy == pytest.approx(np.arccosh(1 + 2 * reach**2) ** 2 / 2, rel=1e-7)
    np.testing.assert_allclose(plan.costs, plan.energy / 200**2, rtol=0.03)


def test_under_a_constant_metric_the_geodesic_is_the_straight_line():
    g, start, end = definite(np.random.default_rng(0), 3), [0, 0, 0], [1, 0, -2]
    for got, wanted in zip(
        geodesic(lambda x: g, start, end, 4), equal_cost_steps(g, start, end, 4), strict=True
    ):
        close(got, wanted)


def test_staying_put_costs_nothing():
    assert geodesic(sphere, [1, 1], [1, 1], 3).energy == 0


def test_a_singular_metric_or_a_bad_count_is_refused():
    with pytest.raises(ValueError, match=r"no geodesic found.*positive definite"):
        geodesic(lambda x: np.ones((2, 2)), [0, 0], [1, 1], 2)
    with pytest.raises(ValueError, match="`steps` must be a whole number"):
        equal_cost_steps(np.eye(2), [0, 0], [1, 1], 2.5)


def test_a_metric_made_of_differences_has_the_geodesics_of_its_hedge():
    """With B and Λ constant, g_ℓ is flat in the exposures: the cheapest path is straight in them."""

    def greeks(state):
        return expand(lambda x: 50 + np.exp(x[0]) + np.cosh(x[1]) + 0.2 * x[0] * x[1], state, [0.1, 0.1])

    plan = geodesic(lambda x: greeks(x).hessian @ greeks(x).hessian, [0, 0], [0.8, -0.6], 4)
    exposures = np.array([greeks(state).gradient for state in plan.states])
    close(exposures, np.linspace(exposures[0], exposures[-1], 5), 1e-5)
    assert plan.energy == pytest.approx(0.5 * ((exposures[-1] - exposures[0]) ** 2).sum(), rel=1e-6)
