"""`NUMBA_DISABLE_JIT=1` changes a replay's speed and its rounding, and nothing else."""

import json
from collections import defaultdict

import pytest

from schemas import encode
from tests.engine.core.events import busy_stream, event, of, vol
from tests.support import ENVIRONMENT, run

SETTINGS = """
[engine]
state = "spot-vol-rr-bf"

[penalties]
covariance = 1.0

[pairs.EURUSD.hedging]
automatic = ["mahalanobis"]
"""


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


@pytest.mark.slow
def test_a_replay_gives_the_same_messages_without_the_compiler(tmp_path):
    events = busy_stream(3, 120)
    wings = {"tenor": "3M", "atm": 9.0, "rr25": -1.0, "bf25": 0.3, "rr10": -2.0, "bf10": 1.1}
    events[3:3] = [event("vol", 0, quotes=[wings]), vol(0, 9.0, -40.0, 0.1, "2Y")]  # the last is refused
    (tmp_path / "events.jsonl").write_bytes(b"\n".join(map(encode, events)))
    (tmp_path / "settings.toml").write_text(SETTINGS)

    def replay(disabled):
        environment = ENVIRONMENT | {"NUMBA_DISABLE_JIT": disabled}
        done = run("replay", "events.jsonl", "--config", "settings.toml", env=environment, cwd=tmp_path)
        assert "1 rejected" in done.stderr and "Warning" not in done.stderr, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    plain, compiled = replay("1"), replay("0")
    assert all(of(compiled, kind) for kind in ("risk", "pnl", "alert", "rejected"))
    plain, compiled = dict(leaves(plain)), dict(leaves(compiled))
    assert list(plain) == list(compiled)
    # numba multiplies out x**3, which rounds otherwise. A result can be a small difference of large numbers,
    # so it is judged against its field's largest value. A fit's ρ is the root of such a difference.
    sizes = defaultdict(float)
    for place, expected in compiled.items():
        if isinstance(expected, float):
            sizes[place[1:]] = max(sizes[place[1:]], abs(expected))
    for place, expected in compiled.items():
        if isinstance(expected, float):
            share = 1e-5 if place[1:3] == ("smile", "rho") else 1e-7
            expected = pytest.approx(expected, abs=share * sizes[place[1:]])
        assert plain[place] == expected, place
