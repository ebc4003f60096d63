"""With each construction on, a restore in mid-stream gives the same bytes."""

import heapq
from dataclasses import replace
from datetime import timedelta

import pytest

from engine.core import Engine
from engine.simulator import MODELS, market, random_trades
from schemas.codec import encode_lines
from schemas.inputs import Hedged, Regime
from schemas.outputs import Risk
from tests.engine.core import scene
from tests.engine.core.hedging.test_costs import CASES, FOUR, PENALTIES, REGIMES
from tests.engine.core.pnl.test_targets import EMPIRICAL, MODEL
from tests.engine.core.scene import BOOK, PAIR, PLAIN, START, feed

EVERY_TRIGGER = 'automatic = ["liquidity", "exposure", "mahalanobis", "effective", "delta", "hedged"]'
SETTINGS = {
    **{name: FOUR * (hedges.factors == 4) + hedges.toml(extra) for name, (hedges, extra) in CASES.items()},
    **{name: f'[curvature]\ntarget = "{name}"' for name in ("sticky-strike", "sticky-moneyness", "none")},
    "model": MODEL,
    "failing model": MODEL.replace("shifted", "broken"),
    "empirical": EMPIRICAL,
    "state-dependent": PLAIN.toml("state_dependent = true"),
    "g_eff": "[triggers]\neffective_cost = 300.0\n" + PENALTIES,
    "schedule": REGIMES.replace("04T10", "05T10"),
    "paper": "[triggers]\ndelta_band = 1e6\neffective_cost = 300.0\n" + PENALTIES + PLAIN.toml(EVERY_TRIGGER),
    "paper, four factors": FOUR + f'[pairs.{PAIR}.hedging]\ntenor = "1D"\n{EVERY_TRIGGER}',
    "paper, market dates": f'[pairs.{PAIR}]\nsettlement = "market"\nhedging = {{{EVERY_TRIGGER}}}',
}


def history(name):
    """With jumps, each of which sends `liquidity` messages; long enough for a fit where one is needed."""
    step = timedelta(hours=12 if name == "empirical" else 1)
    model, kinds = replace(MODELS[PAIR], jumps_a_day=2), CASES.get(name, (PLAIN,))[0].instruments
    quoted = market(model, START, step, 70, ticks_per_surface=2, seed=1)
    streams = [
        [e for e in quoted if all(each.kind in kinds for each in getattr(e, "instruments", ()))],
        random_trades(model, START, 6, days=(60, 300) if name == "empirical" else (1, 200), seed=2),
        random_trades(model, START + 25 * step, 1, days=(100, 200), seed=3),
        [Hedged(START + n * step, PAIR, BOOK) for n in (10, 40)],
        [
            Regime(START + n * step, PAIR, to)
            for n, to in ((15, "quiet"), (20, "default"))
            if name == "schedule"
        ],
    ]
    return list(heapq.merge(*streams, key=lambda event: event.ts))


@pytest.mark.parametrize("name", SETTINGS)
def test_restores_change_no_byte(name):
    events, chosen = history(name), scene.settings(SETTINGS[name], interval=4 * 3_600_000)
    whole, broken, outputs, stored = scene.fold(events, chosen, exact=False), Engine(chosen), [], {}
    for start in range(0, len(events), 7):
        feed(broken, events[start : start + 7])
        outputs += broken.take()
        stored = {key: raw for key, raw in (stored | broken.changes()).items() if raw is not None}
        assert stored == broken.snapshot()
        broken = Engine.restore(stored, chosen)
    broken.finish()
    assert encode_lines(outputs + broken.take()).splitlines() == encode_lines(whole.outputs).splitlines()
    last = scene.of(Risk, whole.outputs)[-1]
    assert last.smile.target == name or name not in ("model", "empirical")
    assert not name.startswith("paper") or last.paper_hedge.hedges > 5
