"""Each addition that docs/architecture.md walks through, applied to a copy of the source and run."""

import json
import re
import shutil

import pytest
from pytest import approx

from engine.core import Engine
from engine.files.state import write_state
from schemas import encode
from tests.engine.core.events import (
    DAY,
    ONE_CLOCK,
    feed,
    fold,
    last,
    market,
    of,
    settings_of,
    spot,
    trade,
    vanilla,
    vol,
)
from tests.support import ENVIRONMENT, ROOT, run

PAGE = (ROOT / "docs/architecture.md").read_text()
SETTINGS = '[pairs.EURUSD]\nsettlement = "immediate"\n[engine]\npublish_interval_ms = 0\n'
MORNING = [*market(1.10, 8.0, -1.0, 0.3), trade(0, vanilla(1.15, days=90)), spot(1, 1.10)]
AFTERNOON = [vol(2, 8.0, -1.2, 0.3), spot(3, 1.104)]


def apply_walkthrough(heading, tree):
    """Returns the files that it changed."""
    diff = re.search(rf"### {heading}\n.*?```diff\n(.*?)```", PAGE, re.DOTALL)[1]
    hunks = re.findall(r"^--- (.+)\n((?:(?!--- ).*\n)+)", diff, re.MULTILINE)
    for name, hunk in hunks:
        lines, path = hunk.splitlines(keepends=True), tree / name
        before, after = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
        if before:
            assert path.read_text().count(before) == 1, f"{name} no longer has:\n{before}"
        path.write_text(path.read_text().replace(before, after) if before else after)
    return {name for name, _ in hunks}


@pytest.fixture
def extended(tmp_path):
    """Goes on with the addition made, from a state that was saved without it."""

    def replay(heading, events, settings=""):
        for package in ("curvedgreeks", "engine", "schemas"):
            shutil.copytree(ROOT / package, tmp_path / package)
        assert len(apply_walkthrough(heading, tmp_path)) <= 3
        engine = Engine(settings_of(ONE_CLOCK))
        feed(engine, MORNING)
        with (tmp_path / "state").open("wb") as file:
            write_state(file, engine.snapshot())
        (tmp_path / "events.jsonl").write_bytes(b"\n".join(map(encode, events)))
        (tmp_path / "desk.toml").write_text(SETTINGS + settings)
        environment = ENVIRONMENT | {"PYTHONPATH": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
        arguments = ["events.jsonl", "--resume", "state", "--config", "desk.toml"]
        done = run("replay", *arguments, cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    return replay


def test_a_trigger(extended):
    outputs = extended("A trigger", AFTERNOON, "[triggers]\nvega_band = 500\n")
    drift = last(outputs, "risk")["greeks"]["vega"] - last(fold(MORNING), "risk")["greeks"]["vega"]
    (alert,) = of(outputs, "vega")
    assert alert["value"] == approx(drift, rel=1e-4)
    assert alert["message"].startswith(f"Vega has drifted by USD {drift:,.0f} (band 500)")
    assert last(outputs, "risk")["triggers"]["vega"]["armed"] is False


def test_a_pnl_line(extended):
    def moved(mid, rr):
        return [vol(2, 8.0, rr, 0.3), spot(2, mid)]

    def value(mid, rr):
        return last(fold([*MORNING, *moved(mid, rr)], exact=True), "risk")["value"]

    new = last(extended("A P&L line", moved(1.10002, -1.002)), "pnl")["explained"]
    old = last(fold([*MORNING, *moved(1.10002, -1.002)]), "pnl")["explained"]
    joint = value(1.10002, -1.002) - value(1.10002, -1.0) - value(1.10, -1.002) + value(1.10, -1.0)
    assert new["spot_rr"] == approx(joint, rel=0.02)
    assert new["spot_rr"] + new["cross"] == approx(old["cross"], rel=1e-3)


def test_a_product(extended):
    """A gap call is a call at its strike, and a digital that pays the gap."""
    call, later = vanilla(1.10, days=1), [spot(3, 1.104), spot(2 * DAY, 1.105)]
    digital = {"kind": "digital", "payout": 2e5, "right": "call", "strike": 1.10, "expiry": call["expiry"]}
    outputs = extended("A product", [trade(2, call | {"kind": "gap", "rate": 1.08}, "gap"), *later])
    expected = fold([*MORNING, trade(2, call, "call"), trade(2, digital, "digital"), *later])
    values = [{risk["ts"]: risk["value"] for risk in of(each, "risk")} for each in (outputs, expected)]
    assert len(values[0]) == 3
    assert values[0] == approx({ts: values[1][ts] for ts in values[0]}, rel=1e-4)
    assert "receives EUR 10,000,000 and pays USD 10,800,000" in last(outputs, "expiry")["message"]


def test_a_pricer(extended):
    risk = last(extended("A pricer", AFTERNOON, "no_smile = true\n"), "risk")
    with_smile = last(fold([*MORNING, *AFTERNOON]), "risk")
    assert risk["value"] == approx(with_smile["baseline_value"], rel=1e-6)
    assert risk["value"] != approx(with_smile["value"], rel=1e-2)
    assert risk["smile"]["target"] == "no-smile"
