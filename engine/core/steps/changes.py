"""What has changed since the gauges were last brought up to date."""

from engine.core.books.changes import TradeChange
from engine.core.market.moved import Moved

Changes = list[Moved | TradeChange]


def market_move(changes: Changes) -> Moved | None:
    """All the moves among `changes`, as one."""
    moves = [change for change in changes if isinstance(change, Moved)]
    return Moved(costs=any(move.costs for move in moves)) if moves else None


def of_trades(changes: Changes) -> list[TradeChange]:
    return [change for change in changes if not isinstance(change, Moved)]
