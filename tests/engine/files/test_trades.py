"""A sheet's words become the contract's products, or are refused by name."""

import json

import openpyxl
import pytest

from engine.core import Engine
from engine.files import read_events
from schemas.outputs import Pnl, Risk
from schemas.settings import Settings
from tests.engine.files.support import clean, read, saved

USUAL = {
    "Trade Date": "2025-03-04",
    "Pair": "EURUSD",
    "Notional": "10m",
    "Strike": "1.25",
    "Expiry": "2025-06-03",
}
CALL = {"kind": "vanilla", "notional": 1e7, "right": "call", "strike": 1.25, "expiry": "2025-06-03"}
KNOCK_OUT = CALL | {"kind": "barrier", "style": "up-out", "barrier": 1.3, "rebate": 0, "touched": False}
BINARY = {"payout": 1e6, "payout_in": "domestic", "expiry": "2025-06-03"}


def sheet(folder, cells):
    row = USUAL | dict(cell.split("=") for cell in cells.split(";"))
    return saved(folder, f"{','.join(row)}\n{','.join(row.values())}\n")


@pytest.mark.parametrize(
    ("cells", "product"),
    [
        ("Type=C", CALL),
        ("Type=European Call;Direction=Short", CALL | {"notional": -1e7}),
        ("Type=USD put", CALL),
        ("Type=EUR Call/USD Put;B/S=S;Notional=(10m)", CALL | {"notional": -1e7}),
        ("Type=call;Notional=12.5m;Ccy=USD", CALL),
        ("Type=call;Cut=TOK", CALL | {"expiry": "2025-06-03T06:00:00+00:00"}),
        ("Type=call;Expiry Time=11:00;Expiry Zone=Europe/London", CALL | {"expiry": "2025-06-03T10:00:00+00:00"}),
        ("Product=Up-and-Out Call;Barrier=1.3", KNOCK_OUT),
        ("Product=RKO;Right=call;Barrier=1.3;Barrier Type=American", KNOCK_OUT),
        ("Product=KnockOut;Right=call;Direction=up;Barrier=1.3;Rebate Amount=20k;Touched=Yes",
         KNOCK_OUT | {"rebate": 0.002, "touched": True}),
        ("Product=DKI call;Lower=1;Upper=1.4",
         CALL | {"kind": "double-barrier", "style": "in", "lower": 1, "upper": 1.4, "touched": False}),
        ("Product=binary put;Notional=1m;Currency=EUR",
         BINARY | {"kind": "digital", "right": "put", "strike": 1.25, "payout_in": "foreign"}),
        ("Product=One Touch down;Payout=1m;Barrier=1;Paid=at hit",
         BINARY | {"kind": "touch", "style": "one-touch", "direction": "down", "barrier": 1, "paid": "hit",
                   "touched": False}),
        ("Product=DNT;Side=sell;Payout=1m;Lower=1;Upper=1.2",
         BINARY | {"kind": "double-touch", "style": "no-touch", "lower": 1, "upper": 1.2, "payout": -1e6,
                   "touched": False}),
        ("Product=FX Spot;Strike=;Rate=1.05", {"kind": "spot", "notional": 1e7, "rate": 1.05}),
        # Good Friday and Easter Monday lie between the two dates.
        ("Product=Outright;Expiry=;Value Date=2025-04-22",
         {"kind": "forward", "notional": 1e7, "strike": 1.25, "expiry": "2025-04-16"}),
    ],
)  # fmt: skip
def test_products(cells, product, tmp_path):
    assert [trade["product"] for trade in clean(sheet(tmp_path, cells))] == [product]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("Product=TARF;Right=call", "'TARF' is not a product"),
        ("Product=Asian call", "'Asian call' is not a product"),
        ("Product=NDF", "'NDF' is not a product"),
        ("Type=call;Exercise=American", "'American' exercise"),
        ("Type=up-out call;Barrier=1.3;Barrier Type=European", "only at expiry"),
        ("Product=digital call;Payout=1m;Barrier=1.3", "a digital with such a barrier"),
        ("Product=vanilla call;Barrier=1.3", "a vanilla with such a barrier"),
        ("Product=KO call;Barrier=1.3", "up or down"),
        ("Type=call;Right=put", "both call and put"),
        ("Type=GBP call", "outside EURUSD"),
        ("Type=call;Side=buy;Notional=-1m", "bought, but"),
        ("Type=call;Side=", "neither buy nor sell"),
        ("Type=call;Strike=0", "strike is 0"),
        ("Type=call;Notional=1e20", "notional"),
        ("Type=call;Premium=1.2", "looks like a price"),
        ("Type=call;Premium=50k;Premium Ccy=GBP", "not a currency of EURUSD"),
        ("Type=call;Premium=50k;Premium Ccy=EUR;Expiry=2025-03-04", "had expired"),
        ("Type=call;Premium=€50k", "shown in € but would be taken as USD"),
        ("Type=call;Notional=$10m", "shown in $ but would be taken as EUR"),
        ("Type=call;Strike=$1.25", "not a number"),
        ("Type=call;Status=Cancelled", "'Cancelled'"),
        ("Type=call;Cut=ECB", "'ECB'"),
        ("Type=forward;Ccy=USD", "which currency is bought"),
        ("Type=up-out call;Barrier=1.3;Rebate=5000", "per unit"),
    ],
)
def test_refusals(cells, cause, tmp_path):
    events, [(row, reason)] = read(sheet(tmp_path, cells))
    assert (events, row) == ([], 2) and cause in reason


@pytest.mark.parametrize(("side", "paid"), [("buy", 5e4), ("sell", -5e4)])
@pytest.mark.parametrize(
    "written", ["50k", "-50k", "$50k", "($50000)", "-$50000.00", "50000 $", "€50k;Premium Ccy=USD"]
)
def test_the_buyer_pays_the_premium(side, paid, written, tmp_path):
    assert clean(sheet(tmp_path, f"Type=call;Side={side};Premium={written}"))[0]["premium"] == paid


@pytest.mark.parametrize(
    ("shown_as", "taken"),
    [('"$"#,##0.00', True), ("[$$-409]#,##0", True), ("[$-409]0", True), ("#,##0\\ [$€-407]", False)],
)
def test_a_premium_shown_in_the_other_currency_is_not_taken_as_domestic(shown_as, taken, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Premium", "Type", *USUAL])
    book.active.append([50_000, "call", *USUAL.values()])
    book.active["A2"].number_format = shown_as
    book.save(path := tmp_path / "book.xlsx")
    events, bad = read(path)
    assert [event["premium"] for event in events] == [50_000] * taken
    assert ["shown in €" in reason for _, reason in bad] == [True] * (not taken)


@pytest.mark.parametrize(("paid", "expiry"), [("10/06/2025", "2025-06-05"), ("05/13/2025", "2025-05-06")])
def test_strata_s_dates_are_day_first_unless_the_file_shows_otherwise(paid, expiry, tmp_path):
    cells = f"Strata Trade Type=FxVanillaOption;Put Call=Call;Expiry=05/06/2025;Payment Date={paid}"
    assert clean(sheet(tmp_path, cells))[0]["product"]["expiry"] == expiry


def test_an_id_used_twice_or_a_row_cut_short_is_refused(tmp_path):
    header, row = sheet(tmp_path, "Type=call;Id=7;Premium=50k").read_text().splitlines()
    events, bad = read(saved(tmp_path, f"{header}\n{row}\n{row}\n{row[:-6]}"))
    assert len(events) == 1 and [reason[:20] for _, reason in bad] == [
        "row 2 has the same i",
        "it has 6 cells, and ",
    ]


def test_a_foreign_premium_leaves_the_foreign_balance_and_is_worth_it_at_spot(tmp_path):
    quotes = "date,pair,tenor,spot,atm,rr,bf,domestic,foreign\n2025-03-04,EURUSD,3M,1.2,8,0,0,4,2\n"
    market = saved(tmp_path, quotes, "market.csv")

    def last(premium):
        engine = Engine(Settings())
        for event, origin in read_events([sheet(tmp_path, f"Type=call;{premium}"), market], Settings()):
            engine.apply(event, origin)
        engine.finish()
        messages = {type(message): message for message in engine.take()}
        return messages[Risk], messages[Pnl]

    (risk, pnl), (_, same) = last("Premium (EUR)=50k"), last("Premium=60k")
    assert (risk.balances.domestic, risk.balances.foreign) == (0, -50_000)
    assert pnl.actual == pytest.approx(same.actual, abs=1e-6)


def test_tables_and_json_lines_merge_by_time(tmp_path):
    times = ["2025-03-04T21:59:00Z", "2025-03-04T22:00:00Z"]
    ticks = "".join(
        json.dumps({"type": "spot", "ts": ts, "pair": "EURUSD", "mid": 1.1}) + "\n" for ts in times
    )
    events = clean(sheet(tmp_path, "Type=call"), saved(tmp_path, ticks, "ticks"))
    assert [event["type"] for event in events] == ["spot", "trade", "spot"]
