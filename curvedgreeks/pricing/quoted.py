"""From a polynomial in one expiry's totals to derivatives in the quotes (S, σ, RR, BF)."""

from itertools import product
from typing import Any

import numpy as np

from curvedgreeks._compile import Floats, inlined
from curvedgreeks.market.conventions import Conventions
from curvedgreeks.pricing.expansion import ADJUSTED, AT_FORWARD, BROKER
from curvedgreeks.pricing.jets import Jet
from curvedgreeks.pricing.point import BEND, PER_POINT, SLOPE, TWIST
from curvedgreeks.pricing.polynomial import BF, FACTORIALS, MONOMIALS, PLANE_TERMS, RR, SPOT, VOL, term

# The monomials in these four, to third order, in the order in which `to_quotes` writes their derivatives.
QUOTED = [m for m in MONOMIALS if set(m) <= {SPOT, VOL, RR, BF}]
QUOTED_TERMS = len(QUOTED)
GRADIENT, HESSIAN, THIRD = (
    np.array([QUOTED.index(tuple(sorted(axes))) for axes in product(range(4), repeat=order)]).reshape(
        [4] * order
    )
    for order in (1, 2, 3)
)


# For those beyond the plane: the monomial's place, its powers of vol and of the smile's shape, and its place
# with one vol fewer.
_CHAIN = np.array(
    [(term(*m), m.count(VOL), m.count(RR) + m.count(BF), term(*m[m.count(VOL) == 2 :])) for m in QUOTED]
)


def style_of(conventions: Conventions) -> int:
    return (
        ADJUSTED * conventions.premium_adjusted
        + AT_FORWARD * (conventions.atm == "forward")
        + BROKER * (conventions.butterfly == "broker")
    )


@inlined
def plane_in_quotes(c: Any, slope: float, bend: float, twist: float) -> Jet:
    """The derivatives in (S, σ) of the coefficients `c`, given the first three derivatives of s in σ."""
    square = slope * slope
    return (
        c[0],
        c[1],
        c[2] * slope,
        2.0 * c[3],
        c[4] * slope,
        2.0 * c[5] * square + c[2] * bend,
        6.0 * c[6],
        2.0 * c[7] * slope,
        2.0 * c[8] * square + c[4] * bend,
        6.0 * (c[9] * square + c[5] * bend) * slope + c[2] * twist,
    )


@inlined
def shape_in_quotes(c: Any, q: int, slope: float, bend: float, per_point: float) -> float:
    """Derivative `q` of QUOTED, for one that has RR or BF in it."""
    own, vols = c[_CHAIN[q, 0]] * FACTORIALS[_CHAIN[q, 0]], _CHAIN[q, 1]
    in_vol = own if vols == 0 else own * slope if vols == 1 else own * slope * slope + c[_CHAIN[q, 3]] * bend
    return float(in_vol * per_point ** _CHAIN[q, 2])


@inlined
def to_quotes(rows: Floats, row: int, start: int, point: Floats, out: Floats, into: int) -> None:
    """Fill `out[into]` with the first derivatives of QUOTED, from the polynomial at `rows[row, start:]`."""
    plane = plane_in_quotes(rows[row, start:], point[SLOPE], point[BEND], point[TWIST])
    for q in range(min(out.shape[1], PLANE_TERMS)):
        out[into, q] = plane[q]
    for q in range(PLANE_TERMS, out.shape[1]):
        out[into, q] = shape_in_quotes(rows[row, start:], q, point[SLOPE], point[BEND], point[PER_POINT])
