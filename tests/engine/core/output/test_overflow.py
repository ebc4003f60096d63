"""A book whose numbers are not finite. The built-in pricer is hard to overflow, so this one does it on cue."""

import math

import pytest

from curvedgreeks.pricing.polynomial import SPOT
from engine.core import Engine
from engine.core.inquiry import Inquiry
from engine.pricers.vanna_volga import VannaVolga
from schemas import BadInput
from schemas.outputs import Alert, Risk
from tests.engine.core.events import ONE_CLOCK, feed, market, settings_of, spot, trade, vanilla
from tests.engine.core.scene import of

SETTINGS = settings_of(ONE_CLOCK)
SAFE = {"kind": "spot", "notional": 1e6, "rate": 1.1}


@pytest.mark.parametrize("number", [math.inf, -math.inf, math.nan])
def test_it_is_withheld_with_one_alert_and_comes_back_even_across_a_restart(number):
    class Overflowing(VannaVolga):
        def expand(self, batch, point, depth, out, rows):
            caveats = super().expand(batch, point, depth, out, rows)
            if point[SPOT] > 1.105:
                out[rows] = number
            return caveats

    options = {"exact": True, "pricer": lambda pair, settings, conventions: Overflowing(conventions, "none")}
    engine = Engine(SETTINGS, **options)
    before = feed(engine, [*market(), trade(0, vanilla()), trade(0, SAFE, book="safe")])
    during = feed(engine, [spot(1, 1.106), spot(2, 1.107)])
    assert [risk.book for risk in of(Risk, during)] == ["safe"] * 2
    assert [alert.book for alert in of(Alert, during) if alert.kind == "unpriced"] == ["b"]
    with pytest.raises(BadInput, match="overflow"):
        Inquiry(engine.snapshot(), SETTINGS, "EURUSD", **options).greeks("b")

    restored = Engine.restore(engine.snapshot(), SETTINGS, **options)
    after, resumed = (feed(each, [spot(3, 1.1), spot(4, 1.106)]) for each in (engine, restored))
    assert resumed == after
    assert of(Risk, after)[0].greeks.delta == pytest.approx(of(Risk, before)[0].greeks.delta)
    assert [alert.book for alert in of(Alert, after) if alert.kind == "unpriced"] == ["b"]
