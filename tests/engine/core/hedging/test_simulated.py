"""The automatic hedge, against a ledger kept by hand with the library."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from schemas.inputs import Hedged, SpotQuote
from schemas.outputs import Alert, Pnl, Risk
from tests.engine.core import scene
from tests.engine.core.hedging.test_costs import CASES, FOUR
from tests.engine.core.scene import (
    BOOK,
    FIRST,
    PAIR,
    PLAIN,
    START,
    YEAR,
    fold,
    in_library,
    market,
    of,
    opening,
    quotes,
)

PATH = FIRST + np.array([[0, 0, 0, 0], [4, 2, 1, 0], [-3, 5, -1, 1], [2, -3, 2, 0], [9, 1, 0, -1]]) * [
    1e-3,
    0.1,
    0.05,
    0.02,
]
TIMES = [START + timedelta(days=n) for n in (0, 1, 2, 3, 6)]


def aged(held, now):
    return [
        replace(leg, notional=leg.notional * size, expiry=leg.expiry and leg.expiry - (now - ts) / YEAR)
        for ts, size, leg in held
    ]


@pytest.mark.parametrize(
    "case", ["plain", "cross-impact", "tiers", "sides", "soft", "spot alone", "four factors"]
)
def test_the_ledger_is_self_financing(case):
    hedges, extra = CASES[case]
    events, held, paid, impact, spread = opening(), [], 0.0, 0.0, 0.0
    for now, state in zip(TIMES, PATH, strict=True):
        events += [*quotes(now, state), Hedged(now, PAIR, BOOK)] * (now > START)
        everything = [*in_library(now=now), *aged(held, now)]
        hedge = hedges.rule(state).hedge(-scene.exposures(everything, state, hedges.factors)[0])
        dealt = [
            (now, size, leg)
            for kind, size in zip(hedges.instruments, hedge.trade, strict=True)
            for leg in scene.legs(kind, state)
        ]
        held, paid = held + dealt, paid + scene.mark(aged(dealt, now), market(state))
        impact, spread = impact + hedge.cost, spread + hedges.impact(state).spread(hedge.trade)
    gains = scene.mark(aged(held, now), market(state)) - paid
    text = FOUR * (hedges.factors == 4) + hedges.toml(f'automatic = ["hedged"]\n{extra}')
    ledger = scene.last_risk(events, text).paper_hedge
    assert ledger.hedges == 5
    assert (ledger.gains, ledger.impact, ledger.spread) == approx((gains, impact, spread), rel=1e-3)
    assert ledger.wealth == approx(ledger.gains - ledger.impact - ledger.spread)


def swings():
    spots = FIRST[0] + 0.004 * np.sin(np.arange(1, 200) / 10)
    return [
        *opening(),
        *(SpotQuote(START + timedelta(seconds=n + 1), PAIR, mid=float(s)) for n, s in enumerate(spots)),
    ]


@pytest.mark.parametrize(
    ("kind", "threshold"),
    [
        ("liquidity", "liquidity_cost = 0.1"),
        ("exposure", "exposure_cost = 0.1"),
        ("mahalanobis", "mahalanobis = 1.0"),
        ("effective", "effective_cost = 0.1"),
        ("delta", "delta_band = 5e4"),
    ],
)
def test_each_trigger_trades_and_the_book_itself_is_untouched(kind, threshold):
    text = f"[triggers]\n{threshold}\n"
    plain = fold(swings(), scene.settings(text + PLAIN.toml()), exact=False).outputs
    outputs = fold(
        swings(), scene.settings(text + PLAIN.toml(f'automatic = ["{kind}"]')), exact=False
    ).outputs
    risks, alerts = of(Risk, outputs)[4:], [alert for alert in of(Alert, outputs) if alert.kind == kind]
    assert risks[-1].paper_hedge.hedges == 1 + len(alerts) > 10
    assert max(risk.triggers[kind].fill for risk in risks) < 1
    assert [pnl.actual for pnl in of(Pnl, outputs)] == approx([pnl.actual for pnl in of(Pnl, plain)], abs=1)
    assert {message.book for message in outputs} == {BOOK}
    values, gains = np.transpose([(risk.value, risk.paper_hedge.gains) for risk in risks])
    assert np.diff(values + gains).std() < 0.25 * np.diff(values).std()


def test_hedges_expire_and_deliver_without_a_word():
    days = [START + timedelta(n) for n in range(1, 12)]
    events = [*opening(), *(event for ts in days for event in quotes(ts, FIRST + np.array([0.01, 0, 0, 0])))]
    text = PLAIN.toml('automatic = ["delta"]\ntenor = "1W"')
    outputs = fold(events, scene.settings(text)).outputs
    *_, before, after = of(Risk, outputs)
    assert not [alert for alert in of(Alert, outputs) if alert.kind == "expiry"]
    assert after.paper_hedge == before.paper_hedge and after.paper_hedge.hedges == 1


def test_a_hedge_on_market_dates_and_an_old_surface_leaves_the_book_flat():
    later = START + timedelta(days=3, hours=2)
    events = [*opening(), SpotQuote(later, PAIR, mid=1.115), Hedged(later, PAIR, BOOK)]
    text = f'[pairs.{PAIR}]\nsettlement = "market"\nhedging = {{automatic = ["hedged"], tenor = "1W"}}'
    (desk,) = fold(events, scene.settings(text)).desks()
    book = desk.rooms.ledger.books[BOOK]
    totals = [desk.rooms.slices.totals(each).greeks for each in (book, book.simulated)]
    own, hedge = (np.array([each.delta, each.vega]) for each in totals)
    assert hedge == approx(-own, rel=0.01)
