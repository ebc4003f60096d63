import numpy as np
from hypothesis import given

from curvedgreeks.geometry.matrices import eigen, inverse
from tests.curvedgreeks.geometry.spaces import close, definite, dimensions, generators, symmetric, wild_units


@given(generators, dimensions)
def test_jacobi_agrees_with_lapack(random, d):
    matrix = symmetric(random, d, d)
    values, vectors = eigen(matrix, np.ones(d))
    close(np.sort(values), np.linalg.eigvalsh(matrix), 1e-13)
    close(vectors * values @ vectors.T, matrix, 1e-13)


@given(generators, dimensions)
def test_the_inverse_ignores_units(random, d):
    matrix, units = definite(random, d), wild_units(random, d)
    both = np.outer(units, units)
    close(inverse(matrix * both) * both, np.linalg.inv(matrix), 1e-12)


def test_a_nan_is_not_taken_for_a_zero():
    assert np.isnan(inverse(np.array([[1.0, np.nan], [np.nan, 1.0]]))).all()
