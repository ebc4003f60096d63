import json
import re
import runpy
import sys

import numpy as np
import pytest

from tests.support import ROOT, shared

EXAMPLES = ROOT / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    """Runs a script as a command; gives its printed table rows by first cell, and its page's figure count."""
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        rows = [re.split(r"\s*│\s*", line)[1:-1] for line in capsys.readouterr().out.splitlines()]
        page = (tmp_path / f"{name}.html").read_text(encoding="utf-8")
        assert "<script src" not in page
        return {row[0]: row[1:] for row in rows if row}, page.count('class="plotly-graph-div"')

    return run


def test_eurusd_on_the_papers_year(example):
    rows, figures = example("eurusd", shared("data/events/eurusd-2022-daily.jsonl"))
    for name in ("BS Taylor", "Connection"):
        assert 0.00017 <= float(rows[name][0]) <= 0.00026
        assert float(rows[name][4]) > 0.998
    assert float(rows["g spot-spot"][0]) == pytest.approx(4.54e-10, rel=0.1)
    assert figures == 2


def test_eurusd_on_simulated_data(example):
    rows, _ = example("eurusd")
    assert float(rows["Connection"][4]) > 0.99
    assert rows["λ straddle"] == ["5.00e-11"] * 3


def check_usdtry(rows, figures):
    premium, cost = (
        float(rows[name][0].replace(",", "")) for name in ("Premium, TRY", "Quadratic cost, TRY")
    )
    assert 0 < cost < np.inf
    assert rows["Quadratic cost / premium"] == [f"{cost / premium:.1%}", "about 40%"]
    assert figures == 3


def test_usdtry_on_real_spot(example):
    check_usdtry(*example("usdtry", shared("data/events/usdtry-2023-daily.jsonl")))


def test_usdtry_on_simulated_data(example):
    check_usdtry(*example("usdtry"))


def test_a_market_file_may_give_forward_points(example, tmp_path):
    def accuracy(rate):
        with (tmp_path / "market.jsonl").open("w") as file:
            for day in range(1, 20):
                spot, head = (
                    1.05 + 0.01 * np.sin(day),
                    {"ts": f"2024-03-{day:02}T20:00:00Z", "pair": "EURUSD"},
                )
                for body in (
                    {"type": "vol", "quotes": [{"tenor": "1Y", "atm": 8, "rr25": -1, "bf25": 0.3}]},
                    {"type": "rates", "quotes": [{"tenor": "1Y", "domestic": 5, **rate(spot)}]},
                    {"type": "spot", "mid": spot},
                ):
                    print(json.dumps(head | body), file=file)
        return example("eurusd", "market.jsonl")

    assert accuracy(lambda s: {"forward_points": 1e4 * s * np.expm1(0.02)}) == accuracy(
        lambda s: {"foreign": 3}
    )


@pytest.mark.parametrize(("text", "message"), [("\n{", "line 2: not valid JSON"), ("", "needs two weeks")])
def test_a_bad_market_file_is_named(example, tmp_path, capsys, text, message):
    (tmp_path / "bad.jsonl").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        example("eurusd", "bad.jsonl")
    assert re.match(f"bad.jsonl: .*{message}", capsys.readouterr().err)


def test_the_swaption_example_is_short_and_right(capsys):
    path = EXAMPLES / "swaptions.py"
    script = runpy.run_path(str(path))
    assert len(path.read_text(encoding="utf-8").splitlines()) < 40
    assert "Net of the hedge's cost" in capsys.readouterr().out

    def mark(rate):
        return sum(amount * script["sabr"](strike, [rate, 95.0]) for amount, strike in script["book"])

    gamma = mark(401.0) - 2 * mark(400.0) + mark(399.0)
    assert script["risk"].adjusted.hessian[0, 0] == pytest.approx(gamma, rel=1e-3)
