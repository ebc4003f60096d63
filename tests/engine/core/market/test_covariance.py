"""Ξ, against the estimate that docs/method.md describes, worked out here from the same quotes."""

import math

import numpy as np
import pytest

from engine.core import Engine
from schemas.outputs import Risk
from tests.engine.core import scene
from tests.engine.core.events import (
    DAY,
    ONE_CLOCK,
    event,
    feed,
    fold,
    last,
    market,
    settings_of,
    spot,
    trade,
    vanilla,
    vol,
)

HOUR = 3600
FRIDAY_CLOSE, SUNDAY_OPEN = 3 * DAY + 7 * HOUR, 5 * DAY + 6 * HOUR  # the clocks go forward in between


def estimate(steps, atm, minutes=60):
    """In (ln S, σ), from each step's length in days and its move."""
    products, days = np.zeros((2, 2)), 0.0
    for length, move in steps:
        kept = 2 ** (-length / 5)
        products, days = kept * products + np.outer(move, move), kept * days + length
    prior = np.diag([atm / 100, atm]) ** 2 / 260
    return (products + prior) / (days + 1) * minutes / 1440


def published(g_cov, mid):
    to_log = np.diag([1 / mid, 1])
    return to_log @ np.linalg.inv(g_cov) @ to_log


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("samples", "skipped"),
    [
        ([300, 600, 4 * HOUR, DAY, 3 * DAY], []),
        ([300, FRIDAY_CLOSE, FRIDAY_CLOSE + 300, FRIDAY_CLOSE + 600, SUNDAY_OPEN + 300, 6 * DAY], [1, 2, 3]),
        ([300, DAY, SUNDAY_OPEN, SUNDAY_OPEN + 300, SUNDAY_OPEN + 600], [1, 2]),
    ],
    ids=["within a week", "past Friday's close", "from before Sunday's open"],
)
def test_the_estimate_is_a_decayed_mean_of_open_market_steps_and_the_prior(samples, skipped, minutes):
    states = np.array([math.log(1.1), 8]) + np.random.default_rng(1).normal(0, [2e-3, 0.3], (len(samples), 2))
    events = [*market(), trade(0, vanilla())]
    for seconds, (log_spot, atm) in zip(samples, states.tolist(), strict=True):
        events += [vol(seconds - 1, atm), spot(seconds - 1, math.exp(log_spot))]
    risk = last(fold([*events, event("clock", samples[-1])], triggers={"horizon_minutes": minutes}), "risk")
    steps = zip(np.diff(samples) / DAY, np.diff(states, axis=0), strict=True)
    expected = estimate([step for n, step in enumerate(steps) if n not in skipped], states[-1, 1], minutes)
    assert published(risk["last_hedge"]["g_cov"], risk["state"]["spot"]) == pytest.approx(expected, rel=1e-8)


def test_a_new_hedge_tenor_is_not_taken_for_vol_of_vol():
    engine = Engine(settings_of(ONE_CLOCK))
    feed(engine, [*market(atm=11), vol(0, 8, tenor="3M"), trade(0, vanilla()), spot(301, 1.1)])
    pairs = {"EURUSD": {"settlement": "immediate", "hedging": {"tenor": "1Y"}}}
    restored = Engine.restore(engine.snapshot(), settings_of(ONE_CLOCK | {"pairs": pairs}))
    risk = scene.of(Risk, feed(restored, [spot(601, 1.1)]))[-1]
    assert published(risk.last_hedge.g_cov, 1.1) == pytest.approx(estimate([(300 / DAY, [0, 0])], 11))
