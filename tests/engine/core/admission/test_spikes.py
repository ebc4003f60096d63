"""Spots that jump, on both sides of each edge that docs/method.md gives."""

import math

import pytest

from tests.engine.core.events import DAY, event, fold, market, of, spot, trade, vanilla, vol

HOUR = 3600


def moved(seconds, log_move):
    return spot(seconds, 1.1 * math.exp(log_move))


def ten_sigmas(atm, hours):
    return 10 * atm / 100 * math.sqrt((hours + 2) / (365 * 24))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("before", "hours", "allowed"),
    [
        (market(), 0, ten_sigmas(8, 0)),
        (market(), 6, ten_sigmas(8, 6)),
        (market(), 6 * 24, ten_sigmas(8, 4 * 24)),
        (market(atm=2), 0, 0.005),
        ([*market(), vol(0, 20, tenor="1W"), vol(0, 9, tenor="1M")], 0, ten_sigmas(20, 0)),
        ([*market(), vol(0, 4, tenor="1W"), vol(0, 8, tenor="3M")], 0, ten_sigmas(8, 0)),
    ],
    ids=["at once", "hours later", "over a weekend", "low vol", "high front", "low front"],
)
def test_a_spot_is_held_only_beyond_what_the_vol_allows(before, hours, allowed, sign):
    within, beyond = (fold([*before, moved(hours * HOUR, sign * allowed * k)]) for k in (0.999, 1.001))
    (alert,) = of(beyond, "spike")
    assert not of(within, "spike")
    assert (alert["value"], alert["threshold"]) == pytest.approx((1.001 * allowed, allowed), rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("jump", "later", "is_applied"),
    [
        (0.04, [0.0101], True),
        (0.04, [0.0099], False),
        (0.04, [-0.011], False),
        (0.04, [0.0], False),
        (0.10, [0.013], True),  # under a quarter, but itself more than the vol allows
        (0.10, [0.012], False),
        (0.04, [0.28], True),
        (0.04, [0.30], False),  # another market altogether
        (0.04, [0.2, 0.4], True),
        (0.04, [0.04, 0.001], False),
        (0.04, [0.04, -0.04], True),
    ],
)
def test_what_confirms_a_jump(jump, later, is_applied, sign):
    quotes = [moved(n, sign * move) for n, move in enumerate((jump, *later), 1)]
    risks = of(fold([*market(), trade(0, vanilla()), *quotes]), "risk")
    applied = [risk["state"]["spot"] for risk in risks if risk["ts"].endswith(":01Z")]
    assert applied == [quotes[0]["mid"]] * is_applied


@pytest.mark.parametrize(("seconds", "is_given_up"), [(31, False), (31.001, True)])
def test_a_lone_jump_is_waited_on_for_thirty_seconds(seconds, is_given_up):
    outputs = fold([*market(), moved(1, 0.04), event("clock", seconds), moved(32, 0.04)])
    assert [message["code"] for message in of(outputs, "rejected")] == ["spike"] * is_given_up


def test_a_wild_date_does_not_make_a_wild_quote_look_ordinary():
    """Over a century the vol would allow the third quote, and so make it evidence that the feed had recovered."""
    quotes = [moved(1, 0.3), moved(2, 0.3), moved(36_500 * DAY, -0.3), moved(3, 0.3)]
    assert [message["code"] for message in of(fold([*market(), *quotes]), "rejected")] == ["future"]
