"""Histories to feed, and the comparison of what comes out with `replay`."""

import json
import math
import random
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from engine import simulator
from schemas import encode

START = datetime(2014, 5, 8, tzinfo=UTC)
END = START + timedelta(days=2)
SPOTS = {"EURUSD": 1.39, "USDJPY": 102.0, "GBPUSD": 1.69, "AUDUSD": 0.93, "USDCHF": 0.88}
SETTINGS = "[engine]\npublish_interval_ms = 600000\n[triggers]\nliquidity_cost = 25.0\nmahalanobis = 3.0\n"
OUTPUTS = {"alerts": "alert", "pnl": "pnl", "risk": "risk"}


def event(kind, ts, /, pair="EURUSD", **fields):
    ts = START + timedelta(seconds=ts) if isinstance(ts, int | float) else ts
    return {"type": kind, "ts": ts.isoformat(), "pair": pair, **fields}


def opening(ts, pair="EURUSD"):
    return [
        event("rates", ts, pair, quotes=[{"tenor": "1Y", "domestic": 1.0, "foreign": 0.5}]),
        event("vol", ts, pair, quotes=[{"tenor": "1M", "atm": 8.0, "rr25": -0.4, "bf25": 0.2}]),
        event("spot", ts, pair, mid=SPOTS[pair]),
    ]


def option(ts, trade_id, pair="EURUSD", book="desk", **terms):
    product = {
        "kind": "vanilla",
        "right": "call",
        "strike": SPOTS[pair],
        "notional": 1e7,
        "expiry": "2014-08-08",
    }
    return event("trade", ts, pair, book=book, trade_id=trade_id, product=product | terms)


def simulated(pair, ticks):
    rng, spot, step = random.Random(pair), SPOTS[pair], (END - START).total_seconds() / (ticks + 1)
    events = opening(0, pair)
    for tick in range(1, ticks + 1):
        spot *= math.exp(rng.gauss(0, 0.08 * math.sqrt(step / 31_536_000)))
        events.append(event("spot", round(tick * step, 3), pair, mid=round(spot, 6)))
    return events


def busy_days():
    """EURUSD as a feed has it: surfaces, jumps with wider markets, ticks that share an instant, and bad ticks."""
    model = simulator.Model("EURUSD", SPOTS["EURUSD"], 8.0, -0.4, 0.2, 1.0, 0.5, -0.4, jumps_a_day=2)
    quotes = simulator.market(model, START, timedelta(seconds=1.25), 130_000, ticks_per_surface=3000)
    events = [json.loads(encode(quote)) for quote in quotes]
    for number, (before, tick) in enumerate(pairwise(events), 1):
        if tick["type"] == "spot" and number % 10_000 == 0:
            tick |= {side: round(1.05 * tick[side], 5) for side in ("bid", "ask", "mid")}
        elif tick["type"] == "spot" and number % 50 == 0:
            tick["ts"] = before["ts"]
    return events


def trades_along(market, count):
    """Barriers a few pips from the tick that they share an instant with: any slip in order shows."""
    rng = random.Random(market[0]["pair"])
    spots = [e for e in market if e["type"] == "spot"]
    events = []
    for number, at in enumerate(sorted(rng.sample(range(len(spots)), count))):
        tick = spots[at]
        ts, pair, book = datetime.fromisoformat(tick["ts"]), tick["pair"], rng.choice(["flow", "exotics"])
        mid, side = tick.get("mid") or (tick["bid"] + tick["ask"]) / 2, rng.choice([1, -1])
        terms = {"strike": round(mid, 4), "expiry": rng.choice(["2014-05-12", "2014-06-09", "2015-05-08"])}
        if number % 3:
            style = f"{'up' if side > 0 else 'down'}-{rng.choice(['in', 'out'])}"
            terms |= {
                "kind": "barrier",
                "style": style,
                "barrier": round(mid * (1 + side * rng.uniform(2e-4, 3e-3)), 5),
            }
        elif ts < START + timedelta(days=1):
            terms["expiry"] = "2014-05-09"
        events.append(option(ts, f"t{number}", pair, book, **terms))
        if number % 4 == 3:
            events.append(event("hedged", ts, pair, book=book))
        if number % 17 == 16:
            events.append(event("cancel", ts, pair, book=book, trade_id=f"t{number}"))
    return events


def history(markets, trades):
    """One list in order of time, the market first on ties, closed by a `clock` for each pair."""
    events = [e for market in markets for e in market]
    events += [e for market in markets for e in trades_along(market, trades)]
    events += [event("clock", END + timedelta(hours=1), market[0]["pair"]) for market in markets]
    return sorted(events, key=lambda e: datetime.fromisoformat(e["ts"]))


def write(path, events):
    path.write_text("".join(f"{e if isinstance(e, str) else json.dumps(e)}\n" for e in events))
    return path


def replayed(site, *files):
    result = site.run("replay", *files)
    assert result.returncode in (0, 1), result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def published(site):
    return [message for kind in OUTPUTS for message in site.read(kind)]


def faults(got, expected):
    """Counts of lost, doubled and false messages, and of pairs whose messages came in another order.

    The last `risk` and interim `pnl` of a book may be missing: only the end of a file flushes them.
    """
    expected = [m for m in expected if m["type"] != "rejected"]
    last = {
        (m["type"], m["pair"], m["book"]): m["id"]
        for m in expected
        if m["type"] != "alert" and not m.get("final")
    }
    seen, wanted = Counter(m["id"] for m in got), {m["id"]: m for m in expected}
    unflushed = set(last.values()) - seen.keys()
    orders = defaultdict(lambda: ([], []))
    for side, messages in enumerate((got, expected)):
        for m in messages:
            if m["id"] not in unflushed:
                orders[m["type"], m["pair"]][side].append(m["id"])
    counts = {
        "lost": len(wanted.keys() - seen.keys() - unflushed),
        "doubled": sum(count - 1 for count in seen.values()),
        "false": sum(wanted.get(m["id"]) != m for m in got),
        "disordered": sum(ours != theirs for ours, theirs in orders.values()),
    }
    return {name: count for name, count in counts.items() if count}
