import base64
import json
import random

import pytest

from engine.core import Engine, StateError
from schemas import encode
from schemas.settings import Settings
from tests.engine.core.events import (
    ONE_CLOCK,
    busy_stream,
    event,
    feed,
    market,
    settings_of,
    spot,
    trade,
    vanilla,
)

WARNINGS = {
    "triggers": {"unexplained": 50, "delta_band": 2e6, "near_strike_notional": 5e6, "effective_cost": 900},
    "limits": [{"greek": "vega", "max": 2e4}, {"greek": "rr", "max": 3e3, "book": "a"}],
    "penalties": {"covariance": 20.0},
}
PAPER = {"engine": {"state": "spot-vol-rr-bf"}, "pairs": {"EURUSD": {"hedging": {"automatic": ["exposure"]}}}}


def stored(records, changes):
    return {key: raw for key, raw in (records | changes).items() if raw is not None}


@pytest.mark.parametrize(("seed", "tables"), list(enumerate([{}, {}, {}, ONE_CLOCK, WARNINGS, PAPER])))
def test_restoring_after_every_event_gives_the_same_bytes(seed, tables):
    events, settings = busy_stream(seed), settings_of(tables)
    events.insert(150, events[149] | {"type": "spot", "mid": 1.5})  # held, then refuted
    whole = Engine(settings)
    expected = feed(whole, events)
    records, outputs = {}, []
    for number, item in enumerate(events, 1):
        engine = Engine.restore(records, settings)
        outputs += feed(engine, [item], number)
        records = stored(records, engine.changes())
    for got, wanted in zip(outputs, expected, strict=False):
        assert json.loads(encode(got)) == json.loads(encode(wanted))
    assert encode(outputs) == encode(expected)
    assert records == whole.snapshot()


@pytest.mark.parametrize("seed", range(3))
def test_batches_change_nothing(seed):
    events, rng = busy_stream(10 + seed), random.Random(seed)
    expected = encode(feed(Engine(Settings()), events))
    engine, outputs, records, done = Engine(Settings()), [], {}, 0
    while done < len(events):
        size = rng.randint(1, 40)
        outputs += feed(engine, events[done : done + size], done + 1)
        records, done = stored(records, engine.changes()), done + size
    assert encode(outputs) == expected
    assert records == engine.snapshot()


def loaded(count):
    engine = Engine(Settings())
    feed(
        engine,
        [*market(), *(trade(0, vanilla(days=30 + n % 50), f"t{n}") for n in range(count)), spot(1, 1.1)],
    )
    return engine


def edited(records, key, edit):
    record = json.loads(records[key])
    edit(record)
    return records | {key: encode(record)}


def test_a_checkpoint_holds_only_what_changed():
    engine = loaded(200)
    engine.changes()
    assert engine.changes() == {}
    feed(engine, [spot(1.1, 1.10001)])
    assert list(engine.changes()) == ["EURUSD"]
    feed(engine, [trade(1.2, vanilla(days=30), "new")])
    assert sorted(engine.changes()) == ["EURUSD", "EURUSD/book/b", "EURUSD/trade/1/b/new"]


@pytest.mark.parametrize("kind", ["EURUSD", "EURUSD/book", "EURUSD/trade", "EURUSD/expiry"])
def test_damaged_state_is_refused(kind):
    records = loaded(3).snapshot()
    key = min(key for key in records if key.startswith(kind))
    newer = encode(json.loads(records[key]) | {"format": 3, "novelty": 1})
    for damaged, cause in [
        ({k: raw for k, raw in records.items() if k != key}, "incomplete"),
        (records | {key: records[key][:-9]}, "does not decode"),
        (records | {key: newer}, "format version 3; this release reads 1 and 2"),
        (records | {key: encode(json.loads(records[key]) | {"novelty": 1})}, "`novelty`.*later release"),
    ]:
        with pytest.raises(StateError, match=cause):
            Engine.restore(damaged, Settings())


@pytest.mark.parametrize(
    "tables",
    [
        {"triggers": {"liquidity_cost": 7.0, "mahalanobis": 9.0}},
        {
            "pairs": {
                "EURUSD": {"hedging": {"tenor": "1Y", "instruments": [{"kind": "spot"}, {"kind": "put25"}]}}
            }
        },
        {"engine": {"state": "spot-vol-rr-bf"}},
    ],
)
def test_new_thresholds_and_hedges_keep_the_books(tables):
    events = busy_stream(20)
    engine = Engine(Settings())
    feed(engine, events)
    runs = []
    for settings in (Settings(), settings_of(tables)):
        restored = Engine.restore(engine.snapshot(), settings)
        feed(restored, [events[-1] | {"type": "clock"}])
        restored.finish()
        runs.append([m for m in json.loads(encode(restored.take())) if m["type"] != "alert"])
    assert runs[0]
    for old, new in zip(*runs, strict=True):
        for name in ("value", "greeks") if old["type"] == "risk" else ("actual", "explained"):
            assert new[name] == pytest.approx(old[name], rel=1e-9, abs=1e-6)


def test_an_absurd_time_in_the_state_is_refused():
    records = edited(loaded(1).snapshot(), "EURUSD", lambda pair: pair["rooms"]["time"].update(now=2**62))
    with pytest.raises(StateError, match="does not decode"):
        Engine.restore(records, Settings())


@pytest.mark.parametrize(
    ("key", "edit", "named"),
    [
        ("EURUSD/book/b", lambda book: book["account"].update(frozen={"tax": 1.0}), "P&L line `tax`"),
        ("EURUSD/trade/1/b/t0", lambda trade: trade["today"].update(frozen={"tax": 1.0}), "P&L line `tax`"),
        ("EURUSD/book/b", lambda book: book["triggers"].update(fired=["moon"]), "trigger `moon`"),
        ("EURUSD/book/b", lambda book: book["gauge"]["metrics"].update(moon=[0.0] * 16), "trigger `moon`"),
    ],
)
def test_a_line_or_a_trigger_of_a_later_release_is_refused_by_name(key, edit, named):
    with pytest.raises(StateError, match=f"{named}.*later release"):
        Engine.restore(edited(loaded(1).snapshot(), key, edit), Settings())


def test_a_later_releases_term_is_not_dropped_from_a_trade_or_a_held_event():
    engine = loaded(1)
    feed(engine, [spot(2, 1.5)])  # held as a spike

    def on_the_held_event(pair):
        (held,) = pair["rooms"]["held"]["events"]
        held["event"] = encode(json.loads(base64.b64decode(held["event"])) | {"novelty": 1})

    edits = {
        "EURUSD/trade/1/b/t0": lambda stored: stored["position"]["trade"].update(novelty=1),
        "EURUSD": on_the_held_event,
    }
    for key, edit in edits.items():
        with pytest.raises(StateError, match=r"`novelty`.*later release"):
            Engine.restore(edited(engine.snapshot(), key, edit), Settings())


def test_books_out_of_order_are_refused():
    records = edited(loaded(1).snapshot(), "EURUSD/book/b", lambda book: book.update(number=1))
    with pytest.raises(StateError, match="inconsistent"):
        Engine.restore(records, Settings())


def test_a_frozen_metric_that_the_state_lacks_is_measured_at_the_restore():
    records = loaded(20).snapshot()
    older = edited(records, "EURUSD/book/b", lambda book: book["gauge"]["metrics"].pop("liquidity"))
    with_it, without = (
        feed(Engine.restore(each, Settings()), [spot(3, 1.101), spot(5, 1.101)])[-2]
        for each in (records, older)
    )
    assert with_it.triggers["liquidity"].value > 1
    assert without.triggers["liquidity"].value == pytest.approx(with_it.triggers["liquidity"].value, rel=1e-4)


def test_a_new_hedge_tenor_is_not_a_move_in_vol():
    surface = event(
        "vol", 0, quotes=[{"tenor": t, "atm": a, "rr25": 0, "bf25": 0} for t, a in (("3M", 8), ("1Y", 11))]
    )
    engine = Engine(Settings())
    feed(engine, [*market(), surface, trade(0, vanilla()), spot(1, 1.1)])
    restored = Engine.restore(
        engine.snapshot(), settings_of({"pairs": {"EURUSD": {"hedging": {"tenor": "1Y"}}}})
    )
    outputs = feed(restored, [spot(3, 1.1), spot(5, 1.1)])
    assert [(risk.state.vol, risk.mahalanobis) for risk in outputs[::2]] == [(11, 0), (11, 0)]


def test_a_new_cut_keeps_the_books():
    product = vanilla() | {"expiry": "2025-03-06"}
    engine = Engine(Settings())
    feed(engine, [*market(1.11), trade(0, product), spot(1, 1.11), spot(90_000, 1.11)])
    tokyo = settings_of({"pairs": {"EURUSD": {"cut": "15:00:00", "cut_zone": "Asia/Tokyo"}}})
    restored = Engine.restore(engine.snapshot(), tokyo)
    again = Engine.restore(stored(engine.snapshot(), restored.changes()), tokyo)
    for each in (restored, again):
        outputs = json.loads(encode(feed(each, [spot(150_000, 1.11)])))
        assert [m["ts"] for m in outputs if m.get("kind") == "expiry"] == ["2025-03-06T06:00:00Z"]


def test_a_model_file_that_has_only_moved_changes_no_byte(tmp_path):
    settings = []
    for folder in (tmp_path / "here", tmp_path / "there"):
        folder.mkdir()
        (folder / "desk.py").write_text("def value(products, market):\n    return market.spot**2\n")
        settings.append(settings_of({"curvature": {"target": "model", "model": f"{folder}/desk.py:value"}}))
    engine = Engine(settings[0])
    feed(engine, [*market(), trade(0, vanilla()), spot(1, 1.1), spot(2, 1.1003)])
    moved = Engine.restore(engine.snapshot(), settings[1])
    later = [spot(4, 1.1004), spot(6, 1.1005)]
    assert encode(feed(moved, later)) == encode(feed(engine, later))
