"""No message may hold a NaN or an infinity."""

import math


class NotFinite(ArithmeticError):
    """A number overflowed, so the message cannot be sent."""


def require_finite(*numbers: float) -> None:
    if not math.isfinite(sum(numbers)):
        raise NotFinite
