"""The order of two topics, whatever the timing of their fetches."""

import json
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.streaming.lanes import Lane
from engine.streaming.merge import Merge
from engine.streaming.writing import BEFORE_HEADER
from tests.engine.streaming.histories import event

CENTURY = 100 * 365 * 86_400


def merged(written, rng, written_first=False):
    """`written` is (kind, seconds or None for garbage, pinned), in the order of writing.

    Writes, fetches and takes interleave at random. Returns the indices in the order in which they came out.
    """
    lanes = {kind: Lane(kind, kind, 0, 1, 0) for kind in ("market", "books")}
    logs, names = {kind: [] for kind in lanes}, {}
    merge, order = Merge(*lanes.values(), timedelta(days=7)), []
    for _ in range(20_000):
        step = (
            "write" if written_first and len(names) < len(written) else rng.choice(["write", "fetch", "take"])
        )
        if step == "write" and len(names) < len(written):
            kind, seconds, pinned = written[len(names)]
            message = (
                event("spot", seconds or 0, mid=1.1)
                if kind == "market"
                else event("hedged", seconds or 0, book="b")
            )
            value = b"garbage" if seconds is None else json.dumps(message).encode()
            headers = [(BEFORE_HEADER, b"%d" % len(logs["market"]))] * (pinned and kind == "books")
            names[kind, len(logs[kind])] = len(names)
            logs[kind].append(
                SimpleNamespace(key=b"EURUSD", value=value, offset=len(logs[kind]), headers=headers)
            )
        elif step == "fetch":
            lane = lanes[rng.choice(list(lanes))]
            records = logs[lane.kind][lane.position :][: rng.randint(1, 4)]
            lane.extend(records)
            lane.position, lane.end = lane.position + len(records), len(logs[lane.kind])
        elif step == "take":
            most = rng.randint(1, 6)
            batch = merge.take(most)
            assert len(batch) <= most
            order += [names[source[0], offset] for _, (source, offset, _) in batch]
            if unsure := merge.unsure():
                unsure[0].cleared, unsure[0].needs = unsure[0].position, len(logs[unsure[1].kind])
        if len(order) == len(written):
            break
    assert not lanes["books"].pins
    return order


KINDS = st.sampled_from(["market", "books"])
RANDOM = st.randoms(use_true_random=True)


@given(st.lists(st.tuples(st.integers(0, 12), KINDS), max_size=40), RANDOM)
def test_what_is_written_in_order_of_time_comes_out_in_that_order(events, rng):
    written = [(kind, ts, False) for ts, kind in sorted(events, key=lambda e: (e[0], e[1] == "books"))]
    assert merged(written, rng) == list(range(len(written)))


@given(st.lists(st.tuples(KINDS, st.none() | st.integers(0, 12) | st.just(CENTURY)), max_size=40), RANDOM)
def test_pinned_records_keep_their_place_whatever_their_times(events, rng):
    assert merged([(kind, ts, True) for kind, ts in events], rng) == list(range(len(events)))


@given(RANDOM)
def test_a_backlog_is_merged_by_time_with_the_market_first_on_a_tie(rng):
    written = [("books", 2, False), ("books", 3, False), *(("market", ts, False) for ts in (1, 2, 3, 4))]
    assert merged(written, rng, written_first=True) == [2, 3, 0, 4, 1, 5]


@given(st.sampled_from([("books", CENTURY), ("market", CENTURY), ("market", 3600)]), RANDOM)
def test_a_mistyped_date_does_not_hold_its_topic_back(slip, rng):
    kind = slip[0]
    other = "books" if kind == "market" else "market"
    written = [(kind, 1), slip, (kind, None), (kind, 2), (other, 3), (kind, 4), (other, 5)]
    assert merged([(*w, False) for w in written], rng, written_first=True) == list(range(7))


@pytest.mark.parametrize(
    ("minutes", "live", "refused"), [(20, True, True), (10, True, False), (20, False, False)]
)
def test_a_live_worker_refuses_what_is_ahead_of_its_clock(minutes, live, refused):
    message = event("spot", 0, mid=1.1) | {"ts": (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()}
    lane = Lane("market", "market", 0, 1, 0, live)
    lane.extend([SimpleNamespace(key=b"EURUSD", value=json.dumps(message).encode(), offset=0, headers=[])])
    assert (getattr(lane.items[0][0], "code", None) == "future") == refused
