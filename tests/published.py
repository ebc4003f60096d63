"""Published values: a few rows of each table, chosen to reach each branch, and the whole where it is at hand.

Rates and vols are decimals unless a name ends in `_pct`. Values are domestic, per unit of foreign.
"""

import csv

import pytest

from tests.support import shared


def whole(name):
    """From the licensed data; skips the test without it."""

    def number(text):
        try:
            return float(text)
        except ValueError:
            return text

    with shared(f"data/reference/{name}.csv").open() as file:
        return [{key: number(text) for key, text in row.items()} for row in csv.DictReader(file)]


def quoted(name):
    return QUOTED[name]


# The test takes `rows`, which gives a table by its name.
quoted_and_whole = pytest.mark.parametrize("rows", [quoted, whole])


def _rows(columns, *figures, **common):
    return [dict(zip(columns.split(), each, strict=True)) | common for each in figures]


def _market(spot, foreign, domestic, years):
    return {"spot": spot, "r_for_cc": foreign, "r_dom_cc": domestic, "t_years": years}


# Haug's tables of exotic options, as QuantLib's test suite gives them.
_HAUG = {
    "a_haug_single_barrier": _rows(
        "barrier_type barrier call_put strike value_dom",
        ("down_out", 95, "call", 90, 9.0246),
        ("down_out", 95, "put", 110, 2.6252),
        ("down_out", 100, "call", 90, 3.0),  # touched already
        ("up_out", 105, "call", 90, 2.6789),
        ("up_out", 105, "put", 110, 7.5187),
        ("down_in", 95, "call", 110, 2.0576),
        ("down_in", 95, "put", 90, 2.9586),
        ("down_in", 100, "call", 90, 13.8333),  # touched already
        ("up_in", 105, "call", 110, 4.5910),
        ("up_in", 105, "put", 90, 1.4653),
        **_market(100, 0.04, 0.08, 0.5), vol=0.25, rebate_dom=3, abs_tol=1e-4,
    ),
    "d_barrier_digital": _rows(
        "payoff barrier_type call_put strike spot value_dom",
        ("cash", "down_in", "call", 102, 105, 4.9289),
        ("cash", "up_in", "put", 98, 95, 3.7704),
        ("cash", "up_out", "call", 98, 95, 0.0407),
        ("cash", "down_in", "call", 98, 95, 7.4926),  # touched already
        ("asset", "down_out", "put", 102, 105, 0.2183),
        ("asset", "up_in", "call", 102, 95, 44.5294),
        barrier=100, cash_dom=15, r_for_cc=0, r_dom_cc=0.1, t_years=0.5, vol=0.2, abs_tol=1e-4,
    ),
    "d_european_digital": _rows(
        "payoff strike vol value_dom",
        ("cash", 80, 0.35, 2.6710),
        **_market(100, 0.06, 0.06, 0.75), call_put="put", cash_dom=10, abs_tol=1e-4,
    ),
    "d_double_barrier": _rows(
        "barrier_type barrier_low barrier_high call_put t_years value_dom",
        ("knock_out", 50, 150, "call", 0.25, 4.3515),
        ("knock_out", 90, 110, "call", 0.5, 0.5537),
        ("knock_out", 80, 120, "put", 0.5, 1.8883),
        ("knock_in", 70, 130, "call", 0.5, 1.0447),
        strike=100, spot=100, r_for_cc=0, r_dom_cc=0.1, vol=0.15, abs_tol=1e-4,
    ),
    "d_touch": _rows(
        "kind direction payoff paid_at spot value_dom abs_tol",
        ("one_touch", "down", "cash", "hit", 105, 9.7264, 1e-4),
        ("one_touch", "up", "asset", "hit", 95, 77.7017, 1e-4),
        ("one_touch", "up", "asset", "hit", 105, 105.0, 1e-10),  # touched already
        ("one_touch", "up", "cash", "expiry", 95, 11.2223, 1e-4),
        ("one_touch", "down", "asset", "expiry", 105, 64.8426, 1e-4),
        ("no_touch", "down", "cash", "expiry", 105, 4.9081, 1e-4),
        ("no_touch", "up", "asset", "expiry", 95, 17.2983, 1e-4),
        barrier=100, cash_dom=15, r_for_cc=0, r_dom_cc=0.1, t_years=0.5, vol=0.2,
    ),
    "d_double_touch": _rows(
        "kind barrier_low barrier_high spot vol value_dom",
        ("double_no_touch", 80, 120, 100, 0.1, 9.8716),
        ("double_no_touch", 90, 110, 100, 0.3, 0.7960),
        ("double_one_touch", 85, 115, 100, 0.2, 2.6458),
        ("double_one_touch", 95, 105, 110, 0.1, 10.0),  # touched already
        cash_dom=10, r_for_cc=0.02, r_dom_cc=0.05, t_years=0.25, abs_tol=1e-4,
    ),
}  # fmt: skip

# QuantLib's test suite.
_VANNA_VOLGA = "barrier_type barrier call_put strike vol_at_strike value_dom"
_QUANTLIB = {
    "b_vv_single_barrier": _rows(
        _VANNA_VOLGA,
        ("up_out", 1.5, "call", 1.13321, 0.11638, 0.148127),
        ("up_out", 1.5, "put", 1.46047, 0.08412, 0.157),
        ("up_in", 1.5, "call", 1.31179, 0.08925, 0.0164275),
        ("down_out", 1.1, "put", 1.38843, 0.08463, 0.058235),
        ("down_in", 1.1, "call", 1.31179, 0.08925, 0),  # clamped to the vanilla
        ("down_in", 1.1, "put", 1.46047, 0.08412, 0.0489236),
        **_market(1.30265, 0.0003541, 0.0033871, 1),
        vol_25d_put=0.10087, vol_atm=0.08925, vol_25d_call=0.08463, rebate_dom=0,
    ) + _rows(
        _VANNA_VOLGA,
        ("up_in", 1.6, "put", 1.44298, 0.09197, 0.00159277),
        ("down_out", 1, "put", 1.06145, 0.12511, 0),  # clamped to zero
        ("down_out", 1, "put", 1.19545, 0.1089, 0.00280549),  # our smooth rule departs most here
        **_market(1.30265, 0.0009418, 0.0039788, 2),
        vol_25d_put=0.10891, vol_atm=0.09525, vol_25d_call=0.09197, rebate_dom=0,
    ),
    "c_delta_strike": _rows(
        "delta_type spot df_dom df_for vol_sqrt_t delta strike strike_abs_tol",
        ("spot", 1.421, 0.997306, 0.992266, 0.1180654, 0.15, 1.608080, 1e-6),
        ("pa_fwd", 1.421, 0.997306, 0.992266, 0.1180654, 0.15, 1.601550, 1e-6),
        ("pa_spot", 122.121, 0.9695434, 0.9872347, 0.0887676, 0.67, 117.7096, 1e-4),
        ("fwd", 3.4582, 0.99979, 0.9250616, 0.3199034, -0.821, 4.51896, 1e-5),
        ("pa_fwd", 3.4582, 0.99979, 0.9250616, 0.3199034, -0.821, 3.65728, 1e-5),
    ),
}  # fmt: skip

# Clark (2011), on EURUSD; the USDJPY rows are Reiswich and Wystup's (2010).
_CLARK = {
    "c_atm_and_strangle_strikes": _rows(
        "quantity convention vol delta value",
        ("forward", "fwd", 0.1825, "", 1.3395),
        ("atm_strike", "dns_unadjusted", 0.1825, "", 1.3620),
        ("market_strangle_put_strike", "spot", 0.192, -0.25, 1.2050),
        **_market(1.3465, 0.0346, 0.0294, 1), abs_tol=1e-4,
    ) + _rows(
        "quantity convention vol delta value abs_tol",
        ("atm_strike", "dns_premium_adjusted", 0.21, "", 90.516, 1e-3),  # as worked on the Wilmott forum
        **_market(90.68, 0.003525, 0.0042875, 31 / 365),
    ),
    "c_clark_smile_points": _rows("strike vol", (1.2034, 0.1949), (1.3395, 0.1831), (1.5449, 0.1893)),
    "c_market_quotes_inputs_only": _rows(
        "tenor spot r_for r_dom vol_atm rr_25d market_strangle_25d",
        ("2Y", 1.3465, 0.0346, 0.0294, 0.17677, -0.00562, 0.0085),
        ("1M", 90.68, 0.003525, 0.0042875, 0.21, -0.053, 0.00184),
    ),
    "g_clark_weekend_vol": _rows(
        "days_from_friday is_pillar vol_pct",
        (3, 1, 8.15), (4, 0, 9.99), (7, 1, 11.95), (9, 0, 10.54), (10, 0, 10.96), (14, 1, 11.97),
        abs_tol_pct=0.005,
    ),
}  # fmt: skip

# Castagna and Mercurio's pillars, and Bisesti's surface.
_CASTAGNA = {
    "e_castagna_mercurio": _rows(
        "days df_dom df_for pillar vol strike",
        (94, 0.9902752, 0.9945049, "25d_put", 0.0943, 1.1733),
        (94, 0.9902752, 0.9945049, "atm_dns", 0.0905, 1.2114),
        (367, 0.9585801, 0.9785056, "25d_call", 0.0943, 1.3148),
        spot=1.205, strike_abs_tol=1e-4,
    ),
    "e_bisesti_surface_inputs_only": _rows(
        "t_years vol_atm_pct rr_25d_pct bf_25d_pct df_dom df_for",
        (0.0192, 11.75, 0.5, 0.19, 0.999804, 0.999606),
        (0.2493, 11.0, 0.6, 0.22, 0.997187, 0.994803),
        (2.011, 10.7, 0.65, 0.255, 0.960102, 0.951092),
        spot=1.2832,
    ),
}  # fmt: skip

_DATES = {
    "f_spot_dates": _rows(  # ObjectLab Kit
        "pair trade_date spot_date",
        ("EURUSD", "2006-08-03", "2006-08-07"),  # over a weekend
        ("EURUSD", "2006-07-03", "2006-07-05"),  # a USD holiday on the way does not count
        ("EURMXN", "2006-07-03", "2006-07-06"),  # but against MXN it does
        ("EURGBP", "2006-06-30", "2006-07-05"),  # no cross settles on one
        ("EURUSD", "2006-07-04", "2006-07-07"),  # dealt on one
        usd_holidays="2006-07-04",
    ),
    "f_expiry_delivery": _rows(
        "trade_date tenor end_of_month_rule expiry_date delivery_date",
        ("2022-01-03", "1W", 1, "2022-01-10", "2022-01-12"),  # Quantitative Finance Stack Exchange, 70259
        ("2023-03-16", "3M", 1, "2023-06-16", "2023-06-20"),  # the same site, 77783
        ("2024-04-26", "1M", 1, "2024-05-29", "2024-05-31"),  # rateslib
        ("2024-04-26", "1M", 0, "2024-05-28", "2024-05-30"),  # rateslib
        ("2014-10-28", "1M", 0, "", "2014-11-28"),  # ObjectLab Kit
        pair="EURUSD",
    ),
}  # fmt: skip

QUOTED = _HAUG | _QUANTLIB | _CLARK | _CASTAGNA | _DATES
