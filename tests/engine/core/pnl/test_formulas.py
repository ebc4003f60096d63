"""Each line of the explain against revaluations by the library, on a smile with 10-delta quotes."""

from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from curvedgreeks.market import Market, SmileQuote
from schemas.inputs import RateQuote, Rates, SpotQuote, Vol, VolQuote
from schemas.outputs import Pnl
from tests.engine.core import scene
from tests.engine.core.scene import PAIR, START, in_library

OPEN = {
    "spot": 1.1,
    "atm": 8.5,
    "rr25": -1.2,
    "bf25": 0.4,
    "rr10": -2.4,
    "bf10": 1.5,
    "domestic": 4.0,
    "foreign": 2.0,
}
SMILE = ("atm", "rr25", "bf25", "rr10", "bf10")
LATER = START + timedelta(hours=12)


def moved(moves):
    return {name: value + moves.get(name, 0) for name, value in OPEN.items()}


def quotes(ts, state):
    return [
        Rates(ts, PAIR, (RateQuote("3M", state["domestic"], state["foreign"]),)),
        Vol(ts, PAIR, (VolQuote("3M", *(state[name] for name in SMILE)),)),
        SpotQuote(ts, PAIR, mid=state["spot"]),
    ]


def explain(now=START, **moves):
    events = [*quotes(START, OPEN), *scene.trades(), *quotes(now, moved(moves))]
    return scene.of(Pnl, scene.fold(events, scene.settings()).outputs)[-1]


def value(now=START, **moves):
    state = moved(moves)
    smile = SmileQuote(*(state[name] for name in SMILE))
    market = Market(spot=state["spot"], vol=smile, domestic=state["domestic"], foreign=state["foreign"])
    return scene.mark(in_library(now=now), market)


def test_time_alone_is_theta_and_carry():
    pnl = explain(LATER)
    lines = pnl.explained
    assert lines["theta"] + lines["carry"] == approx(value(LATER) - value(), rel=1e-3)
    assert max(abs(lines[line]) for line in lines.keys() - {"theta", "carry"}) < 1e-4


@pytest.mark.parametrize(
    ("quote", "line"),
    [
        ("rr25", "rr"),
        ("rr10", "rr"),
        ("bf25", "bf"),
        ("bf10", "bf"),
        ("domestic", "rates"),
        ("foreign", "rates"),
    ],
)
def test_a_line_is_the_opening_slope_times_the_move_however_late_it_comes(quote, line):
    slope = (value(**{quote: 0.005}) - value(**{quote: -0.005})) / 0.01
    assert explain(LATER, **{quote: 0.03}).explained[line] == approx(0.03 * slope, rel=2e-4)


def test_a_joint_move_of_spot_and_vol_leaves_nothing_to_cross():
    pnl = explain(spot=0.004, atm=0.2)
    assert pnl.explained["cross"] == approx(0, abs=1e-6)
    assert abs(pnl.explained["vanna"]) > 100
    assert sum(pnl.explained.values()) == approx(value(spot=0.004, atm=0.2) - value(), abs=5)


@pytest.mark.parametrize(("spot", "atm"), [(0.004, 0), (0, 0.2), (0.004, 0.2), (0.004, -0.2)])
def test_the_third_order_line_is_the_third_difference_along_the_move(spot, atm):
    values = [value(spot=k * spot / 2, atm=k * atm / 2) for k in (-2, -1, 1, 2)]
    third = np.dot(values, [-1, 2, -2, 1]) / 2 * 8
    assert explain(spot=spot, atm=atm).explained["third_order"] == approx(third / 6, rel=0.01)
