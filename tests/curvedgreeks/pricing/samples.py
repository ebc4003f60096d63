import math

from curvedgreeks.pricing import Barrier, Digital, DoubleBarrier, DoubleTouch, Forward, Touch, Vanilla

KINDS = ("forward", "vanilla", "barrier", "double-barrier", "digital", "touch", "double-touch")


def random_case(rng, kind, harsh=False):
    """A product of unit size, and its (spot, vol, domestic, foreign). Harsh ones have large carry and low vol."""
    spot, years = rng.choice((0.7, 1.1, 35.0, 150.0)), round(math.exp(rng.uniform(0, 7))) / 365
    vol = rng.uniform(1, 6) if harsh else rng.uniform(3, 35)
    domestic, foreign = rng.uniform(-1.5, 50 if harsh else 8), rng.uniform(-1.5, 8)
    width = vol / 100 * math.sqrt(years) + abs(domestic - foreign) / 100 * years * harsh
    upper, lower = (spot * math.exp(side * width * rng.uniform(0.02, 2.5)) for side in (1, -1))
    strike = {"strike": spot * math.exp(width * rng.gauss()), "expiry": years}
    option = {"notional": 1, "right": rng.choice(("call", "put")), **strike}
    binary = {"payout": 1, "payout_in": rng.choice(("domestic", "foreign"))}
    (direction, level), knock = rng.choice((("up", upper), ("down", lower))), rng.choice(("in", "out"))
    style, paid = rng.choice((("one-touch", "hit"), ("one-touch", "expiry"), ("no-touch", "expiry")))
    product = {
        "forward": Forward(notional=1, **strike),
        "vanilla": Vanilla(**option),
        "barrier": Barrier(
            **option, style=f"{direction}-{knock}", barrier=level, rebate=rng.choice((0, spot / 100))
        ),
        "double-barrier": DoubleBarrier(**option, style=knock, lower=lower, upper=upper),
        "digital": Digital(**binary, right=option["right"], **strike),
        "touch": Touch(**binary, style=style, direction=direction, barrier=level, paid=paid, expiry=years),
        "double-touch": DoubleTouch(**binary, style=style, lower=lower, upper=upper, expiry=years),
    }[kind]
    return product, (spot, vol, domestic, foreign)
