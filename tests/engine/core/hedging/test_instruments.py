"""The widths and clips that a pair gets when the settings give none, against the table in docs/conventions.md."""

import pytest

from tests.engine.core.events import fold, last, market, spot, trade, vanilla


@pytest.mark.parametrize(
    ("pair", "mid", "pip", "basis_points", "spot_clip", "vol_points", "option_clip"),
    [
        ("EURUSD", 1.1, 1e-4, 0.5, 5e6, 0.2, 25e6),
        ("USDJPY", 150, 0.01, 0.5, 5e6, 0.2, 25e6),
        ("EURGBP", 0.85, 1e-4, 1.5, 3e6, 0.3, 15e6),
        ("XAUUSD", 2900, 0.01, 2, 2e3, 0.5, 1e4),
        ("USDMXN", 20, 1e-4, 5, 1e6, 1.0, 5e6),
    ],
)
def test_the_defaults_cost_what_the_table_would(
    pair, mid, pip, basis_points, spot_clip, vol_points, option_clip
):
    deal = trade(0, vanilla(1.05 * mid, notional=spot_clip), pair=pair)
    events = [*market(mid * 0.999, pair=pair), deal, spot(1, mid, pair=pair)]
    instruments = [
        {"kind": "spot", "width_pips": basis_points * 1e-4 * mid / pip, "clip": spot_clip},
        {"kind": "straddle", "width_vol": vol_points, "clip": option_clip},
    ]
    default, given = (
        last(fold(events, exact=True, pairs={pair: table}), "risk")
        for table in ({}, {"hedging": {"instruments": instruments}})
    )
    assert default["cost"] == pytest.approx(given["cost"], rel=1e-9)
    one_clip = basis_points * 1e-4 * mid / 2 * spot_clip
    assert default["triggers"]["liquidity"]["threshold"] == pytest.approx(one_clip)
