"""When the market is open: from 17:00 in New York on Sunday to the same time on Friday."""

from datetime import timedelta

from curvedgreeks.market.clock import day_end, market_day

OPEN_DAYS_A_YEAR = 260


def is_open(at: int) -> bool:
    return market_day(at).weekday() < 5


def week_start(at: int) -> int:
    """When the market last opened."""
    day = market_day(at)
    return day_end(day - timedelta(day.weekday() + 1))
