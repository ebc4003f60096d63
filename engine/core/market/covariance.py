"""Ξ, the covariance of (ln S, σ, RR, BF), sampled on a fixed grid of event time."""

import math

import numpy as np
from msgspec import field

from curvedgreeks._compile import Floats
from curvedgreeks.geometry.matrices import inverse
from curvedgreeks.market.clock import DAY_US, SECOND_US
from engine.core.market.hours import OPEN_DAYS_A_YEAR, is_open, week_start
from engine.core.market.moved import Moved
from engine.core.market.quotes import Quotes
from engine.core.record import Record, Time

GRID_US = 300 * SECOND_US
_HALF_LIFE_DAYS = 5.0
_PRIOR_DAYS = 1.0  # the prior counts as this much data
_PRIOR_SHARES = (0.01, 1.0, 0.3, 0.1)  # the prior's yearly standard deviations, per vol point of ATM


class CovarianceRecord(Record):
    """The last sample; the decayed sum of the products of moves (4×4, by rows); the days that it covers."""

    sampled_at: Time = -1
    sample: list[float] = field(default_factory=list)
    products: list[float] = field(default_factory=lambda: [0.0] * 16)
    days: float = 0.0


class Covariance:
    """Owns the history of the market's moves. It changes only at grid times, and only after a fresh spot."""

    def __init__(self, record: CovarianceRecord, quotes: Quotes) -> None:
        self.record, self._quotes = record, quotes
        self._precision_of: tuple[object, ...] = ()
        self._precision: Floats = np.empty((0, 0))

    @property
    def next_sample(self) -> int:
        """The first grid time after the latest spot."""
        return (self._quotes.spot_at // GRID_US + 1) * GRID_US

    def is_due(self, now: int) -> bool:
        return self.record.sampled_at < self.next_sample <= now

    def sample(self) -> Moved:
        """Take in the state at the grid time that is due. A step over a weekend says nothing of an open market."""
        record, at = self.record, self.next_sample
        state = [math.log(self._quotes.spot), *self._quotes.smile]
        if record.sample and is_open(at - 1) and record.sampled_at > week_start(at - 1):
            days = (at - record.sampled_at) / DAY_US
            move, kept = np.subtract(state, record.sample), 0.5 ** (days / _HALF_LIFE_DAYS)
            record.products = (kept * np.array(record.products) + np.outer(move, move).ravel()).tolist()
            record.days = kept * record.days + days
        record.sampled_at, record.sample = at, state
        return Moved()

    def shift_smile(self, shift: Floats) -> None:
        """New settings read ATM, RR and BF differently by `shift`, which is not a move."""
        if self.record.sample:
            log_spot, *smile = self.record.sample
            self.record.sample = [log_spot, *(smile + shift).tolist()]

    def precision(self, horizon_days: float, factors: int) -> Floats:
        """Ξ⁻¹ over the horizon, shrunk toward a prior from the ATM vol."""
        record, vol = self.record, self._quotes.smile.atm
        if (inputs := (record.sampled_at, vol, horizon_days, factors)) != self._precision_of:
            products = np.array(record.products).reshape(4, 4)[:factors, :factors].copy()
            for i, share in enumerate(_PRIOR_SHARES[:factors]):
                products[i, i] += (share * vol) ** 2 * _PRIOR_DAYS / OPEN_DAYS_A_YEAR
            self._precision = inverse(products * (horizon_days / (record.days + _PRIOR_DAYS)))
            self._precision_of = inputs
        return self._precision
