"""Writes the two books of docs/backtest.md: 40 random vanillas each, around EURUSD's market of 1 May 2014."""

from datetime import UTC, datetime
from pathlib import Path

from engine.simulator import Model, random_trades
from schemas import encode

START = datetime(2014, 5, 1, 0, 1, tzinfo=UTC)
MODEL = Model("EURUSD", spot=1.3868, vol=5.7, rr=-0.7, bf=0.2, domestic=0.03, foreign=0.1, correlation=0.0)

for name, days in (("long", (30, 365)), ("short", (20, 60))):
    trades = random_trades(MODEL, START, 40, barriers=0, days=days)
    lines = b"".join(encode(trade) + b"\n" for trade in trades)
    Path(__file__).with_name(f"{name}-book.jsonl").write_bytes(lines)
