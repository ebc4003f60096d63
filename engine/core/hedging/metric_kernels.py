"""A book's penalties g_ℓ and g_eff, from its totals, and the Greeks under each."""

import numpy as np

from curvedgreeks._compile import Floats, kernel
from curvedgreeks.cost.kernels import gap_metric, pullback, pullback_derivative
from curvedgreeks.geometry.kernels import regularised_hessian
from curvedgreeks.pricing.polynomial import SPOT, VOL
from engine.core.arrays import SCALAR, Fields, Records, float_fields
from engine.core.risk.totals import exposures

CONTROLLED = ("value", "delta", "vega")  # Y
# The weights of g_ℓ, g_cov and g_gap in g_eff, and the diagonal of W_Y.
WEIGHTS = float_fields(liquidity=SCALAR, covariance=SCALAR, gap=SCALAR, controlled=len(CONTROLLED))
GAP = float_fields(weight=SCALAR, move=4)  # a stress move in (ln S, σ, RR, BF)


@kernel
def liquidity_metric(totals: Floats, costs: Floats, cost_slopes: Floats) -> tuple[Floats, Floats]:
    """g_ℓ = J_Eᵀ W J_E, and its derivatives."""
    _, jacobian, slopes = exposures(totals, len(costs))
    return pullback(jacobian, costs), pullback_derivative(jacobian, slopes, costs, cost_slopes)


@kernel
def effective_metric(
    totals: Floats,
    g: Floats,
    g_slopes: Floats,
    precision: Floats,
    spot: float,
    weights: Fields,
    gaps: Records,
) -> tuple[Floats, Floats]:
    """g_eff and its derivatives, given g_ℓ's. Ξ and the gaps are in ln S, and held fixed there."""
    factors = len(g)
    stress = _gap_metric(gaps, precision)
    metric, slopes = _controlled_metric(totals, factors, weights)
    for i in range(factors):
        for j in range(factors):
            spots = int(i == SPOT) + int(j == SPOT)
            fixed = (weights["covariance"] * precision[i, j] + weights["gap"] * stress[i, j]) / spot**spots
            metric[i, j] += weights["liquidity"] * g[i, j] + fixed
            slopes[SPOT, i, j] -= spots * fixed / spot
            for k in range(factors):
                slopes[k, i, j] += weights["liquidity"] * g_slopes[k, i, j]
    return metric, slopes


@kernel
def _gap_metric(gaps: Records, precision: Floats) -> Floats:
    moves, weights = np.empty((len(gaps), len(precision))), np.empty(len(gaps))
    for n in range(len(gaps)):
        weights[n] = gaps[n]["weight"]
        for i in range(len(precision)):
            moves[n, i] = gaps[n]["move"][i]
    return gap_metric(moves, weights, precision)


@kernel
def _controlled_metric(totals: Floats, factors: int, weights: Fields) -> tuple[Floats, Floats]:
    """g_Y and its derivatives. The value's gradient is the exposures; delta's and vega's are their Jacobian."""
    count = len(CONTROLLED)
    values, jacobian, slopes = exposures(totals, factors)
    gradients, gradient_slopes = np.empty((count, factors)), np.empty((factors, count, factors))
    w = np.zeros((count, count))
    for y in range(count):
        w[y, y] = weights["controlled"][y]
        for j in range(factors):
            gradients[y, j] = jacobian[y - 1, j] if y else values[j]
            for k in range(factors):
                gradient_slopes[k, y, j] = slopes[k, y - 1, j] if y else jacobian[j, k]
    unchanging = np.zeros((factors, count, count))
    return pullback(gradients, w), pullback_derivative(gradients, gradient_slopes, w, unchanging)


@kernel
def metric_greeks(
    totals: Floats, g: Floats, g_slopes: Floats, spot: float, vol: float, floor: float
) -> tuple[float, float, float, float, bool]:
    """Gamma, vanna and volga under g's Levi-Civita connection; g's condition; whether to trust them."""
    factors = len(g)
    gradient, hessian, _ = exposures(totals, factors)
    scale = np.empty(factors)
    for i in range(factors):
        scale[i] = vol * (0.01 * spot, 1.0, 0.3, 0.1)[i]  # moves that are about equally likely
        for j in range(i):
            hessian[j, i] = hessian[i, j]
    adjusted, condition, reliable = regularised_hessian(g, g_slopes, gradient, hessian, scale, floor)
    return adjusted[SPOT, SPOT], adjusted[SPOT, VOL], adjusted[VOL, VOL], condition, reliable
