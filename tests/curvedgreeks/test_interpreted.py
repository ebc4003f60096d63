"""A kernel run as Python does what numba compiles it to do."""

import math
from itertools import product
from typing import NamedTuple

import numba
import pytest

from curvedgreeks._interpreted import interpreted

NOTHING = (0.0, 0.0)
HARD = (0.0, -1.5, 1e3, 1e300, math.inf, -math.inf, math.nan)


class Pair(NamedTuple):
    first: float
    second: float


def hazards(a, pair, default=0.0):
    def inner():
        literal = 0.0
        return 1.0 / literal

    b = pair.second
    return (
        (a / b, a**2, a**b, min(a, b), max(a, b), a < b, int(a) == 0),
        (math.log(a), math.sqrt(a), math.exp(a), math.expm1(a), math.copysign(1.0, a) / math.tanh(b)),
        Pair(NOTHING[0] / NOTHING[1], default / default),
        (inner(), float(len(pair)) / float(0), math.inf / math.sin(0.0)),
    )


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="compares with the compiler")
@pytest.mark.filterwarnings("error")
def test_bad_arithmetic_gives_the_same_values_and_types_as_when_compiled():
    compiled, plain = numba.njit(error_model="numpy")(hazards), interpreted(hazards)
    for a, b in product(HARD, HARD):
        assert repr(plain(a, pair=Pair(a, b))) == repr(compiled(a, Pair(a, b)))
