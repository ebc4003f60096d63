"""Whether a `trade` or a `cancel` is news, given the versions that its trade has had. Writes nothing."""

from engine.core.books.book import Position, digest
from schemas import BadInput, limits
from schemas.inputs import Cancel, Trade


def amends(trade: Trade, position: Position) -> bool:
    """False for a repeat, or for a version that was overtaken. Raises `BadInput`."""
    record, version = position.record, trade.version
    if version in record.digests and record.digests[version] != digest(trade):
        reason = f"version {version} of this trade has other terms: amend it with a higher one"
        raise BadInput(reason, "conflict")
    if version in record.cancels and version not in record.digests:
        raise BadInput(f"version {version} of this trade is its cancellation", "conflict")
    if version <= max((record.trade.version, *record.cancels)):
        return False
    if len(record.digests) >= limits.VERSIONS:
        raise BadInput(f"the trade has reached the limit of {limits.VERSIONS:,} versions", "limit")
    return True


def cancels(event: Cancel, position: Position | None) -> bool:
    """False for a repeat. Raises `BadInput`."""
    if position is None:
        raise BadInput("there is no such trade to cancel in this book and pair", "conflict")
    record = position.record
    if record.cancelled:  # a later version still counts: it outranks trades that are yet to arrive
        return event.version is not None and event.version > max(record.cancels)
    if event.version in record.cancels:
        return False
    if event.version is None:  # one dated before the trade came back to life is the old one again
        return event.ts >= record.trade.ts or not record.cancels
    if event.version < record.trade.version:
        reason = f"it cancels version {event.version}, but the trade is at {record.trade.version}"
        raise BadInput(reason, "conflict")
    return True
