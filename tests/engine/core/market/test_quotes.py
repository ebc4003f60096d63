"""How quotes are dated and read, for pairs other than the majors too."""

import math
from datetime import timedelta

import pytest
import QuantLib as ql

from tests.engine.core.events import (
    DAY,
    START,
    event,
    fold,
    last,
    market,
    of,
    rates,
    spot,
    trade,
    vanilla,
    vol,
)


def forward_mark(pair, mid, seconds, tenor, points, strike, expiry):
    quote = {"tenor": tenor, "foreign": 4.0, "forward_points": points}
    deal = {"kind": "forward", "notional": 1e8, "strike": strike, "expiry": expiry}
    events = [
        spot(seconds, mid, pair=pair),
        event("rates", seconds, pair, quotes=[quote]),
        vol(seconds, 12, pair=pair),
        trade(seconds, deal, pair=pair),
    ]
    return last(fold(events, {}), "risk")["value"]


def test_one_week_points_run_from_spot_to_a_week_later():
    # Dealt on 13 March 2025: spot is the 17th and 1W the 24th. A 1W option delivers on the 25th, after a holiday.
    assert forward_mark("USDZAR", 18.0, 9 * DAY, "1W", 120, 18.012, "2025-03-19") == pytest.approx(
        0, abs=1e-3
    )


def test_overnight_points_are_one_night_s_even_when_spot_jumps_a_weekend():
    # On a Thursday, spot is Friday and the next delivery Monday: three nights at the same rate.
    outright = 36.0 * (1 + 0.04 / 36.0) ** 3
    assert forward_mark("USDTRY", 36.0, 2 * DAY, "ON", 400, outright, "2025-03-07") == pytest.approx(
        0, abs=1e-3
    )


@pytest.mark.parametrize("hours", [-14, 0, 6.9])
@pytest.mark.parametrize(("tenor", "days"), [("ON", 1), ("1W", 7)])
def test_with_whole_days_a_quote_is_worth_the_same_all_day(hours, tenor, days):
    now, expiry = hours * 3600, (START.date() + timedelta(days)).isoformat()
    events = [
        rates(now, 0, 0),
        vol(now, 10, tenor=tenor),
        spot(now, 1.1),
        trade(now, vanilla() | {"expiry": expiry}),
    ]
    value = last(fold(events, {"pairs": {"EURUSD": {"whole_days": True}}}), "risk")["value"]
    assert value == pytest.approx(
        1e7 * ql.blackFormula(ql.Option.Call, 1.1, 1.1, 0.1 * math.sqrt(days / 365))
    )


def test_a_tenor_left_behind_by_the_others_is_flagged():
    opening = [*market(), vol(0, 9, tenor="1W"), trade(0, vanilla())]
    assert not last(fold([*opening, vol(DAY, 8)], {}), "risk").get("flags")
    (flag,) = last(fold([*opening, vol(2 * DAY, 8)], {}), "risk")["flags"]
    assert "quotes for 1W are stale" in flag


@pytest.mark.parametrize(("atm", "alerts"), [(80, 1), (0.8, 1), (24, 0)])
def test_a_vol_with_a_slipped_point_is_used_and_announced(atm, alerts):
    outputs = fold([*market(), trade(0, vanilla()), vol(1, atm)])
    assert (len(of(outputs, "surface")), last(outputs, "risk")["state"]["vol"]) == (alerts, atm)


@pytest.mark.parametrize(
    ("pair", "atm", "good"), [("EURDKK", 0.25, True), ("EURDKK", 0.004, False), ("USDTRY", 0.25, False)]
)
def test_only_a_peg_can_have_a_vol_this_low(pair, atm, good):
    assert bool(of(fold([vol(0, atm, pair=pair)]), "rejected")) != good


def test_gold_s_default_threshold_is_of_a_desk_s_size():
    events = [*market(2900, 15, pair="XAUUSD"), trade(0, vanilla(2900, notional=1e4), pair="XAUUSD")]
    assert 100 < last(fold(events, {}), "risk")["triggers"]["liquidity"]["threshold"] < 2000


def test_10_delta_strangles_that_no_smile_fits_are_left_out_and_flagged():
    def risk(**wings):
        events = [*market(1.1, 10, -4.5, 0.3), trade(0, vanilla(1.0, right="put"))]
        events[1]["quotes"][0] |= wings
        return last(fold(events, {"pairs": {"EURUSD": {"butterfly": "broker"}}}), "risk")

    winged = risk(rr10=-8.5, bf10=1.05)
    assert winged["value"] == pytest.approx(risk()["value"]) and "no wings" in winged["flags"][-1]


@pytest.mark.parametrize(
    ("levels", "wings", "quoted", "read_as", "flag"),
    [
        ((10, -4.5, 0.3), {"rr10": -8.5, "bf10": 1.05}, {"butterfly": "broker"}, {}, "no wings"),
        ((20, 3, 1, 150, 150), {}, {"delta": "spot"}, {"delta": "forward"}, "no strike for a delta"),
    ],
)
def test_hedges_are_read_from_the_smile_that_the_marks_fall_back_to(levels, wings, quoted, read_as, flag):
    def risk(wings, conventions):
        events = [*market(1.1, *levels), trade(0, vanilla(1.0, right="put")), spot(9, 1.102)]
        events[1]["quotes"][0] |= wings
        pair = conventions | {"hedging": {"tenor": "1Y", "automatic": ["hedged"]}}
        return last(fold(events, {"engine": {"state": "spot-vol-rr-bf"}, "pairs": {"EURUSD": pair}}), "risk")

    fallen, plain = risk(wings, quoted), risk({}, quoted | read_as)
    assert any(flag in text for text in fallen["flags"])
    assert [leg["size"] for leg in fallen["hedge"]] == pytest.approx([leg["size"] for leg in plain["hedge"]])
    assert fallen["paper_hedge"] == pytest.approx(plain["paper_hedge"])
