"""What every product has in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cache
from typing import ClassVar, Literal, get_args, get_origin

from curvedgreeks.pricing.claim import Claim

Right = Literal["call", "put"]
Currency = Literal["domestic", "foreign"]
SIDES = {"call": 1, "put": -1}
_LEVELS = ("strike", "barrier", "lower", "upper", "rate")


@dataclass(frozen=True, kw_only=True)
class Product(ABC):
    """Immutable terms. `expiry` is in years; notionals are foreign, and positive when long."""

    kind: ClassVar[str]
    expiry: float

    def __post_init__(self) -> None:
        for name, choices in _choices_by_field(self.__class__).items():
            value = getattr(self, name)
            if choices:
                if value not in choices:
                    raise ValueError(f"{name} is {value!r}, not one of {', '.join(choices)}")
            elif not math.isfinite(value) or (value <= 0 and name in _LEVELS):
                raise ValueError(f"{name} cannot be {value!r}")
        if self.expiry < 0:
            raise ValueError(f"expiry cannot be {self.expiry!r}")
        if getattr(self, "lower", 0.0) >= getattr(self, "upper", 1.0):
            raise ValueError("lower must be below upper")

    @abstractmethod
    def claim(self) -> Claim:
        """The payoff, as if no barrier had been touched."""


@cache
def _choices_by_field(product: type) -> dict[str, tuple[str, ...]]:
    """The words that each field may be. A number has none."""
    return {
        each.name: get_args(each.type) if get_origin(each.type) is Literal else () for each in fields(product)
    }


def payment(payout: float, currency: Currency) -> Claim:
    return Claim(payout, asset=1.0) if currency == "foreign" else Claim(payout, cash=1.0)


def option(notional: float, right: Right, strike: float) -> Claim:
    side = SIDES[right]
    return Claim(notional, side, -side * strike, side, strike)
