"""Spaces with closed forms, and random inputs in wild units."""

import numpy as np
from hypothesis import strategies

generators = strategies.integers(0, 2**32).map(np.random.default_rng)
dimensions = strategies.integers(1, 5)


def wild_units(random, d):
    return 10.0 ** random.uniform(-6, 6, d)


def symmetric(random, *shape):
    values = random.normal(size=shape)
    return values + values.swapaxes(-1, -2)


def definite(random, d):
    root = random.normal(size=(d, d))
    return root @ root.T + 0.5 * np.eye(d)


def close(got, wanted, tolerance=1e-9):
    """Equal to within `tolerance` of the largest wanted entry."""
    np.testing.assert_allclose(got, wanted, rtol=0, atol=tolerance * np.abs(wanted).max())


def sphere(state):
    return np.diag([1.0, np.sin(state[0]) ** 2])


def sphere_connection(state):
    connection = np.zeros((2, 2, 2))
    connection[0, 1, 1] = -np.sin(state[0]) * np.cos(state[0])
    connection[1, 0, 1] = connection[1, 1, 0] = 1 / np.tan(state[0])
    return connection


def half_plane(state):
    return np.eye(2) / state[1] ** 2


def half_plane_connection(state):
    return np.array([[[0, -1], [-1, 0]], [[1, 0], [0, -1]]]) / state[1]
