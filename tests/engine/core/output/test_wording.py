"""What alerts tell a trader about a barrier or an expiry: which way, how much, and in which currency."""

from functools import partial

import mpmath as mp
import pytest

from tests.engine.core.catalogue import DAYS, UPPER, barriers_of, catalogue, touched_value, untouched_value
from tests.engine.core.events import DAY, event, fold, market, of, spot, trade

EACH_BARRIER = [(name, level) for name, product in catalogue().items() for level in barriers_of(product)]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("name", "level"), EACH_BARRIER)
def test_the_jump_in_delta_is_that_after_the_touch_less_that_before(name, level, sign):
    product, inwards = catalogue(sign)[name], -1 if level == UPPER else 1
    before, after = (
        mp.diff(partial(value, product), mp.mpf(level) + inwards * 1e-12, h=1e-15)
        for value in (untouched_value, touched_value)
    )
    jump, mid = float(after - before), round(level + inwards * 0.001, 4)
    (alert,) = of(fold([*market(mid), trade(0, product)]), "near-barrier")
    assert (alert["value"], alert["threshold"]) == pytest.approx((jump, level), rel=1e-7)
    assert alert["message"] == (
        f"Spot {mid} is 10.0 pips from the barrier of t at {level}. At the touch, delta jumps by EUR {jump:,.0f}."
    )


def seen_by(sign, words):
    """The seller pays what the buyer receives."""
    opposite = {"receives": "pays", "pays": "receives"}
    return words if sign > 0 else " ".join(opposite.get(word, word) for word in words.split())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "fixing", "bought"),
    [
        ("call", 1.12, "the book receives EUR 10,000,000 and pays USD 10,900,000"),
        ("put", 1.08, "the book pays EUR 10,000,000 and receives USD 11,100,000"),
        ("put", 1.12, "nothing is delivered"),
        ("forward", 1.08, "the book receives EUR 10,000,000 and pays USD 11,200,000"),
        ("up-out call", 1.12, "the book receives EUR 10,000,000 and pays USD 10,900,000"),
        ("up-in call", 1.12, "the book receives USD 30,000"),
        ("double-out put", 1.08, "the book pays EUR 10,000,000 and receives USD 11,100,000"),
        ("domestic digital call", 1.12, "the book receives USD 200,000"),
        ("foreign digital put", 1.08, "the book receives EUR 200,000"),
        ("foreign up no-touch at expiry", 1.12, "the book receives EUR 200,000"),
        ("domestic double no-touch", 1.12, "the book receives USD 200,000"),
        ("domestic double one-touch", 1.12, "nothing is delivered"),
    ],
)
def test_an_expiry_says_what_is_delivered_and_leaves_out_the_premium(name, fixing, bought, sign):
    booked = trade(0, catalogue(sign)[name], premium=sign * 5e4)
    outputs = fold([*market(fixing), booked, event("clock", DAYS * DAY + 1)], guard={"future_days": 100})
    assert [alert["message"] for alert in of(outputs, "expiry")] == [
        f"t expired with spot at {fixing}, quoted 2025-03-04 15:00:00 UTC: {seen_by(sign, bought)}."
    ]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "level", "bought"),
    [
        ("up-out call", 1.14, "knocked out, and the book receives USD 30,000"),
        ("down-out put", 1.06, "knocked out, and the book receives USD 30,000"),
        ("down-in call", 1.06, "knocked in"),
        ("double-in put", 1.14, "knocked in"),
        ("double-out call", 1.06, "knocked out, and nothing is delivered"),
        ("domestic up one-touch at hit", 1.14, "knocked out, and the book receives USD 200,000"),
        ("foreign down one-touch at hit", 1.06, "knocked out, and the book receives EUR 200,000"),
        ("foreign up one-touch at expiry", 1.14, "knocked in"),
        ("foreign double no-touch", 1.14, "knocked out, and nothing is delivered"),
    ],
)
def test_a_touch_says_what_is_paid_and_leaves_out_the_premium(name, level, bought, sign):
    outwards = 0.0005 if level == UPPER else -0.0005
    booked, mid = trade(0, catalogue(sign)[name], premium=sign * 5e4), round(level + outwards, 4)
    outputs = fold([*market(level - outwards), booked, spot(60, mid)])
    assert [alert["message"] for alert in of(outputs, "barrier")] == [
        f"Spot {mid} reached the barrier of t at {level}: it has {seen_by(sign, bought)}."
    ]
