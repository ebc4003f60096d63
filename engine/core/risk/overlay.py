"""The smile overlay: how much of the step from baseline to target curvature one connection accounts for."""

import numpy as np

from curvedgreeks._compile import Floats, kernel
from curvedgreeks.curvature.kernels import fit_moments
from curvedgreeks.pricing.polynomial import SPOT
from curvedgreeks.pricing.quoted import GRADIENT
from engine.core.risk.totals import GAMMA, derivative, named, named_fit

_CONNECTION, _RESIDUAL, _RHO = range(3)


@kernel
def curvature_split(totals: Floats, aim: tuple[float, float, float], factors: int, ridge: float) -> Floats:
    """Rows −C·∇V, the residual that takes it to `aim`, and ρ; columns gamma, vanna, volga."""
    fit = named_fit(named(totals)["fit"])
    gram, moment, square = np.empty((factors, factors)), np.empty((factors, 3)), np.empty(3)
    for k in range(3):
        square[k] = fit["square"][k]
    for i in range(factors):
        for j in range(factors):
            gram[i, j] = fit["gram"][i, j]
        for k in range(3):
            moment[i, k] = fit["moment"][i, k]
    connection, rho = fit_moments(gram, moment, square, ridge)
    out = np.zeros((3, 3))
    for k in range(3):
        for i in range(factors):
            out[_CONNECTION, k] -= connection[i, k] * derivative(totals, GRADIENT[i], i, SPOT)
        out[_RESIDUAL, k] = aim[k] - named(totals)["baseline"][GAMMA + k] - out[_CONNECTION, k]
        out[_RHO, k] = rho[k]
    return out
