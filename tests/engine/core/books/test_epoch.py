"""Many systems write a missing date as the start of 1970."""

import pytest

from tests.engine.core.events import fold, market, of, trade, vanilla

SPOT_DEAL = {"kind": "spot", "notional": 1e6, "rate": 1.1}


@pytest.mark.parametrize("expiry", ["1970-01-01T00:00:00Z", "1970-01-01T00:00:00+01:00", "1970-01-01"])
@pytest.mark.parametrize("earlier", [[], [trade(0, SPOT_DEAL)]], ids=["new", "amending a spot deal"])
def test_an_option_that_expires_then_is_rejected(expiry, earlier):
    put = vanilla(1.05, right="put") | {"expiry": expiry}
    (rejected,) = of(fold([*market(), *earlier, trade(1, put, version=2)]), "rejected")
    assert "it had expired" in rejected["reason"]
