"""What products pay at expiry and at a touch, as their term sheets say."""

import pytest

from curvedgreeks.market import Market
from curvedgreeks.pricing import Barrier, Digital, DoubleTouch, Forward, Spot, Touch, Vanilla, greeks

OPTION = {"notional": 10, "strike": 1.10, "expiry": 0}
BINARY = {"payout": 10, "expiry": 0}
UP = {"direction": "up", "barrier": 1.20}


@pytest.mark.parametrize(
    ("product", "spot", "value", "delta"),
    [
        (Spot(notional=10, rate=1.10), 1.15, 0.5, 10),
        (Forward(**OPTION), 1.05, -0.5, 10),
        (Vanilla(**OPTION, right="call"), 1.15, 0.5, 10),
        (Vanilla(**OPTION, right="call"), 1.05, 0, 0),
        (Vanilla(**OPTION, right="put"), 1.05, 0.5, -10),
        (Vanilla(**OPTION, right="put"), 1.15, 0, 0),
        (Digital(**BINARY, right="call", strike=1.10), 1.15, 10, 0),
        (Digital(**BINARY, right="call", strike=1.10), 1.10, 0, 0),
        (Digital(**BINARY, right="put", strike=1.10, payout_in="foreign"), 1.05, 10.5, 10),
        (Barrier(**OPTION, right="call", style="up-in", barrier=1.20, rebate=0.01), 1.15, 0.1, 0),
        (Barrier(**OPTION, right="call", style="up-in", barrier=1.20, rebate=0.01), 1.20, 1, 10),
        (Barrier(**OPTION, right="call", style="up-out", barrier=1.20, rebate=0.01), 1.15, 0.5, 10),
        (Barrier(**OPTION, right="call", style="up-out", barrier=1.20, rebate=0.01), 1.20, 0.1, 0),
        (Touch(**BINARY, **UP, style="one-touch", paid="hit", payout_in="foreign"), 1.25, 12.5, 10),
        (Touch(**BINARY, **UP, style="no-touch"), 1.15, 10, 0),
        (Touch(**BINARY, **UP, style="no-touch"), 1.25, 0, 0),
    ],
)
def test_at_expiry(product, spot, value, delta):
    found = greeks(product, Market(spot=spot, vol=10, domestic=4, foreign=2))
    assert (found.value, found.delta) == pytest.approx((value, delta))


def test_a_knock_in_becomes_its_vanilla_and_pays_nothing_at_the_touch():
    knock_in = Barrier(**OPTION, right="put", style="down-in", barrier=1.05, rebate=0.01)
    assert knock_in.claim().after_touch() == (Vanilla(**OPTION, right="put").claim(), 0, 0)


def test_which_barrier_is_nearest():
    corridor = DoubleTouch(**BINARY, style="no-touch", lower=1.0, upper=1.2).claim()
    down, up = (
        Touch(**BINARY, style="no-touch", direction=direction, barrier=level).claim()
        for direction, level in (("down", 0.5), ("up", 3.0))
    )
    assert [corridor.nearest_barrier(spot) for spot in (1.09, 1.11)] == [1.0, 1.2]
    assert [claim.nearest_barrier(1.1) for claim in (down, up)] == [0.5, 3.0]
    assert corridor.has_barrier and down.has_barrier and up.has_barrier
    assert not Vanilla(**OPTION, right="call").claim().has_barrier
