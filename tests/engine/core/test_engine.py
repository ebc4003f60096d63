"""What the engine tells the service around it, also after ticks that it has only noted."""

import pytest

from engine.core import Engine
from schemas.settings import Settings
from tests.engine.core.events import START, feed, fold, last, rates, spot, trade, vanilla, vol

EVENTS = [
    rates(0, 4, 2),
    vol(1, 8),
    spot(2, 1.1),
    trade(2, vanilla()),
    spot(2.1, 1.1),
    spot(2.2, 1.10002),
    spot(2.3, 1.10004),
]


def test_quote_times_are_each_pairs_latest_of_the_types_that_it_has_had():
    engine = Engine(Settings())
    feed(engine, [*EVENTS, spot(5, 150, pair="USDJPY"), spot(6, 150, pair="USDJPY")])
    seconds = {key: at - START.timestamp() for key, at in engine.quote_times().items()}
    expected = {("EURUSD", "rates"): 0, ("EURUSD", "vol"): 1, ("EURUSD", "spot"): 2.3, ("USDJPY", "spot"): 6}
    assert seconds == pytest.approx(expected, abs=1e-6)


def test_readings_are_those_that_a_risk_message_would_have():
    engine = Engine(Settings())
    feed(engine, EVENTS)
    (desk,) = engine.desks()
    readings, triggers = desk.readings("b"), last(fold(EVENTS, {}, exact=True), "risk")["triggers"]
    assert {kind: readings[kind] for kind in triggers} == pytest.approx(
        {kind: trigger["value"] for kind, trigger in triggers.items()}, rel=1e-3
    )
    assert desk.readings("nobody") is None
