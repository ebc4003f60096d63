"""Check that a change alters no output: `python -m tools.compare REVISION`, or `make compare`.

Each input is replayed whole by that revision and by the working tree. Then the revision stops in the middle of a
day and saves its state, and both go on from that file. Exits 1 unless every output is the same, byte for byte.
"""

import filecmp
import gzip
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from engine.simulator import Model, random_trades
from schemas import encode

ROOT = Path(__file__).resolve().parent.parent
HISTORY = ROOT.parent / "shared/data/events"
BOOKS = tuple(f"book-{number}" for number in range(10))


def lines_of(path: Path) -> list[bytes]:
    with gzip.open(path) as file:
        return file.read().splitlines()


def trades_at(spot_line: bytes, vol: float, count: int, books: int, seed: int) -> list[bytes]:
    """Dealt just after that spot, with expiries of up to two years and some barriers."""
    quote = json.loads(spot_line)
    model = Model(quote["pair"], quote.get("mid") or quote["bid"], vol, 0, 0, 0, 0, 0)
    ts = datetime.fromisoformat(quote["ts"]) + timedelta(milliseconds=1)
    return [
        encode(trade)
        for trade in random_trades(model, ts, count, books=BOOKS[:books], days=(1, 730), seed=seed)
    ]


def inputs() -> Iterator[tuple[str, list[bytes]]]:
    yield "The sample", lines_of(ROOT / "examples/sample.jsonl.gz")
    if not HISTORY.exists():
        print("The ECB hour and USDJPY are left out: they need the licensed data.")
        return
    ticks = lines_of(HISTORY / "eurusd-2014-05-ticks.jsonl.gz")
    hour = [line for line in ticks if b'"2014-05-08T12' in line or b'"2014-05-07T20:59:00Z' in line]
    yield "The ECB hour, 10,000 trades", [*hour[:3], *trades_at(hour[2], 6.0, 10_000, 10, 0), *hour[3:]]

    years = []
    for number, line in enumerate(lines_of(HISTORY / "usdjpy-2015-2025-daily.jsonl.gz")):
        years.append(line)
        if number % 60 == 2:  # a spot: each day has rates, a surface and a spot
            years += trades_at(line, 10.0, 20, 2, seed=number)
    yield "Ten years of USDJPY, 20 new trades a month", years


def check_out(revision: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", revision], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def replay(tree: Path, lines: list[bytes], out: Path, *flags: str | Path) -> Path:
    """With the code of `tree`, which as the working folder comes before any that is installed."""
    events = out.with_name("events.jsonl")
    events.write_bytes(b"\n".join(lines) + b"\n")
    command = [sys.executable, "-m", "engine.cli", "replay", events, "--out", out, *flags]
    done = subprocess.run(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, capture_output=True)
    if done.returncode != 0:
        sys.exit(f"replay failed in {tree}:\n{done.stderr.decode()}")
    return out


def agree(what: str, theirs: Path, folder: Path, lines: list[bytes], *flags: str | Path) -> bool:
    before = replay(theirs, lines, folder / "before.jsonl", *flags)
    after = replay(ROOT, lines, folder / "after.jsonl", *flags)
    same = filecmp.cmp(before, after, shallow=False)
    with before.open("rb") as file:
        print(f"{what}: {sum(1 for _ in file):,} messages, {'the same' if same else 'DIFFERENT'}", flush=True)
    return same


def main(revision: str) -> int:
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        theirs, state = check_out(revision, folder / "revision"), folder / "state"
        for name, lines in inputs():
            results.append(agree(name, theirs, folder, lines))
            middle = len(lines) * 2 // 3
            replay(theirs, lines[:middle], folder / "first.jsonl", "--save-state", state)
            results.append(agree(f"{name}, resumed", theirs, folder, lines[middle:], "--resume", state))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
