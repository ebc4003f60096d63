"""What it would cost to flatten books or trades, alone and netted."""

from curvedgreeks._compile import Floats
from curvedgreeks.cost import net_costs
from engine.core.hedging.hedges import Hedges
from engine.core.risk.totals import Totals, exposures
from schemas.inquiries import Crossing


def flatten_cost(totals: Totals, hedges: Hedges) -> float:
    return hedges.impact().cost(_flattening(totals, hedges))


def cost_shares(parts: list[Totals], hedges: Hedges) -> list[float]:
    """Each part's share of the cost of flattening them all together."""
    shares: list[float] = net_costs(
        [_flattening(each, hedges) for each in parts], hedges.impact()
    ).shares.tolist()
    return shares


def crossing(books: dict[str, Totals], hedges: Hedges) -> Crossing:
    """What books save by trading with each other first."""
    if not books:
        return Crossing({}, {}, 0.0, 0.0)
    trades = [_flattening(totals, hedges) for totals in books.values()]
    cost, shares, standalone, saving = net_costs(trades, hedges.impact())
    alone, netted = (dict(zip(books, each.tolist(), strict=True)) for each in (standalone, shares))
    return Crossing(alone, netted, cost, saving)


def _flattening(totals: Totals, hedges: Hedges) -> Floats:
    held, _, _ = exposures(totals.numbers, len(hedges.costs.metric))
    sizes, _ = hedges.trade(-held)
    return sizes
