"""Every style of every product on the market of `events.market()`, with values that mpmath gives."""

from types import SimpleNamespace

import mpmath as mp

from tests.curvedgreeks.pricing import oracle
from tests.engine.core.events import DAY, at, barrier, vanilla

DAYS, UPPER, LOWER = 73, 1.14, 1.06
LEVELS = {"up": UPPER, "down": LOWER}


def catalogue(sign=1):
    """By name: bought, or with a `sign` of −1 sold."""
    size, expiry, corridor = sign * 1e7, at(DAYS * DAY), {"lower": LOWER, "upper": UPPER}
    products = {
        "spot": {"kind": "spot", "notional": size, "rate": 1.09},
        "forward": {"kind": "forward", "notional": size, "strike": 1.12, "expiry": expiry},
    }
    for right, strike in (("call", 1.09), ("put", 1.11)):
        terms = {"strike": strike, "days": DAYS, "right": right, "notional": size}
        products[right] = vanilla(**terms)
        for knock in ("in", "out"):
            double = {"kind": "double-barrier", "style": knock, **corridor}
            products[f"double-{knock} {right}"] = vanilla(**terms) | double
            for side, level in LEVELS.items():
                products[f"{side}-{knock} {right}"] = barrier(f"{side}-{knock}", level, 0.003, **terms)
    for currency in ("domestic", "foreign"):
        binary = {"payout": sign * 2e5, "payout_in": currency, "expiry": expiry}
        for right in ("call", "put"):
            digital = {"kind": "digital", "right": right, "strike": 1.11}
            products[f"{currency} digital {right}"] = binary | digital
        for style in ("one-touch", "no-touch"):
            double = {"kind": "double-touch", "style": style, **corridor}
            products[f"{currency} double {style}"] = binary | double
        for style, paid in (("one-touch", "hit"), ("one-touch", "expiry"), ("no-touch", "expiry")):
            for side, level in LEVELS.items():
                touch = {"kind": "touch", "style": style, "direction": side, "barrier": level, "paid": paid}
                products[f"{currency} {side} {style} at {paid}"] = binary | touch
    return products


def barriers_of(product):
    return [product[name] for name in ("barrier", "lower", "upper") if name in product]


def untouched_value(product, spot=1.10, vol=8, domestic=4, foreign=2, days=DAYS):
    if product["kind"] == "spot":
        return product["notional"] * (mp.mpf(spot) - product["rate"])
    terms = SimpleNamespace(**product | {"expiry": mp.mpf(days) / 365})
    return oracle.value(terms, spot, vol, domestic, foreign)


def touched_value(product, spot, vol=8):
    """What the term sheet leaves after a touch. A foreign payout is held, and so is worth `spot`."""
    if product["style"].endswith("in"):
        plain = vanilla(product["strike"], DAYS, product["right"], product["notional"])
        return untouched_value(plain, spot, vol)
    if product["style"] != "one-touch":
        return mp.mpf(product.get("rebate", 0) * product.get("notional", 0))
    worth, rate = (mp.mpf(spot), 0.02) if product["payout_in"] == "foreign" else (1, 0.04)
    return product["payout"] * worth * mp.exp(0 if product.get("paid") == "hit" else -rate * DAYS / 365)
