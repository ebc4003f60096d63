"""A regime takes effect at once, whether a message or the schedule brings it, and though no quote has moved."""

import pytest

from tests.engine.core.events import at, event, fold, last, market, of, spot, trade, vanilla

BOOK = [*market(), trade(0, vanilla(days=0.5)), spot(1, 1.1005)]
WINDOW = [{"regime": "event", "start": at(1.01), "end": at(9)}]
WAYS = {
    "message": (event("regime", 1.01, name="event"), []),
    "schedule": (spot(1.01, 1.1005), WINDOW),
}


def switched(way, regime):
    bringer, schedule = WAYS[way]
    return fold([*BOOK, bringer], regimes={"event": regime}, schedule=schedule)


@pytest.mark.parametrize("way", WAYS)
def test_the_frozen_metric_is_measured_under_the_new_penalties(way):
    risk = last(switched(way, {"penalties": {"liquidity": 4.0}, "triggers": {"effective_cost": 1e9}}), "risk")
    expected = 4 * risk["liquidity"]["g"][0][0] * 0.0005**2 / 2
    assert risk["triggers"]["effective"]["value"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("way", WAYS)
def test_a_strike_that_has_become_large_is_warned_of(way):
    (alert,) = of(switched(way, {"triggers": {"near_strike_notional": 5e6}}), "near-strike")
    assert (alert["ts"], alert["threshold"]) == ("2025-03-04T15:00:01.010000Z", 5e6)
