from engine.streaming.clocks import Clocks

NOW = 1_800_000_000


def ticks(clocks, seconds, quoted):
    """The clocks' times, less NOW, for each second. `quoted(second)` is the latest quote's, likewise."""
    calls = (clocks.due(NOW + s, ["EURUSD"], {("EURUSD", "spot"): NOW + quoted(s)}) for s in seconds)
    return [[clock.ts.timestamp() - NOW for clock in due] for due in calls]


def test_a_busy_pair_gets_no_clock():
    assert ticks(Clocks(1), range(8), lambda s: s) == [[]] * 8


def test_a_quiet_pair_gets_one_a_second_behind_the_wall_clock():
    assert ticks(Clocks(1), range(8), lambda s: 0) == [[], [], [1], [2], [3], [4], [5], [6]]


def test_a_delayed_feed_is_not_overtaken_until_it_falls_silent():
    assert ticks(Clocks(1), range(9), lambda s: -60 if s < 3 else -57) == [
        *([], [-59], [-58], [], [-56], [-55], [-54], [-53]),
        [7],
    ]


def test_after_an_outage_producers_get_time_to_catch_up():
    assert ticks(Clocks(1), [0, 600, 601], lambda s: 0) == [[], [], [1]]


def test_a_pair_with_trades_and_no_quote_gets_clocks_too():
    clocks = Clocks(1)
    assert [len(clocks.due(NOW + s, ["EURUSD"], {})) for s in range(7)] == [0, 0, 0, 0, 0, 1, 1]
