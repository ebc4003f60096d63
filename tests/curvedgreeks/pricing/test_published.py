"""Published tables: Haug, QuantLib's Vanna-Volga, Clark, Reiswich and Wystup, Castagna and Mercurio."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from curvedgreeks.market import Conventions, Market, SmileQuote
from curvedgreeks.pricing import Barrier, Digital, DoubleBarrier, DoubleTouch, Touch, Vanilla, greeks
from tests.published import QUOTED, quoted_and_whole, whole
from tests.support import within_twice


def market_of(row, vol=None, **conventions):
    rates = {"domestic": 100 * row["r_dom_cc"], "foreign": 100 * row["r_for_cc"]}
    return Market(
        spot=row["spot"], vol=vol or 100 * row["vol"], **rates, conventions=Conventions(**conventions)
    )


def option(row):
    return {"notional": 1, "right": row["call_put"], "strike": row["strike"], "expiry": row["t_years"]}


def payout(row):
    in_foreign = row.get("payoff") == "asset"
    terms = {"payout": 1, "payout_in": "foreign"} if in_foreign else {"payout": row["cash_dom"]}
    return terms | {"expiry": row["t_years"]}


def single_barrier(row):
    style = row["barrier_type"].replace("_", "-")
    return Barrier(**option(row), style=style, barrier=row["barrier"], rebate=row["rebate_dom"])


class BarrierDigital(Digital):
    """Not a product of ours; it shows that a new one is only its claim."""

    def __init__(self, row):
        super().__init__(**payout(row), right=row["call_put"], strike=row["strike"])
        object.__setattr__(self, "row", row)

    def claim(self):
        side = "upper" if self.row["barrier_type"].startswith("up") else "lower"
        return (
            super()
            .claim()
            ._replace(**{side: self.row["barrier"]}, knock_in=self.row["barrier_type"].endswith("in"))
        )


TABLES = {
    "a_haug_single_barrier": single_barrier,
    "d_barrier_digital": BarrierDigital,
    "d_european_digital": lambda row: Digital(**payout(row), right=row["call_put"], strike=row["strike"]),
    "d_double_barrier": lambda row: DoubleBarrier(
        **option(row), style=row["barrier_type"][6:], lower=row["barrier_low"], upper=row["barrier_high"]
    ),
    "d_touch": lambda row: Touch(
        **payout(row),
        style=row["kind"].replace("_", "-"),
        direction=row["direction"],
        barrier=row["barrier"],
        paid=row["paid_at"],
    ),
    "d_double_touch": lambda row: DoubleTouch(
        **payout(row),
        style=row["kind"][7:].replace("_", "-"),
        lower=row["barrier_low"],
        upper=row["barrier_high"],
    ),
}


@quoted_and_whole
@pytest.mark.parametrize("name", TABLES)
def test_baseline_values(rows, name):
    for row in rows(name):
        expected = row["value_dom"]
        if (
            row.get("kind") == "double_one_touch"
            and not row["barrier_low"] < row["spot"] < row["barrier_high"]
        ):
            # The table pays these two rows at once, though it pays every other one at expiry, as we do.
            expected *= math.exp(-row["r_dom_cc"] * row["t_years"])
        assert greeks(TABLES[name](row), market_of(row)).value == pytest.approx(
            expected, abs=row["abs_tol"]
        ), row


def smile_market(row):
    put, atm, call = (100 * row[name] for name in ("vol_25d_put", "vol_atm", "vol_25d_call"))
    return market_of(row, SmileQuote(atm, call - put, (call + put) / 2 - atm), delta="forward")


def vanna_volga_misses(rows):
    """Ours less the table's, for the rows where its clamp is idle and for those where it acts."""
    misses = {False: [], True: []}
    for row in rows("b_vv_single_barrier"):
        market = smile_market(row)
        product, plain = single_barrier(row), Vanilla(**option(row))
        direction, knock = product.style.split("-")
        no_touch = Touch(
            payout=1, style="no-touch", direction=direction, barrier=product.barrier, expiry=product.expiry
        )
        survival = greeks(no_touch, market).value * math.exp(row["r_dom_cc"] * row["t_years"])
        # The table has an input that quotes do not give, the vol at the strike. Its term is added here.
        quoted = greeks(plain, market_of(row, 100 * row["vol_at_strike"])).value
        gap = quoted - greeks(plain, market, smile=True).value
        out = greeks(replace(product, style=f"{direction}-out"), market, smile=True).value + survival * gap
        table_out = row["value_dom"] if knock == "out" else quoted - row["value_dom"]
        clamped = min(abs(table_out), abs(quoted - table_out)) < 1e-5
        misses[clamped].append(min(max(out, 0), quoted) - table_out)
    return misses


@quoted_and_whole
def test_vanna_volga_barriers(rows):
    misses = vanna_volga_misses(rows)
    assert len(misses[False]) >= 3 * len(misses[True]) > 0
    worst = max(map(abs, misses[False] + misses[True]))
    assert worst <= 2e-4 and worst == within_twice(1.1e-4)


def hard_clamp(row, market):
    """The knock-out by the table's recipe, less its term for the vol at the strike."""
    product = single_barrier(row)
    direction, years, (atm, rr, bf, *_) = product.style.split("-")[0], product.expiry, market.vol
    pillars = (-0.25, atm + bf - rr / 2), ("atm", atm), (0.25, atm + bf + rr / 2)
    calls = [
        Vanilla(notional=1, right="call", strike=market.strike(years, d, v), expiry=years) for d, v in pillars
    ]
    out = replace(product, style=f"{direction}-out")
    no_touch = Touch(payout=1, style="no-touch", direction=direction, barrier=product.barrier, expiry=years)
    flat = greeks([*calls, out, no_touch], market)
    risks = np.array([flat.vega, flat.vanna, flat.volga])
    costs = greeks(calls, market, smile=True).value - flat.value[:3]
    survival = flat.value[4] * math.exp(row["r_dom_cc"] * years)
    plain = flat.value[3] + survival * np.linalg.solve(risks[:, :3], risks[:, 3]) @ costs
    return out, min(max(plain, 0), greeks(Vanilla(**option(row)), market, smile=True).value)


def wing_rule_departures(rows):
    for row in rows("b_vv_single_barrier"):
        market = smile_market(row)
        out, clamped = hard_clamp(row, market)
        yield abs(greeks(out, market, smile=True).value - clamped)


@quoted_and_whole
def test_the_smooth_rule_stays_near_a_hard_clamp(rows):
    worst = max(wing_rule_departures(rows))
    assert worst <= 2e-4 and worst == within_twice(1.2e-4)


@quoted_and_whole
def test_ten_delta_quotes_give_the_tables_wing_strikes_directly(rows):
    wings = [
        row
        for row in rows("b_vv_single_barrier")
        if row["t_years"] == 1 and row["strike"] in (1.13321, 1.46047)
    ]
    quote = SmileQuote(
        8.925, 8.463 - 10.087, (8.463 + 10.087) / 2 - 8.925, 8.412 - 11.638, (8.412 + 11.638) / 2 - 8.925
    )
    assert {row["strike"] for row in wings} == {1.13321, 1.46047}
    for row in wings:
        mark = greeks(single_barrier(row), market_of(row, quote, delta="forward"), smile=True).value
        assert mark == pytest.approx(row["value_dom"], abs=2e-4)


DELTAS = {
    "spot": "spot",
    "fwd": "forward",
    "pa_spot": "spot-premium-adjusted",
    "pa_fwd": "forward-premium-adjusted",
}


def from_discounts(row, years, vol, delta="spot"):
    rates = {name: -100 * math.log(row[f"df_{name[:3]}"]) / years for name in ("domestic", "foreign")}
    return Market(spot=row["spot"], vol=vol, **rates, conventions=Conventions(delta=delta))


@quoted_and_whole
def test_strikes_of_deltas(rows):
    for row in rows("c_delta_strike"):
        market = from_discounts(row, 1, 100 * row["vol_sqrt_t"], DELTAS[row["delta_type"]])
        # Two published strikes are themselves that far from their deltas.
        tolerance = 3e-5 if row["strike"] in (1.600545, 3.778327) else row["strike_abs_tol"]
        assert market.strike(1, row["delta"]) == pytest.approx(row["strike"], abs=tolerance), row


@quoted_and_whole
def test_atm_and_strangle_strikes(rows):
    for row in rows("c_atm_and_strangle_strikes"):
        market = market_of(row, delta=DELTAS["pa_spot" if "premium" in row["convention"] else "spot"])
        years = row["t_years"]
        ours = (
            market.forward(years)
            if row["quantity"] == "forward"
            else market.strike(years, row["delta"] or "atm")
        )
        assert ours == pytest.approx(row["value"], abs=row["abs_tol"]), row


@quoted_and_whole
def test_pillar_strikes(rows):
    for row in rows("e_castagna_mercurio"):
        years, delta = (
            row["days"] / 365,
            {"25d_put": -0.25, "atm_dns": "atm", "25d_call": 0.25}[row["pillar"]],
        )
        ours = from_discounts(row, years, 100 * row["vol"]).strike(years, delta)
        assert ours == pytest.approx(row["strike"], abs=row["strike_abs_tol"]), row


def implied_vol(market, strike, years):
    call = Vanilla(notional=1, right="call", strike=strike, expiry=years)
    mark = greeks(call, market, smile=True).value
    return brentq(lambda vol: greeks(call, replace(market, vol=vol)).value - mark, 0.1, 200)


@quoted_and_whole
def test_clarks_smile_from_his_broker_quotes(rows):
    """His points come from SABR and are rounded to 0.01 vol points; Vanna-Volga is another curve through them."""
    quote = SmileQuote(18.25, -0.6, 0.95)
    market = Market(
        spot=1.3465, vol=quote, domestic=2.94, foreign=3.46, conventions=Conventions(butterfly="broker")
    )
    for row in rows("c_clark_smile_points"):
        assert implied_vol(market, row["strike"], 1) == pytest.approx(100 * row["vol"], abs=0.02), row


@quoted_and_whole
@pytest.mark.parametrize("delta", DELTAS.values())
def test_broker_quotes_reprice_their_strangle(rows, delta):
    for row in rows("c_market_quotes_inputs_only"):
        years = int(row["tenor"][:-1]) / (12 if row["tenor"][-1] == "M" else 1)
        quote = SmileQuote(*(100 * row[name] for name in ("vol_atm", "rr_25d", "market_strangle_25d")))
        rates = {"r_dom_cc": row["r_dom"], "r_for_cc": row["r_for"]}
        market, vol = market_of(row | rates, quote, delta=delta, butterfly="broker"), quote.atm + quote.bf25
        legs = [
            Vanilla(notional=1, right=right, strike=market.strike(years, size, vol), expiry=years)
            for right, size in (("call", 0.25), ("put", -0.25))
        ]
        expected = greeks(legs, replace(market, vol=vol)).value.sum()
        assert greeks(legs, market, smile=True).value.sum() == pytest.approx(expected, rel=1e-10)


@quoted_and_whole
def test_a_whole_surface_gives_back_its_pillars(rows):
    table = rows("e_bisesti_surface_inputs_only")
    surface = {
        row["t_years"]: SmileQuote(row["vol_atm_pct"], row["rr_25d_pct"], row["bf_25d_pct"]) for row in table
    }
    for row in table:
        years = row["t_years"]
        market, (atm, rr, bf, *_) = from_discounts(row, years, surface), surface[years]
        for delta, vol in ((-0.25, atm + bf - rr / 2), ("atm", atm), (0.25, atm + bf + rr / 2)):
            assert implied_vol(market, market.strike(years, delta, vol), years) == pytest.approx(
                vol, abs=1e-8
            )


def test_the_quoted_rows_are_those_of_the_whole_tables():
    for name, rows in QUOTED.items():
        for row in rows:
            # A table leaves blank what a row does not use.
            assert any(all(each[key] in (row[key], "") for key in row) for each in whole(name)), (name, row)
