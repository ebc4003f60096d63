"""Values by mpmath, sharing no formula with the kernels: densities are integrated, and corridors use sines."""

import mpmath as mp

mp.mp.dps = 40


def _mass(power, low, high, mean, s):
    """∫ e^(power·x) over a normal density."""
    shifted = mean + power * s * s
    a, b = (low - shifted) / s, (high - shifted) / s
    inside = mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a)
    return mp.exp(power * mean + (power * s) ** 2 / 2) * inside


def _surviving(power, low, high, lower, upper, drift, s):
    """E[e^(power·X); low < X < high, no touch], for X a Brownian motion from zero."""
    low, high = max(low, lower), min(high, upper)
    if low >= high:
        return mp.mpf(0)
    if mp.isinf(lower) or mp.isinf(upper):
        level = upper if mp.isinf(lower) else lower
        image = (
            0
            if mp.isinf(level)
            else mp.exp(2 * drift * level / s**2) * _mass(power, low, high, drift + 2 * level, s)
        )
        return _mass(power, low, high, drift, s) - image
    with mp.extradps(int(abs(drift) * (upper - lower) / s**2 / 2)):  # the digits that the sines cancel
        return _sine_series(power, low, high, lower, upper, drift, s)


def _sine_series(power, low, high, lower, upper, drift, s):
    width, a, total = upper - lower, power + drift / s**2, 0
    for n in range(1, int(width / s * mp.sqrt(2 * abs(a) * width + 250) / mp.pi) + 6):
        k = n * mp.pi / width
        ends = [
            mp.exp(a * x) * (a * mp.sin(k * (x - lower)) - k * mp.cos(k * (x - lower))) for x in (low, high)
        ]
        total += mp.exp(-((k * s) ** 2) / 2) * mp.sin(-k * lower) * (ends[1] - ends[0]) / (a * a + k * k)
    return 2 / width * mp.exp(-((drift / s) ** 2) / 2) * total


def _at_touch(level, drift, s, rate):
    """In complex arithmetic, so that negative rates need no other formula."""
    y, towards = abs(level) / s, mp.sign(level) * drift / s
    root = mp.sqrt(mp.mpc(towards**2 + 2 * rate))
    return mp.re(sum(mp.exp(y * (towards - r)) * mp.erfc((y - r) / mp.sqrt(2)) / 2 for r in (root, -root)))


def value(product, spot, vol, domestic, foreign):
    """Per the product's own size. Vol and rates are in percent."""
    p, spot, years = product, mp.mpf(spot), mp.mpf(product.expiry)
    s, rate = mp.mpf(vol) / 100 * mp.sqrt(years), mp.mpf(domestic) / 100 * years
    drift = rate - mp.mpf(foreign) / 100 * years - s * s / 2
    lower, upper, low, high = -mp.inf, mp.inf, -mp.inf, mp.inf
    if hasattr(p, "lower"):
        lower, upper = mp.log(p.lower / spot), mp.log(p.upper / spot)
    elif hasattr(p, "barrier"):
        level = mp.log(p.barrier / spot)
        lower, upper = (lower, level) if level > 0 else (level, upper)
    if hasattr(p, "right"):
        low, high = (mp.log(p.strike / spot), high) if p.right == "call" else (low, mp.log(p.strike / spot))
    if hasattr(p, "payout"):
        asset, cash = (p.payout, 0) if p.payout_in == "foreign" else (0, p.payout)
    else:
        asset = p.notional * (-1 if getattr(p, "right", "") == "put" else 1)
        cash = -asset * mp.mpf(p.strike)
    if getattr(p, "paid", "") == "hit":
        return (asset * mp.mpf(p.barrier) + cash) * _at_touch(level, drift, s, rate)

    def payoff(*barriers):
        parts = [_surviving(power, low, high, *barriers, drift, s) for power in (1, 0)]
        return mp.exp(-rate) * (asset * spot * parts[0] + cash * parts[1])

    style, rebate = getattr(p, "style", "out"), getattr(p, "rebate", 0) * getattr(p, "notional", 0)
    if style.endswith(("in", "one-touch")):
        untouched = mp.exp(-rate) * _surviving(0, -mp.inf, mp.inf, lower, upper, drift, s) if rebate else 0
        return payoff(-mp.inf, mp.inf) - payoff(lower, upper) + rebate * untouched
    return payoff(lower, upper) + (rebate * _at_touch(level, drift, s, rate) if rebate else 0)
