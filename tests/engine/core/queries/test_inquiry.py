"""Questions about a book, against the library, bumps of the quotes, and really doing it."""

from datetime import timedelta

import numpy as np
import pytest
from msgspec.structs import astuple, replace
from pytest import approx

from curvedgreeks import cost
from engine.core.inquiry import Inquiry
from engine.simulator import MODELS, market, random_trades
from schemas import BadInput
from schemas.inputs import Cancel, RateQuote, Rates, SpotQuote, Trade, Vol, VolQuote
from schemas.outputs import Pnl, Risk
from schemas.products import Digital, DoubleTouch, Forward, Spot, Touch, Vanilla
from tests.engine.core import scene
from tests.engine.core.scene import (
    BOOK,
    FIRST,
    PAIR,
    PLAIN,
    PRODUCTS,
    SECOND,
    SECOND_STATE,
    START,
    expiry,
    fold,
    moved,
    of,
)

DATED = f'[pairs.{PAIR}]\nsettlement = "market"\n'
DEAL = Vanilla(notional=-15e6, right="call", strike=1.12, expiry=expiry(0.4))
EXOTICS = (
    *PRODUCTS,
    Spot(notional=2e6, rate=1.09),
    Forward(notional=-3e6, strike=1.11, expiry=expiry(0.6)),
    Digital(payout=1e5, right="call", strike=1.11, expiry=expiry(0.1)),
    Touch(payout=2e5, style="one-touch", direction="down", barrier=1.08, paid="hit", expiry=expiry(0.2)),
    Touch(
        payout=2e5, payout_in="foreign", style="one-touch", direction="up", barrier=1.12, expiry=expiry(0.2)
    ),
    DoubleTouch(payout=3e5, style="no-touch", lower=1.07, upper=1.13, expiry=expiry(0.1)),
    replace(PRODUCTS[3], style="up-in", barrier=1.125, rebate=0.01),
    replace(PRODUCTS[3], barrier=1.13, rebate=0.004),
)
SURFACE = (VolQuote("1W", 10.0, -0.5, 0.2), VolQuote("2M", 8.0, -0.9, 0.3), VolQuote("9M", 9.0, -1.4, 0.45))


def ask(events, text="", exact=False):
    chosen = scene.settings(text)
    engine = fold(events, chosen, exact=exact)
    return Inquiry(engine.snapshot(), chosen, PAIR), engine.outputs


def busy_day():
    """Two days, the second with a hit, an expiry, a new trade, an amendment and a cancellation."""
    day = START + timedelta(1)
    expiring = replace(DEAL, strike=1.1, expiry=(day + timedelta(hours=2)).isoformat())
    return [
        *scene.opening((*EXOTICS, expiring)),
        *scene.quotes(day, SECOND_STATE),
        Trade(day, PAIR, book=BOOK, trade_id="new", product=DEAL, premium=-2e5),
        Trade(day, PAIR, book=BOOK, trade_id="T0", version=2, product=replace(PRODUCTS[0], notional=5e6)),
        SpotQuote(day + timedelta(hours=1), PAIR, mid=1.11),
        Cancel(day + timedelta(hours=1), PAIR, BOOK, "T1"),
        *scene.quotes(day + timedelta(hours=9), [1.126, 9.0, -1.0, 0.45]),
    ]


@pytest.mark.parametrize("text", ["", DATED, '[curvature]\ntarget = "sticky-strike"'])
def test_the_trades_add_up_to_the_published_book_in_every_line(text):
    inquiry, outputs = ask(busy_day(), text)
    trades, risk, pnl = inquiry.trades(BOOK), of(Risk, outputs)[-1], of(Pnl, outputs)[-1]
    assert all(
        pnl.explained[line] for line in ("new_trades", "amendments", "cancellations", "barriers", "expiries")
    )
    for line, amount in pnl.explained.items():
        assert sum(trade.explained[line] for trade in trades) == approx(amount, abs=1e-6)
    assert sum(trade.unexplained for trade in trades) == approx(pnl.unexplained, abs=1e-6)
    assert sum(trade.value for trade in trades) == approx(risk.value)
    assert np.sum([astuple(trade.greeks) for trade in trades], axis=0) == approx(astuple(risk.greeks))
    assert inquiry.pnl(BOOK) == replace(pnl, id=inquiry.pnl(BOOK).id)
    statuses = {trade.trade_id: trade.status for trade in trades}
    assert [statuses[name] for name in ("T0", "T1", "T4", "T8", "T10", "T12")] == [
        "live", "cancelled", "settled", "knocked-in", "knocked-in", "settled",
    ]  # fmt: skip


def test_a_touch_that_has_paid_is_settled_and_one_that_is_lost_is_knocked_out():
    inquiry, _ = ask(
        [*scene.opening(EXOTICS[7:10]), *scene.quotes(START + timedelta(1), [1.069, *FIRST[1:]])]
    )
    assert [(trade.status, trade.value) for trade in inquiry.trades(BOOK)][::2] == [
        ("settled", 2e5),
        ("knocked-out", 0),
    ]


def test_a_trades_lines_are_those_of_a_book_that_holds_it_alone():
    events = busy_day()
    alone = [e for e in events if getattr(e, "trade_id", "T3") == "T3"]
    (trade,) = (trade for trade in ask(events)[0].trades(BOOK) if trade.trade_id == "T3")
    pnl = of(Pnl, ask(alone)[1])[-1]
    assert trade.explained == approx(pnl.explained) and trade.unexplained == approx(pnl.unexplained, abs=0.01)
    assert (trade.barrier.level, trade.barrier.pips) == approx((1.22, 940))


@pytest.mark.parametrize("text", ["", DATED])
def test_risk_by_tenor_and_the_rhos_match_bumps_of_the_quotes(text):
    def events(surface=SURFACE, domestic=4.0, foreign=2.0):
        held = (*PRODUCTS, replace(DEAL, strike=1.1, expiry=expiry(0.01)), replace(DEAL, expiry=expiry(0.08)))
        rates = Rates(START, PAIR, (RateQuote("3M", domestic, foreign),))
        later = SpotQuote(START + timedelta(hours=5), PAIR, mid=1.101)
        return [rates, Vol(START, PAIR, surface), SpotQuote(START, PAIR, mid=1.1), *scene.trades(held), later]

    def slope(make, field):
        up, down = (getattr(scene.last_risk(make(h), text), field) for h in (0.005, -0.005))
        return approx((up - down) / 0.01, rel=2e-3, abs=1)

    def bumped(quote, name):
        return lambda h: events(
            tuple(replace(q, **{name: getattr(q, name) + h * (q == quote)}) for q in SURFACE)
        )

    inquiry, _ = ask(events(), text)
    for quote, risk in zip(SURFACE, inquiry.tenor_risk(BOOK), strict=True):
        assert risk.tenor == quote.tenor
        assert risk.vega == slope(bumped(quote, "atm"), "baseline_value")
        assert risk.smile_vega == slope(bumped(quote, "atm"), "value")
        assert risk.rr == slope(bumped(quote, "rr25"), "value")
        assert risk.bf == slope(bumped(quote, "bf25"), "value")
    assert inquiry.greeks(BOOK).rho_domestic == slope(lambda h: events(domestic=4 + h), "baseline_value")
    assert inquiry.greeks(BOOK).rho_foreign == slope(lambda h: events(foreign=2 + h), "baseline_value")


def test_the_ladder_is_a_full_revaluation_through_barriers():
    ladder, book = (
        ask(scene.opening(EXOTICS))[0].ladder(BOOK, [-4, -2, 0, 2, 3, 12], [-1, 0, 3]),
        scene.in_library(EXOTICS),
    )
    today = scene.mark(book, scene.market(FIRST))
    expected = [
        [scene.mark(book, scene.market(FIRST).moved(spot - FIRST[0], vol)) - today for spot in ladder.spots]
        for vol in ladder.vol_moves
    ]
    assert np.array(ladder.pnl) == approx(np.array(expected), abs=0.01)


def test_the_ladder_has_no_number_where_there_is_no_smile():
    inquiry, _ = ask(scene.opening())
    moves = np.linspace(-8.6, -7, 33).tolist()

    def can_price(move):
        try:
            return bool(scene.mark(scene.in_library(), scene.market(FIRST).moved(vol=move)))
        except ValueError:
            return False

    assert [cell is not None for (cell,) in inquiry.ladder(BOOK, [0], moves).pnl] == list(
        map(can_price, moves)
    )
    with pytest.raises(BadInput, match="spot moves"):
        inquiry.ladder(BOOK, [-100], [0])


def flattening(products):
    return PLAIN.rule(SECOND_STATE).hedge(-scene.exposures(scene.in_library(products), SECOND_STATE)[0]).trade


def test_shares_and_the_saving_from_crossing():
    other = (replace(DEAL, notional=-20e6), Spot(notional=4e6, rate=1.1))
    inquiry, _ = ask([*moved(), *scene.trades(other, "other", START + SECOND)], PLAIN.toml())
    impact, ours, theirs = PLAIN.impact(SECOND_STATE).matrix(), flattening(PRODUCTS), flattening(other)
    shares = [flattening([each]) @ impact @ ours / 2 for each in PRODUCTS]
    assert [trade.cost_share for trade in inquiry.trades(BOOK)] == approx(shares, rel=1e-4)
    crossing, net = inquiry.crossing(), ours + theirs
    assert crossing.standalone == approx(
        {BOOK: ours @ impact @ ours / 2, "other": theirs @ impact @ theirs / 2}, rel=1e-4
    )
    assert crossing.shares == approx(
        {BOOK: ours @ impact @ net / 2, "other": theirs @ impact @ net / 2}, rel=1e-4
    )
    assert crossing.saving == approx(-ours @ impact @ theirs, rel=1e-4) and crossing.saving > 0


def test_the_charge_is_the_incremental_liquidity_charge():
    answer = ask(moved(), PLAIN.toml())[0].what_if(BOOK, DEAL)
    due = [trade.size for trade in answer.before.hedge]
    assert answer.charge == approx(
        cost.incremental_charge(flattening([DEAL]), due, PLAIN.impact(SECOND_STATE)), rel=1e-4
    )
    assert answer.mark == approx(scene.mark(scene.in_library([DEAL]), scene.market(SECOND_STATE)), rel=1e-5)
    assert astuple(answer.change)[:2] == approx(
        scene.exposures(scene.in_library([DEAL]), SECOND_STATE)[0], rel=1e-4
    )


@pytest.mark.parametrize("deal", EXOTICS[3:], ids=lambda deal: type(deal).__name__)
@pytest.mark.parametrize("text", [DATED, '[engine]\nstate = "spot-vol-rr-bf"'])
def test_what_if_is_what_booking_does_and_changes_nothing(deal, text):
    events = [*market(MODELS[PAIR], START, timedelta(minutes=5), 30), *random_trades(MODELS[PAIR], START, 8)]
    events.sort(key=lambda event: event.ts)
    inquiry, _ = ask(events, text)
    answer = inquiry.what_if(BOOK, deal)
    booked = of(
        Risk, ask([*events, Trade(inquiry.ts, PAIR, book=BOOK, trade_id="x", product=deal)], text)[1]
    )[-1]
    assert (answer.after.value, *astuple(answer.after.greeks)) == approx(
        (booked.value, *astuple(booked.greeks))
    )
    assert answer.after.cost == approx(booked.cost, rel=1e-3)
    fills = {kind: trigger.fill for kind, trigger in booked.triggers.items()}
    assert {kind: trigger.fill for kind, trigger in answer.after.triggers.items()} == approx(fills, rel=1e-3)
    assert inquiry.what_if(BOOK, deal) == answer and len(inquiry.trades(BOOK)) == 8


def test_a_deal_for_a_new_book_is_charged_its_whole_hedge():
    answer = ask(moved(), PLAIN.toml())[0].what_if("new", DEAL)
    assert answer.before.cost == 0
    assert answer.charge == approx(PLAIN.impact(SECOND_STATE).cost(flattening([DEAL])), rel=1e-4)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (
            lambda inquiry: inquiry.what_if(BOOK, replace(DEAL, expiry="2025-03-03")),
            "expired at 2025-03-03 15:00",
        ),
        (lambda inquiry: inquiry.what_if("", DEAL), "name"),
        (lambda inquiry: inquiry.what_if(BOOK + "\0paper", DEAL), "NUL"),
        (lambda inquiry: inquiry.trades("absent"), "no book"),
        (lambda _: ask([*scene.quotes(START, FIRST), *scene.trades()]), "no rates"),
    ],
)
def test_a_question_without_an_answer_says_why(question, words):
    with pytest.raises(BadInput, match=words):
        question(ask(moved())[0])


def test_a_trades_actual_is_the_change_in_its_mark_and_its_barrier_is_so_many_days_away():
    trades = ask(moved())[0].trades(BOOK)
    before, after = (
        [scene.mark([each], scene.market(state)) for each in scene.in_library(now=now)]
        for state, now in ((FIRST, START), (SECOND_STATE, START + SECOND))
    )
    assert [trade.actual for trade in trades] == approx(np.subtract(after, before), abs=0.5)
    spot, atm, _, _ = SECOND_STATE
    assert astuple(trades[3].barrier)[2] == approx(np.log(1.22 / spot) / (atm / 100 / 260**0.5))


def test_a_ladders_moves_are_percent_of_spot_and_by_default_even_about_today():
    inquiry, _ = ask(scene.opening())
    assert inquiry.ladder(BOOK, [-99, 2, 1000], [-500, 500]).spots == approx([0.011, 1.122, 12.1])
    ladder = inquiry.ladder(BOOK)
    for moves in (np.array(ladder.spots) - 1.1, np.array(ladder.vol_moves)):
        assert moves == approx(-moves[::-1]) and (np.diff(moves) > 0).all()


@pytest.mark.parametrize(("spot_move", "vol_move"), [(-99.1, 0), (1000.1, 0), (0, 500.1), (0, -500.1)])
def test_a_ladder_refuses_a_move_beyond_its_bounds(spot_move, vol_move):
    with pytest.raises(BadInput, match="moves"):
        ask(scene.opening())[0].ladder(BOOK, [0, spot_move], [0, vol_move])
