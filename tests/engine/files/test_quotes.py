"""Bars, surfaces and rates."""

import math

import pytest
import QuantLib as ql

from engine.core import Engine
from engine.files import InputError, read_events
from schemas.outputs import Alert, Rejected
from schemas.settings import Settings
from tests.engine.files.support import clean, of_type, read, saved

BARS = "time,pair,open,high,low,close\n"
SURFACES = {
    "tickers": "Dates,EURUSD Curncy,EURUSD12M Curncy,EURUSDV1Y Curncy,EURUSD25R1Y Curncy,EURUSD25B1Y Curncy\n"
    "2025-03-04,1.06,190,7.5,-0.6,0.25\n",
    "with fields": ",EURUSD Curncy,EUR12M Curncy,EURUSDV1Y BGN Curncy,EURUSD25R1Y Curncy,EURUSD25B1Y Curncy\n"
    "Dates,PX_LAST,PX_LAST,PX_LAST,PX_LAST,PX_LAST\n2025-03-04,1.06,190,7.5,-0.6,0.25\n",
    "tenor columns": "Date,Pair,Spot,1Y Fwd Pts,ATM 1Y,1Y 25D RR,1Y 25D BF\n2025-03-04,EURUSD,1.06,190,7.5,-0.6,0.25\n",
    "tenor rows": "Date,Pair,Tenor,Spot,Points,ATM (%),25D RR,25D BF\n2025-03-04,EURUSD,12M,1.06,190,7.5,-0.6,0.25\n",
    "ticker rows": "date,ticker,px_last\n2025-03-04,EURUSD Curncy,1.06\n2025-03-04,EURUSD12M Curncy,190\n"
    "2025-03-04,EURUSDV1Y Curncy,7.5\n2025-03-04,EURUSD25R1Y Curncy,-0.6\n2025-03-04,EURUSD25B1Y Curncy,0.25\n",
}


@pytest.mark.parametrize("layout", SURFACES)
def test_a_day_is_rates_vol_and_spot_at_the_close(layout, tmp_path):
    at = {"ts": "2025-03-04T21:59:00Z", "pair": "EURUSD"}
    assert clean(saved(tmp_path, SURFACES[layout]), rates={"USD": 4.0}) == [
        {"type": "rates", **at, "quotes": [{"tenor": "1Y", "domestic": 4, "forward_points": 190}]},
        {"type": "vol", **at, "quotes": [{"tenor": "1Y", "atm": 7.5, "rr25": -0.6, "bf25": 0.25}]},
        {"type": "spot", **at, "mid": 1.06},
    ]


def test_a_bad_or_missing_tenor_costs_no_other(tmp_path, caplog):
    rows = ["1W,0.08,0,0,4", "1M,8,,0.2,0", "2M,8,-0.5,0.2,35", "2M,9,-0.5,0.2,35", "3M,8,30,0.2,50"]
    path = saved(tmp_path, "date,tenor,atm,rr,bf,points\n" + "".join(f"2025-03-04,{row}\n" for row in rows))
    (rates, vol), bad = read(path, pair="EURUSD", rates={"EUR": 2.0})
    assert [(quote["tenor"], quote["foreign"]) for quote in rates["quotes"]] == [
        ("1W", 2),
        ("2M", 2),
        ("3M", 2),
    ]
    assert vol["quotes"] == [{"tenor": "2M", "atm": 8, "rr25": -0.5, "bf25": 0.2}]
    assert sorted(row for row, _ in bad) == [2, 5, 6] and "2 quotes were left out" in caplog.text


def test_a_column_of_dates_for_each_ticker_is_refused(tmp_path):
    with pytest.raises(InputError, match="one column of dates"):
        read(saved(tmp_path, ",EURUSD Curncy,,USDJPY Curncy\n2025-03-04,1.06,2025-03-05,150\n"))


def test_rates_are_those_last_known_and_a_long_gap_is_reported(tmp_path):
    days = ["2025-03-03", "2025-03-04", "2025-03-05", "2025-04-01"]
    points = saved(tmp_path, "date,USDJPY3M Curncy\n" + "".join(f"{day},-150\n" for day in days))
    fred = saved(tmp_path, "DATE,DGS3MO\n2025-03-03,4\n2025-03-04,.\n2025-03-05,5\n", "fred.csv")
    events, [(row, reason)] = read(points, fred)
    expected = [200 * math.log(growth) for growth in (1.02, 1.02, 1.025)]
    assert [event["quotes"][0]["foreign"] for event in events] == pytest.approx(expected)
    assert row == 5 and "--rate USD" in reason
    assert clean(points, fred, rates={"USD": 3.0})[-1]["quotes"][0]["foreign"] == 3


def test_treasury_yields_reprice_their_own_bond_at_par(tmp_path):
    tenors = ["6M", "1Y", "2Y"]
    points = saved(tmp_path, f"date,{','.join(f'EURUSD{t}' for t in tenors)}\n2025-03-04,90,190,380\n")
    fred = saved(tmp_path, "observation_date,DGS6MO,DGS1,DGS2\n2025-03-04,1,2,6\n", "fred.csv")
    half, one, two = (quote["domestic"] / 100 for quote in clean(points, fred)[0]["quotes"])
    discounts = [math.exp(-half / 2), math.exp(-one)]
    assert discounts == pytest.approx([1 / 1.005, 1 / 1.01**2])
    discounts += [(1 - 0.02 * sum(discounts)) / 1.02, math.exp(-2 * two)]  # 18 months is at par at 4%
    assert 0.03 * sum(discounts) + discounts[-1] == pytest.approx(1, abs=1e-10)


def test_vols_with_no_forward_points_take_both_currencies_rates(tmp_path):
    vols = saved(tmp_path, "date,pair,tenor,atm,rr,bf\n2025-03-04,EURUSD,1M,8,0,0\n")
    euribor = saved(tmp_path, "date,EUR001Y\n2025-03-04,2.5\n", "euribor.csv")
    (rates,) = of_type("rates", clean(vols, euribor, series="EUR:1Y:act/360", rates={"USD": 4.0}))
    start = ql.Date(4, 3, 2025)
    simple = ql.InterestRate(0.025, ql.Actual360(), ql.Simple, ql.Annual)
    foreign = simple.equivalentRate(ql.Actual365Fixed(), ql.Continuous, ql.Annual, start, start + 365).rate()
    assert rates["quotes"] == [{"tenor": "1Y", "domestic": 4, "foreign": pytest.approx(100 * foreign)}]
    assert of_type("rates", clean(vols, rates={"USD": 4.0})) == []


def test_only_a_bar_s_open_is_known_before_its_end(tmp_path):
    rows = [f"2025-03-04T{hour}:00Z,EURUSD,1.101,1.103,1.1,1.1025\n" for hour in ("09", "10", "11", "15")]
    events = clean(saved(tmp_path, BARS + "".join(rows)))
    assert [(event["ts"][11:-1], event["mid"]) for event in events[8:13]] == [
        ("11:00:00", 1.101), ("11:59:59.999000", 1.1), ("11:59:59.999000", 1.103), ("11:59:59.999000", 1.1025),
        ("15:00:00", 1.101),
    ]  # fmt: skip


@pytest.mark.parametrize(("high", "touched", "rejected"), [(1.13, {"up", "down"}, 0), (11.3, {"down"}, 1)])
def test_a_wide_bar_reaches_barriers_on_both_sides_but_a_mistyped_one_does_not(
    high, touched, rejected, tmp_path
):
    files = {
        "market": "date,pair,tenor,spot,atm,rr,bf,domestic,foreign\n2025-03-03,EURUSD,3M,1.1,6,0,0,4,2\n",
        "book": "id,date,pair,product,barrier,payout,expiry\nup,2025-03-03,EURUSD,OT up,1.13,1m,2025-06-03\n"
        "down,2025-03-03,EURUSD,OT down,1.08,1m,2025-06-03\nfar,2025-03-03,EURUSD,OT up,1.131,1m,2025-06-03\n",
        "bars": f"{BARS}2025-03-04,EURUSD,1.1,{high},1.08,1.085\n2025-03-05,EURUSD,1.085,1.09,1.082,1.085\n",
    }
    engine = Engine(Settings())
    for event, origin in read_events(
        [saved(tmp_path, text, name) for name, text in files.items()], Settings()
    ):
        engine.apply(event, origin)
    outputs = engine.take()
    assert {m.trade_id for m in outputs if type(m) is Alert and m.kind == "barrier"} == touched
    assert sum(type(m) is Rejected for m in outputs) == rejected


def test_a_bar_that_cannot_be_is_refused_whole(tmp_path):
    events, [(row, reason)] = read(saved(tmp_path, f"{BARS}2025-03-04,EURUSD,1.1,1.09,1.08,1.085\n"))
    assert (events, row) == ([], 2) and "between its low and high" in reason
