import pytest

from engine.core import Engine
from schemas.outputs import Alert
from schemas.settings import Settings
from tests.engine.core.events import feed, market, trade, vanilla, vol
from tests.engine.core.scene import of


@pytest.mark.parametrize(("spot_age", "waits"), [(60, False), (60.001, True)])
def test_a_surface_alerts_at_once_unless_spot_is_over_a_minute_old(spot_age, waits):
    outputs = feed(
        Engine(Settings()), [*market(), trade(0, vanilla(1.15, 30, notional=1e9)), vol(spot_age, 9)]
    )
    assert any(alert.kind == "exposure" for alert in of(Alert, outputs)) is not waits
