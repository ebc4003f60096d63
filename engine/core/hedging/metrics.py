"""The metrics that measure a move or a drift: the cost of hedging, the covariance, and each book's penalties."""

import numpy as np

from curvedgreeks._compile import Floats
from engine.core.hedging.hedges import Hedges
from engine.core.hedging.metric_kernels import CONTROLLED, GAP, WEIGHTS, effective_metric, liquidity_metric
from engine.core.market.covariance import Covariance
from engine.core.market.quotes import Quotes
from engine.core.market.regimes import Regimes
from engine.core.policy import Policy
from engine.core.risk.totals import Totals
from schemas.settings.risk import Penalties

Penalty = tuple[Floats, Floats]  # a matrix on the factors, and its derivatives as [k, i, j]


class Metrics:
    """Owns what all books' penalties share. It is as of the last `move_to`, and none of it is stored."""

    precision: Floats  # Ξ⁻¹, in ln S

    def __init__(
        self, policy: Policy, quotes: Quotes, covariance: Covariance, regimes: Regimes, hedges: Hedges
    ) -> None:
        self._policy, self._quotes, self._covariance, self._regimes = policy, quotes, covariance, regimes
        self.hedges = hedges
        self._weights = {name: _weights_of(rules.penalties) for name, rules in policy.regimes.items()}

    def move_to(self, spot: float) -> None:
        self.hedges.move_to(spot)
        self.precision = self._covariance.precision(self._regimes.rules.horizon_days, self._policy.factors)

    def liquidity(self, totals: Totals) -> Penalty:
        """g_ℓ."""
        costs = self.hedges.costs
        return liquidity_metric(totals.numbers, costs.metric, costs.metric_slopes)

    def effective(self, totals: Totals) -> Penalty | None:
        """g_eff, if the settings define one."""
        if not self._regimes.rules.has_effective:
            return None
        weights, gaps = self._weights[self._regimes.name]
        liquidity, spot = self.liquidity(totals), self._quotes.spot
        return effective_metric(totals.numbers, *liquidity, self.precision, spot, weights, gaps)


def _weights_of(penalties: Penalties) -> tuple[np.void, np.ndarray]:
    """As `effective_metric` takes them."""
    weights = np.zeros(1, WEIGHTS)[0]
    weights["liquidity"] = 1.0 if penalties.liquidity is None else penalties.liquidity
    weights["covariance"], weights["gap"] = penalties.covariance or 0.0, penalties.gap or 0.0
    for name, weight in (penalties.controlled or {}).items():
        weights["controlled"][CONTROLLED.index(name)] = weight
    gaps = [(gap.weight, (gap.spot / 100, gap.vol, gap.rr, gap.bf)) for gap in penalties.gaps or ()]
    return weights, np.array(gaps, dtype=GAP)
