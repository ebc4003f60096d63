import pytest

from schemas import BadInput, decode, encode
from schemas.settings import SettingsError, load_settings
from tests.engine.core.events import barrier, event, spot, trade, vanilla, vol


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (event("quote", 0), "type"),
        (event("spot", 0, bid=1.1), "`bid` and `ask`, or `mid`"),
        (event("spot", 0, bid=1.2, ask=1.1), "crossed"),
        (event("spot", 0, bid=1.1, ask=1.1001, mid=1.2), "not between"),
        (spot(0, 0), "mid"),
        (spot(0, 1.1, pair="eurusd"), "capitals"),
        (spot(0, 1.1) | {"ts": "2025-03-04T15:00:00"}, "timezone"),
        (vol(0, 0.08), "looks like a decimal"),
        (vol(0, 8, 17, 0.2), "25-delta put vol is -0.3"),
        (vol(0, 8, tenor="1Q"), "tenor"),
        (event("vol", 0, quotes=[*vol(0, 8)["quotes"], *vol(0, 9, tenor="12M")["quotes"]]), "twice"),
        (event("rates", 0, quotes=[{"tenor": "1Y", "domestic": 4}]), "exactly two"),
        (trade(0, vanilla(0)), "strike"),
        (trade(0, vanilla(notional=1e18)), "notional"),
        (trade(0, vanilla() | {"barrier": 1.2}), "unknown field `barrier`"),
        (trade(0, vanilla() | {"expiry": "03/04/2026"}), "not a date"),
        (trade(0, vanilla() | {"kind": "asian"}), "asian"),
        (trade(0, barrier("up", 1.2)), "style"),
        (trade(0, vanilla(), premum=1), "did you mean `premium`"),
    ],
)
def test_bad_messages_name_their_cause(message, cause):
    with pytest.raises(BadInput, match=cause):
        decode(encode(message))


def test_ordinary_oddities_pass():
    assert decode(encode(event("spot", 0, bid=1.10002, ask=1.1, venue="x"))).mid == pytest.approx(1.10001)
    assert decode(encode(vol(0, 0.4, pair="USDHKD"))).quotes[0].atm == 0.4
    assert decode(encode(trade(0, vanilla(), trader="desk 2"))).version == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[triggers]\nliquidity_cots = 5",
            "`triggers.liquidity_cots`: did you mean `triggers.liquidity_cost`",
        ),
        ("[trigers]", "did you mean `triggers`"),
        (
            "[[pairs.EURUSD.hedging.instruments]]\nkind = 'stradle'",
            r"instruments\[0\].kind`.*did you mean 'straddle'",
        ),
        ("[pairs.USDJPY]\npip = 'big'", "`pairs.USDJPY.pip`: Expected `float"),
        ("[triggers]\nmahalanobis = nan", "triggers.mahalanobis"),
        ("[pairs.eurusd]", "capitals"),
        ("[pairs.EURUSD]\ncut_zone = 'Tokyo'", "not a zone"),
        ("[engine", "not valid TOML"),
    ],
)
def test_bad_settings_name_the_key(text, cause, tmp_path):
    (path := tmp_path / "settings.toml").write_text(text)
    with pytest.raises(SettingsError, match=cause):
        load_settings(path)
