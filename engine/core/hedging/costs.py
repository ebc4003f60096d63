"""What the hedge instruments deliver (B) and cost (Λ), and how both change with the state."""

import math
from typing import NamedTuple

import numpy as np

from curvedgreeks._compile import Floats, kernel
from curvedgreeks.cost.kernels import impact_coefficient, least_cost, least_cost_derivative
from curvedgreeks.geometry.matrices import matmul
from curvedgreeks.pricing.polynomial import SPOT, VOL
from engine.core.arrays import SCALAR, Records, float_fields
from engine.core.hedging.instruments import Terms

TERMS = float_fields(**dict.fromkeys(Terms._fields, SCALAR))
_UNMOVED = 0  # the first of `leg_exposures`, before their derivatives in each factor but spot


class Costs(NamedTuple):
    """Hedging at one state. A derivative has the factor as its first axis."""

    delivers: Floats  # B, by exposure and instrument
    half_spreads: Floats
    impact: Floats  # Λ
    least_cost_trade: Floats  # P: times a change in the exposures, the trade that makes it
    metric: Floats  # W: half a change's square in this is the cost of that trade
    metric_slopes: Floats


@kernel
def hedge_costs(
    legs: Floats,
    made_of: Floats,
    quoted_on: Floats,
    terms: Records,
    correlations: Floats,
    softness: Floats,
    spot: float,
    state_dependent: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The fields of `Costs`. `made_of` and `quoted_on` are the recipes, by leg and instrument."""
    delivers, delivers_slopes = _deliveries(legs, made_of, spot)
    spreads, growth = _half_spreads(legs, quoted_on, terms, spot, state_dependent)
    impact, impact_slopes = _impact(spreads, growth, terms, correlations)
    trades, metric = least_cost(delivers, impact, softness)
    metric_slopes = least_cost_derivative(delivers, delivers_slopes, impact, impact_slopes, metric)
    return delivers, spreads, impact, trades, metric, metric_slopes


@kernel
def _deliveries(legs: Floats, made_of: Floats, spot: float) -> tuple[Floats, Floats]:
    """B and its derivatives. `legs` are at a spot of one: delta is unchanged by spot, and the rest grow with it."""
    factors, count = len(legs), made_of.shape[1]
    delivers, slopes = np.empty((factors, count)), np.zeros((factors, factors, count))
    for k in range(factors):
        unit = matmul(legs[k], made_of)
        for i in range(factors):
            for n in range(count):
                scaled = unit[i, n] * (1.0 if i == SPOT else spot)
                if k == _UNMOVED:
                    delivers[i, n], slopes[SPOT, i, n] = scaled, 0.0 if i == SPOT else unit[i, n]
                else:
                    slopes[k, i, n] = scaled
    return delivers, slopes


@kernel
def _half_spreads(
    legs: Floats, quoted_on: Floats, terms: Records, spot: float, state_dependent: bool
) -> tuple[Floats, Floats]:
    """With the derivatives of their logarithms, which are zero unless `state_dependent`."""
    factors, count = len(legs), len(terms)
    spreads, growth = np.empty(count), np.zeros((factors, count))
    for k in range(factors):
        vegas = matmul(legs[k], quoted_on)[VOL]
        for n in range(count):
            slope = terms[n]["per_vega"] * vegas[n]
            if k == _UNMOVED:
                slope += terms[n]["per_spot"]
                spreads[n] = terms[n]["fixed"] + spot * slope
            else:
                slope *= spot
            if state_dependent:
                growth[k, n] = slope / spreads[n]
    return spreads, growth


@kernel
def _impact(spreads: Floats, growth: Floats, terms: Records, correlations: Floats) -> tuple[Floats, Floats]:
    """Λ and its derivatives."""
    factors, count = growth.shape
    impact, slopes = np.empty((count, count)), np.empty((factors, count, count))
    for m in range(count):
        own = terms[m]["sides"] * impact_coefficient(spreads[m], terms[m]["clip"])
        for n in range(count):
            both = own * terms[n]["sides"] * impact_coefficient(spreads[n], terms[n]["clip"])
            impact[m, n] = correlations[m, n] * math.sqrt(both)
            for k in range(factors):
                slopes[k, m, n] = 0.5 * impact[m, n] * (growth[k, m] + growth[k, n])
    return impact, slopes
