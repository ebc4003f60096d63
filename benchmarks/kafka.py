"""A worker on a real broker: throughput, tick-to-alert latency, and a second worker. Needs Linux's /proc."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from benchmarks import loads
from benchmarks.measure import COMMAND, PEERS, ROOT, Result, agree, in_turn
from engine.simulator import MODELS, market
from engine.streaming.topics import partition_of
from schemas import encode
from schemas.inputs import SpotQuote, Trade
from schemas.products import Barrier
from tests.engine.streaming.support import Site
from tools.broker import Broker

ROUNDS, SECONDS = 3, 200
RATE, LATENCY_SECONDS, TICKS_PER_ALERT = 5_000, 15, 250
PEER = ROOT / "benchmarks/peer_streams.py"


def cpu_of(process: subprocess.Popen[bytes]) -> float:
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def new_site(broker: Broker, folder: Path, partitions: int = 1) -> Site:
    site = Site(broker.address, folder)
    site.config.write_text(site.config.read_text().replace("seconds = 2", "seconds = 60"))
    return site.create(partitions)


def work_off(site: Site, opening: Path, rest: Path, workers: int = 1) -> tuple[float, float]:
    """CPU and wall seconds for `rest`, which is written while the workers are stopped."""
    site.run("feed", opening, check=True)
    running = [site.worker() for _ in range(workers)]
    site.drain(*(worker.ready() for worker in running))
    time.sleep(6 * (workers - 1))  # until the group has shared out the partitions
    for worker in running:
        worker.send_signal(signal.SIGSTOP)
    site.run("feed", rest, check=True)
    cpu, started = sum(map(cpu_of, running)), time.perf_counter()
    for worker in running:
        worker.send_signal(signal.SIGCONT)
    site.drain(*running)
    return sum(map(cpu_of, running)) - cpu, time.perf_counter() - started


def throughput(broker: Broker, folder: Path) -> Iterator[Result]:
    first, later = loads.desk(10_000, SECONDS)
    opening, rest = loads.write(folder / "opening.jsonl", first), loads.write(folder / "rest.jsonl", later)
    events = len(rest.read_bytes().splitlines())
    replayed = subprocess.run(
        [*COMMAND, "replay", opening, rest], cwd=ROOT, capture_output=True, check=True
    ).stdout
    risks = [
        line for line in replayed.splitlines() if line.startswith(b'{"type":"risk') and b'-end"' not in line
    ]
    samples: dict[str, list[float]] = {name: [] for name in ("ours", "bare", "faust", "quix")}
    for _ in range(ROUNDS):
        with new_site(broker, folder) as site:
            samples["ours"].append(1e6 * work_off(site, opening, rest)[0] / events)
            agree(
                "The worker's risk messages and replay's",
                float([raw for _, raw in site.records("risk")] != risks),
                0,
            )
            for name, python, count in (
                ("bare", sys.executable, 180_000),
                ("faust", sys.executable, 15_000),
                ("quix", PEERS, 100_000),
            ):
                command = [
                    python,
                    PEER,
                    name,
                    broker.address,
                    site.topic("market"),
                    str(count),
                    folder / site.prefix,
                ]
                done = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=folder)
                if "RESULT" not in done.stdout:
                    raise SystemExit(f"{name} failed: {done.stderr[-2000:]}")
                samples[name].append(float(done.stdout.split()[-1]))
    what = "One worker, desk load, CPU per event"
    yield Result(what, "µs", samples["ours"], "bare aiokafka loop", samples["bare"], 5, True)
    yield Result("The same", "µs", samples["ours"], "Faust agent with a Table, no maths", samples["faust"], 8)
    yield Result("The same", "µs", samples["ours"], "Quix Streams keyed count, no maths", samples["quix"])


def ladder_load() -> tuple[list[Trade], list[bytes], set[datetime]]:
    """Spot creeps up through barriers set so that every 250th tick touches one. Surfaces come each second."""
    start, step = loads.START + timedelta(seconds=1), timedelta(seconds=1 / RATE)
    surfaces = list(
        market(MODELS["EURUSD"], start, timedelta(seconds=1), LATENCY_SECONDS, ticks_per_surface=1)
    )
    trades, lines, touches = [], [], set()
    for n in range(RATE * LATENCY_SECONDS):
        tick = SpotQuote(start + n * step, "EURUSD", mid=round(1.1001 + n * 1e-9, 9))
        lines += [encode(surfaces[1 + 2 * n // RATE])] * (n % RATE == 0) + [encode(tick)]
        if n % TICKS_PER_ALERT == TICKS_PER_ALERT // 2:
            terms = {
                "notional": 1e6,
                "right": "call",
                "strike": 1.09,
                "expiry": "2025-06-04",
                "style": "up-out",
            }
            trades.append(
                Trade(
                    loads.START,
                    "EURUSD",
                    book="book-0",
                    trade_id=f"L{n}",
                    product=Barrier(**terms, barrier=tick.mid),
                )
            )
            touches.add(tick.ts)
    return trades, lines, touches


def latencies(site: Site, lines: list[bytes], touches: set[datetime]) -> np.ndarray:
    """Milliseconds from handing a touching tick to the producer until its answer is read as committed."""
    marks = {encode(ts) for ts in touches}
    sent, seen = {}, {}

    def stamp(line: bytes) -> bytes:
        return line.partition(b'"ts":')[2].partition(b",")[0]

    def produce() -> None:
        producer, started = Producer(site.client | {"linger.ms": 1}), time.perf_counter()
        for n, line in enumerate(lines):
            if n % 5 == 0:
                time.sleep(max(0.0, started + n / RATE - time.perf_counter()))
            if marked := stamp(line) in marks:
                sent[stamp(line)] = time.perf_counter()
            producer.produce(site.topic("market"), line, b"EURUSD", 0, headers=[("touch", b"")] * marked)
        producer.flush(30)

    options = {"group.id": "reader", "isolation.level": "read_committed", "fetch.wait.max.ms": 10}
    with closing(Consumer(site.client | options)) as reader:
        reader.assign([TopicPartition(site.topic("alerts"), 0, OFFSET_BEGINNING)])
        while reader.poll(1):
            pass
        (thread := threading.Thread(target=produce)).start()
        deadline = time.monotonic() + LATENCY_SECONDS + 30
        while len(seen) < len(marks) and time.monotonic() < deadline:
            line = record.value() if (record := reader.poll(0.1)) else b""
            if stamp(line) in marks and json.loads(line).get("kind", "barrier") == "barrier":
                seen.setdefault(stamp(line), time.perf_counter())
        thread.join()
    agree("Ticks sent and answers read", len(marks) - len(seen), 0)
    return 1000 * np.array([seen[mark] - sent[mark] for mark in list(sent)[20:]])  # the first second warms up


def latency(broker: Broker, folder: Path) -> Iterator[Result]:
    trades, lines, touches = ladder_load()
    first = loads.desk(10_000, 1)[0]
    opening = loads.write(folder / "opening.jsonl", [*first[:-1], *trades, first[-1]])

    def ours() -> np.ndarray:
        with new_site(broker, folder) as site:
            site.run("feed", opening, check=True)
            site.drain(site.worker().ready())
            return np.percentile(latencies(site, lines, touches), (50, 99))

    def echo(marked_only: bool) -> np.ndarray:
        with new_site(broker, folder) as site:
            command = [
                sys.executable,
                PEER,
                "echo",
                broker.address,
                site.topic("market"),
                str(int(marked_only)),
                site.topic("alerts"),
            ]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as peer:
                try:
                    peer.stdout.readline()
                    return np.percentile(latencies(site, lines, touches), (50, 99))
                finally:
                    peer.kill()

    sides = in_turn(ROUNDS, ours, lambda: echo(False), lambda: echo(True))
    for name, a, b, c in zip(("p50", "p99"), *(np.array(side).T.tolist() for side in sides), strict=True):
        yield Result(
            f"Tick to alert at 5,000 ticks a second, {name}", "ms", a, "transactional echo", b, 2, True
        )
        yield Result("The same", "ms", a, "an echo of the touching ticks alone", c, 2, True)


def second_worker(broker: Broker, folder: Path) -> Iterator[Result]:
    pairs = {
        partition_of(pair, 2): pair for pair in ("EURUSD", "GBPUSD", "AUDUSD", "NZDUSD", "EURCHF", "EURGBP")
    }
    parts = [loads.desk(10_000, SECONDS, replace(MODELS["EURUSD"], pair=pairs[n])) for n in range(2)]
    opening = loads.write(folder / "opening.jsonl", chain(*(first for first, _ in parts)))
    rest = loads.write(folder / "rest.jsonl", chain(*(later for _, later in parts)))

    def seconds(workers: int) -> float:
        with new_site(broker, folder, 2) as site:
            return work_off(site, opening, rest, workers)[1]

    two, one = in_turn(ROUNDS, lambda: seconds(2), lambda: seconds(1))
    yield Result("Two workers on two pairs' backlog, wall time", "s", two, "one worker", one)


def run(folder: Path, parts=(throughput, latency, second_worker)) -> Iterator[Result]:
    broker = Broker(folder / "kafka", heap_mb=1024)
    broker.start()
    try:
        for part in parts:
            yield from part(broker, folder)
    finally:
        broker.stop(signal.SIGKILL)
