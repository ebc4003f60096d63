"""Real exports, against their own cells and against the same history prepared separately."""

import csv
import gzip
import json
import math
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.engine.files.support import clean, of_type
from tests.support import shared


def export(name):
    return shared(f"data/exports/{name}")


def cells(name, separator=","):
    return list(csv.reader(export(name).read_text().splitlines(), delimiter=separator))


@pytest.mark.parametrize(("pair", "dollar"), [("EURUSD", "domestic"), ("USDJPY", "foreign")])
def test_bloomberg_with_fred(pair, dollar):
    names = [f"{pair}.parquet", "DGS3MO.csv", "DGS6MO.csv", "DGS1.csv", "DGS2.csv"]
    ours = {(event["type"], event["ts"]): event for event in clean(*map(export, names))}
    assert len(ours) == 3 * 5132
    with gzip.open(shared(f"data/events/{pair.lower()}-2015-2025-daily.jsonl.gz")) as file:
        prepared = [json.loads(line) for line in file]
    assert len(prepared) > 8000
    for event in prepared:
        same = ours[event["type"], event["ts"]]
        assert same.get("mid") == event.get("mid")
        tenors = {quote["tenor"]: quote for quote in same.get("quotes", ())}
        for quote in event.get("quotes", ()):
            for name in quote.keys() & {"atm", "rr25", "bf25", dollar}:
                assert math.isclose(tenors[quote["tenor"]][name], quote[name], abs_tol=5.1e-5), event


def test_the_ecb_s_fixings_and_a_cross():
    events = clean(export("eurofxref-hist.zip"), pair="EURUSD")
    assert events[0] == {"type": "spot", "ts": "1999-01-04T13:15:00Z", "pair": "EURUSD", "mid": 1.1789}
    lira = {event["ts"][:10]: event["mid"] for event in clean(export("eurofxref-hist.zip"), pair="USDTRY")}
    prepared = of_type("spot", clean(shared("data/events/usdtry-2023-daily.jsonl")))
    assert [lira[event["ts"][:10]] for event in prepared] == pytest.approx(
        [e["mid"] for e in prepared], rel=1e-5
    )


@pytest.mark.parametrize(
    ("name", "options", "pair", "first", "header", "bid", "ask"),
    [
        ("histdata_ticks_EURUSD_202001.csv", {}, "EURUSD", "2020-01-01T22:00", 0, 1, 2),
        ("dukascopy_ticks_CADJPY_20120501.csv", {"zone": "UTC"}, "CADJPY", "2012-05-01T00:00", 1, 2, 1),
    ],
)
def test_ticks(name, options, pair, first, header, bid, ask):
    events = clean(export(name), **options)
    expected = [(pair, float(row[bid]), float(row[ask])) for row in cells(name)[header:]]
    assert [(event["pair"], event["bid"], event["ask"]) for event in events] == expected
    assert events[0]["ts"].startswith(first)


def test_histdata_s_bars():
    events = clean(export(name := "DAT_ASCII_EURUSD_M1_202504.csv"))
    minutes = {}
    for event in events:
        minute = datetime.fromisoformat(event["ts"]) - timedelta(hours=4)
        minutes.setdefault(f"{minute:%Y%m%d %H%M}00", []).append(event["mid"])
    rebuilt = {minute: [mids[0], max(mids), min(mids), mids[-1]] for minute, mids in minutes.items()}
    assert rebuilt == {row[0]: list(map(float, row[1:5])) for row in cells(name, ";")}


def test_metatrader_s_weeks_end_at_the_new_york_close():
    events = clean(export("mt5_bars_EURUSD_H1.csv"), zone="America/New_York+7")
    times = [datetime.fromisoformat(event["ts"]).astimezone(ZoneInfo("America/New_York")) for event in events]
    fridays = {ts.date(): f"{ts:%H:%M}" for ts in times if ts.weekday() == 4}
    assert len(fridays) == 25 and set(fridays.values()) == {"16:59"}


def test_strata_s_two_forms_agree(tmp_path):
    legs = clean(export("fx_single_barrier_option_trade.csv"), trade_time="2014-01-10")
    knock_in, knock_out = legs[0]["product"], legs[1]["product"]
    assert (knock_in["notional"], knock_in["right"], knock_in["style"]) == (-1e6, "call", "up-in")
    assert knock_in["strike"] == 1.1 and legs[0]["premium"] < 0 < knock_in["rebate"]
    # Its first and last rows are one trade, with one id: once as a dollar put, once by its legs.
    header, *rows = export("fx-option-alt.csv").read_text().splitlines()
    forms = []
    for kept in (rows[:4], rows[1:]):
        (tmp_path / "kept.csv").write_text("\n".join([header, *kept]))
        forms.append(clean(tmp_path / "kept.csv", trade_time="2014-01-10"))
    assert [trade["product"] for trade in forms[0][:3]] == [knock_in, knock_out, knock_out]
    assert forms[0][3:] == forms[1][3:]
    option = forms[0][3]
    assert (option["pair"], option["ts"][:10], option["product"]["right"]) == ("GBPUSD", "2016-12-06", "call")
    assert (option["product"]["notional"], option["product"]["strike"]) == (24000, 1.25)
