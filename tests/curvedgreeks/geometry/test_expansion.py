import math

import mpmath
import numpy as np
import pytest
from hypothesis import given

from curvedgreeks.geometry import Expansion, expand
from tests.curvedgreeks.geometry.spaces import close, dimensions, generators, symmetric, wild_units


def black(spot, vol, maths=math):
    d1 = maths.log(spot / 1.2) / (vol / 100) + vol / 200
    return (spot * maths.erfc(-d1 / 2**0.5) - 1.2 * maths.erfc((vol / 100 - d1) / 2**0.5)) / 2


def test_differences_agree_with_high_precision():
    got = expand(lambda x: black(*x), [1.1, 9.0], [0.01, 0.5])
    with mpmath.workdps(40):
        first, second = (
            [float(mpmath.diff(lambda s, v: black(s, v, mpmath), (1.1, 9.0), n)) for n in orders]
            for orders in ([(1, 0), (0, 1)], [(2, 0), (1, 1), (1, 1), (0, 2)])
        )
    np.testing.assert_allclose(got.gradient, first, rtol=1e-8)
    np.testing.assert_allclose(got.hessian.ravel(), second, rtol=1e-6)


@given(generators, dimensions)
def test_differences_ignore_units(random, d):
    slopes, units, state = random.normal(size=d), wild_units(random, d), random.normal(size=d)
    got = expand(lambda x: np.exp(slopes @ (x / units - state)), state * units, 0.1 * units)
    close(got.gradient * units, slopes, 1e-6)
    close(got.hessian * np.outer(units, units), np.outer(slopes, slopes), 1e-5)


def test_a_forward_worth_nothing_has_no_curvature():
    got = expand(lambda x: 0.97 * x[0] - 0.97 * 1.1, [1.1, 9.0], [0.001, 0.5])
    close(got.gradient, [0.97, 0])
    assert np.abs(got.hessian).max() < 1e-6


@pytest.mark.parametrize("distance", [2e-3, 3e-4, 5e-5])
def test_bumps_back_away_from_a_barrier(distance):
    got = expand(lambda x: max(0.0, 1 - x[0] ** 3), [1 - distance], [0.01])
    close(got.hessian, -6 * (1 - distance), 1e-4)


@pytest.mark.parametrize(
    "value", [lambda x: abs(x[0] - 1), lambda x: float(x[0] > 1), lambda x: 1.0 if x[0] <= 1 else math.nan]
)
def test_a_kink_a_jump_or_an_edge_is_refused(value):
    with pytest.raises(ValueError, match="do not settle"):
        expand(value, [1.0], [0.01])


@given(generators, dimensions)
def test_one_connection_is_linear_over_a_book(random, d):
    deals = [Expansion(1.0, random.normal(size=d), symmetric(random, d, d)) for _ in range(5)]
    amounts, connection = random.normal(size=5), symmetric(random, d, d, d)
    book = sum(amount * deal for amount, deal in zip(amounts, deals, strict=True))
    apart = np.tensordot(amounts, [deal.adjusted(connection).hessian for deal in deals], 1)
    close(book.adjusted(connection).hessian, apart)


def test_the_net_predictor_takes_the_penalty_off():
    greeks = Expansion(0.0, [2, 3], [[4, 1], [1, -2]])
    assert greeks.predict([1, 2]) == 8 + 0.5 * (4 + 4 - 8)
    assert greeks.predict([1, 2], penalty=[[2, 0], [0, 1]]) == 8 - 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Expansion(0, [1, math.nan], np.eye(2)), "`gradient` holds NaN"),
        (lambda: Expansion(0, [1, 2], np.eye(3)), "`hessian` has shape .* expected 2 × 2"),
        (lambda: Expansion(0, [1, 2], [[1, 2], [3, 4]]), "`hessian` must be symmetric"),
        (lambda: Expansion(0, ["a"], [[1]]), "`gradient` must hold real numbers"),
        (lambda: Expansion(0, np.array([1j]), [[1]]), "`gradient` must hold real numbers"),
        (lambda: Expansion(0, [1], [[1]]) + Expansion(0, [1, 2], np.eye(2)), "1 and 2 factors"),
        (lambda: Expansion(0, [1], [[1]]).predict([1], [[-1]]), "`penalty` must be positive semidefinite"),
        (lambda: expand(sum, [1.0], [0.0]), "`scale` must be positive"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
