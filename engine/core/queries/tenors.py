"""A book's risk by quoted tenor."""

import numpy as np

from curvedgreeks.market.clock import YEAR_US, Clock
from curvedgreeks.market.interpolation import ATM, WEIGHTED, average, blend
from engine.core.books.book import Book
from engine.core.market.surface import Surface
from engine.core.risk.slices import Slices
from engine.core.risk.totals import BF_RISK, RR_RISK, VEGA
from schemas.inquiries import TenorRisk


def tenor_risk(book: Book, slices: Slices, surface: Surface, clock: Clock) -> list[TenorRisk]:
    """Each expiry's risk goes to the two tenors around it, as the interpolation weighs them."""
    nodes = surface.nodes
    vegas, shapes = np.zeros((len(nodes), 2)), np.zeros((len(nodes), 2))
    for position in book.positions.values():
        if position.payoff is None:
            continue
        totals = slices.trade_totals(position)
        own_vegas = np.array([totals.baseline(VEGA), totals.mark(VEGA)])
        own_shapes = np.array([totals.mark(RR_RISK), totals.mark(BF_RISK)])
        weighted = (clock.weighted(position.cut) - surface.at_weighted) / YEAR_US
        mix = blend(nodes, (position.cut - surface.at) / YEAR_US, weighted, WEIGHTED)
        for node, weight in ((mix.first, mix.early), (mix.second, mix.late)):
            share = weight / (mix.early + mix.late)
            vegas[node] += (
                share * nodes[node, ATM] / average(nodes, mix, ATM) * own_vegas
            )  # ATM blends as variance
            shapes[node] += share * own_shapes
    rows = zip(surface.tenors, vegas.tolist(), shapes.tolist(), strict=True)
    return [TenorRisk(tenor, *vega, *shape) for tenor, vega, shape in rows]
