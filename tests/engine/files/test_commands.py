"""check, init and replay's results, as a user runs them; and what a failure leaves behind."""

import csv
import json
import os
import re
import resource
import shlex
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pyarrow.parquet as pq
import pytest

from engine.files.state import read_state, write_state
from schemas.settings import Settings, load_settings
from tests.engine.files.support import saved
from tests.engine.files.test_forms import HEADER, ROWS, xlsx
from tests.engine.files.test_quotes import SURFACES
from tests.support import COMMAND, ENVIRONMENT, ROOT, run

SAMPLE = ROOT / "examples/sample.jsonl.gz"


def test_what_init_suggests_works_and_it_overwrites_nothing(tmp_path):
    suggested = run("init", "my desk", cwd=tmp_path).stdout.splitlines()[1:]
    results = [run(*shlex.split(line)[1:], cwd=tmp_path) for line in suggested]
    assert [result.returncode for result in results] == [0, 0, 0]
    assert "exotics" in (tmp_path / "report.html").read_text()
    (tmp_path / "my desk/curvedgreeks.toml").unlink()
    book = saved(tmp_path / "my desk", "mine", "book.csv")
    again = run("init", "my desk", cwd=tmp_path)
    assert again.returncode == 2 and "book.csv exists" in again.stderr
    assert book.read_text() == "mine" and not (tmp_path / "my desk/curvedgreeks.toml").exists()


def test_the_starter_settings_are_valid_and_state_the_true_defaults(tmp_path):
    text = (ROOT / "engine/cli/starter/curvedgreeks.toml").read_text()
    everything = load_settings(saved(tmp_path, re.sub("(?m)^# ", "", text)))
    assert everything.pairs["EURUSD"].hedging.instruments[1].clip == 25e6
    defaults = load_settings(saved(tmp_path, re.sub(r"(?m)^# (?=\w+ = )(?!.*example)", "", text)))
    assert defaults == load_settings(saved(tmp_path, text))
    assert msgspec.structs.replace(defaults, pairs={}, files=Settings().files) == Settings()


def test_a_surface_and_a_spreadsheet_become_a_report(tmp_path):
    saved(tmp_path, SURFACES["tickers"] + "2025-03-05,1.07,188,7.8,-0.5,0.25\n", "surface.csv")
    rows = [[*row[:2], *row[3:]] for row in (HEADER, ROWS[0])]
    saved(tmp_path, xlsx(Trades=rows), "trades.xlsx")
    files = "surface.csv", "trades.xlsx"
    asked = run("check", *files, cwd=tmp_path)
    assert asked.returncode == 2 and "--rate USD=" in asked.stderr and "--trade-time" in asked.stderr
    flags = "--rate", "USD=4.3", "--trade-time", "trades.xlsx=2025-03-04"
    assert run("replay", *files, *flags, "--out", "out.jsonl.gz", cwd=tmp_path).returncode == 0
    assert run("report", "out.jsonl.gz", "--out", "report.html", cwd=tmp_path).returncode == 0
    assert "Zürich" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_check_lists_what_the_reader_and_the_fold_reject():
    rows = ["call,2025-06-03", "TARF\x1b[2J,2025-06-03", "put,2025-01-03"]
    sheet = "date,pair,notional,strike,type,expiry,Trader\n"
    result = run("check", "-", input=sheet + "".join(f"2025-03-04,EURUSD,1m,1.1,{row},x\n" for row in rows))
    assert result.returncode == 1 and "\x1b" not in result.stdout
    for expected in (
        "-:3: 'TARF",
        "-:4: it had expired",
        "not used: Trader",
        "EURUSD: 2 trade",
        "2 problems.",
    ):
        assert expected in result.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--zone", "Mars/Base"], "not a zone"), (["--zone", "other.csv=UTC"], "none of the files"),
     (["--column", "Amt=notionl"], "did you mean 'notional'"), (["--rate", "USD=nan"], "rates")],
)  # fmt: skip
def test_a_bad_flag_is_named(flags, cause):
    result = run("check", SAMPLE, *flags)
    assert result.returncode == 2 and cause in result.stderr


def test_results_as_tables_hold_what_the_json_holds(tmp_path):
    saved(tmp_path, SURFACES["tickers"] + "2025-03-05,1.07,188,7.8,-0.5,0.25\n", "surface.csv")
    saved(
        tmp_path,
        "book,date,pair,type,notional,strike,expiry\n=1+1,2025-03-04,EURUSD,put,1m,1.1,2025-06-03\n@x\n",
    )
    for name in ("out.jsonl", "out.csv", "out.parquet"):
        assert (
            run(
                "replay", "surface.csv", "table.csv", "--rate", "USD=4", "--out", name, cwd=tmp_path
            ).returncode
            == 1
        )
    messages = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    text = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    typed = pq.read_table(tmp_path / "out.parquet").to_pylist()
    assert {message["type"] for message in messages} >= {"risk", "pnl", "rejected"}
    for message, row, record in zip(messages, text, typed, strict=True):
        assert message["id"] == row["id"] == record["id"]
        if message["type"] == "risk":
            assert message["greeks"]["delta"] == float(row["greeks.delta"]) == record["greeks.delta"] < 0
            assert (row["book"], record["book"], record["ts"].year) == ("'=1+1", "=1+1", 2025)
        if message["type"] == "rejected":
            assert row["input"] == "'@x"


def test_a_state_with_a_good_checksum_and_an_impossible_time_is_refused(tmp_path):
    surface, state = saved(tmp_path, SURFACES["tickers"]), tmp_path / "state"
    assert run("replay", surface, "--rate", "USD=4", "--save-state", state).returncode == 0
    records = {key: raw.replace(b"1741125540", b"1741125540000") for key, raw in read_state(state).items()}
    with state.open("wb") as file:
        write_state(file, records)
    result = run("replay", surface, "--rate", "USD=4", "--resume", state)
    assert result.returncode == 2 and result.stderr.startswith(f"Error: {state}: ")


@pytest.mark.parametrize("name", ["out.jsonl", "out.parquet"])
def test_no_room_leaves_the_old_results_and_state(name, tmp_path):
    old = [saved(tmp_path, "old", each) for each in (name, "state")]

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    result = run("replay", SAMPLE, "--out", old[0], "--save-state", old[1], preexec_fn=cap)
    assert result.returncode == 2 and result.stderr.count("\n") == 1 and "saved nothing" in result.stderr
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(old, "old")


def test_a_full_disk_under_the_state_keeps_the_results_back(tmp_path):
    empty = saved(tmp_path, "", "empty.jsonl")
    result = run("replay", empty, "--out", tmp_path / "out.csv", "--save-state", "/dev/full")
    assert result.returncode == 2 and "/dev/full: No space left" in result.stderr
    assert list(tmp_path.iterdir()) == [empty]


@pytest.mark.parametrize(
    ("stop", "status", "said"),
    [(None, 2, "closed it"), (signal.SIGINT, 130, "Interrupted"), (signal.SIGTERM, 130, "Interrupted")],
)
def test_a_closed_pipe_or_a_signal_saves_nothing(stop, status, said, tmp_path):
    with subprocess.Popen(
        [*COMMAND, "replay", SAMPLE, "--save-state", tmp_path / "state"],
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        if stop:
            process.send_signal(stop)
            process.stdout.read()
        process.stdout.close()
        error = process.stderr.read().decode()
    assert (process.returncode, error.count("\n")) == (status, 1) and said in error
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("name", ["report", "backtest", "inspect trades", "what-if"])
def test_a_signal_to_any_command_gives_one_line_and_leaves_no_file(name, stop, tmp_path):
    os.mkfifo(pipe := tmp_path / "input")
    deal = ["--deal", '{"kind":"spot","notional":1,"rate":1}']
    flags = {"inspect trades": [], "what-if": deal}.get(name, ["--out", tmp_path / "page.html"])
    with (
        subprocess.Popen(
            [*COMMAND, *name.split(), pipe, *flags],
            env=ENVIRONMENT,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
        ThreadPoolExecutor(1) as pool,
    ):
        opening = pool.submit(pipe.open, "wb")  # returns once the command is reading
        try:
            opening.result(60)
            process.send_signal(stop)
            error = process.stderr.read()
        finally:
            os.close(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK))
            opening.result().close()
    assert (process.returncode, error.count("\n")) == (130, 1) and "Interrupted" in error
    assert list(tmp_path.iterdir()) == [pipe]
