"""Each product's ladder, inside and beyond its barriers, against mpmath."""

import pytest

from engine.core import Engine
from engine.core.inquiry import Inquiry
from tests.engine.core.catalogue import barriers_of, catalogue, touched_value, untouched_value
from tests.engine.core.events import ONE_CLOCK, feed, market, settings_of, spot, trade

SPOT_MOVES, VOL_MOVES = [-6, -1, 2, 5], [0, 1.5]  # the outer spots are past the barriers


def check(events, mid, value):
    settings = settings_of(ONE_CLOCK)
    engine = Engine(settings)
    feed(engine, events)
    ladder = Inquiry(engine.snapshot(), settings, "EURUSD").ladder("b", SPOT_MOVES, VOL_MOVES)
    spots = [mid * (1 + move / 100) for move in SPOT_MOVES]
    assert ladder.spots == pytest.approx(spots)
    for row, move in zip(ladder.pnl, VOL_MOVES, strict=True):
        assert row == pytest.approx(
            [float(value(each, 8 + move) - value(mid, 8)) for each in spots], abs=1e-4
        )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", catalogue())
def test_a_ladder_touches_the_barriers_on_its_way(name, sign):
    product = catalogue(sign)[name]

    def value(mid, vol):
        touched = any(min(mid, 1.10) <= level <= max(mid, 1.10) for level in barriers_of(product))
        return (touched_value if touched else untouched_value)(product, mid, vol)

    check([*market(), trade(0, product)], 1.10, value)


@pytest.mark.parametrize("name", [name for name, each in catalogue().items() if 1.14 in barriers_of(each)])
def test_a_ladder_holds_what_an_earlier_touch_left(name):
    product = catalogue()[name]
    events = [*market(1.1399), trade(0, product), spot(0, 1.1401)]
    check(events, 1.1401, lambda mid, vol: touched_value(product, mid, vol))
