"""A book's or a trade's derivatives in the quotes: spot, and parallel moves of ATM, RR and BF."""

import numpy as np

from curvedgreeks._compile import Floats, inlined, kernel
from curvedgreeks.pricing.polynomial import BF, PLANE_TERMS, RR, SPOT, VOL
from curvedgreeks.pricing.quoted import GRADIENT, HESSIAN, QUOTED, QUOTED_TERMS, THIRD
from engine.core.arrays import SCALAR, Fields, float_fields
from schemas.outputs import Greeks

# Where each derivative is within the fields `baseline`, `mark` and `target`. Only the mark has RR and BF.
VALUE, DELTA, VEGA, GAMMA, VANNA, VOLGA, RR_RISK, BF_RISK = map(
    QUOTED.index, [(), (SPOT,), (VOL,), (SPOT, SPOT), (SPOT, VOL), (VOL, VOL), (RR,), (BF,)]
)
CURVATURE = slice(GAMMA, VOLGA + 1)

# The sums that fit the connection: GᵀG, Gᵀb and bᵀb, where a trade's row of G is its gradient, and of b its
# baseline gamma, vanna and volga less its target's.
FIT_SHAPES: dict[str, int | tuple[int, ...]] = {"gram": (4, 4), "moment": (4, 3), "square": 3}
_TOTALS = float_fields(
    baseline=PLANE_TERMS,
    theta=SCALAR,
    rho_domestic=SCALAR,
    rho_foreign=SCALAR,
    mark=QUOTED_TERMS,
    target=PLANE_TERMS,
    **FIT_SHAPES,
)


class Totals:
    """Owns one set of derivatives, balances included. `fields` and `numbers` are the same memory, named and not."""

    __slots__ = ("fields", "numbers")

    def __init__(self) -> None:
        records = np.zeros(1, _TOTALS)
        self.fields: Fields = records[0]
        self.numbers: Floats = records.view(np.float64)

    @property
    def value(self) -> float:
        """The mark."""
        return float(self.fields["mark"][VALUE])

    @property
    def baseline_value(self) -> float:
        return float(self.fields["baseline"][VALUE])

    @property
    def target_curvature(self) -> tuple[float, float, float]:
        gamma, vanna, volga = self.fields["target"].tolist()[CURVATURE]
        return gamma, vanna, volga

    @property
    def greeks(self) -> Greeks:
        fields = self.fields
        delta, vega, gamma, vanna, volga = fields["baseline"].tolist()[DELTA : VOLGA + 1]
        theta, rhos = float(fields["theta"]), (float(fields["rho_domestic"]), float(fields["rho_foreign"]))
        return Greeks(delta, vega, gamma, vanna, volga, theta, *rhos)

    def greek(self, name: str) -> float:
        """One of `greeks`, or the mark's `rr` or `bf`."""
        if name in ("rr", "bf"):
            return float(self.fields["mark"][RR_RISK if name == "rr" else BF_RISK])
        return float(getattr(self.greeks, name))


@inlined
def derivative(totals: Fields, index: int, exposure: int, factor: int) -> float:
    """Of one exposure in one factor. Delta and vega are the baseline's, which knows nothing of RR and BF."""
    if exposure > VOL:
        return float(totals["mark"][index])
    return float(totals["baseline"][index]) if factor <= VOL else 0.0


@kernel
def exposures(totals: Fields, factors: int) -> tuple[Floats, Floats, Floats]:
    """E, the exposures that hedges control; their Jacobian J_E; and its derivatives, as [k, i, j]."""
    values, jacobian = np.empty(factors), np.empty((factors, factors))
    slopes = np.empty((factors, factors, factors))
    for i in range(factors):
        values[i] = derivative(totals, GRADIENT[i], i, SPOT)
        for j in range(factors):
            jacobian[i, j] = derivative(totals, HESSIAN[i, j], i, j)
            for k in range(factors):
                slopes[k, i, j] = derivative(totals, THIRD[i, j, k], i, max(j, k))
    return values, jacobian, slopes
