"""Times of day on a 12-hour clock, against the standard library's."""

from datetime import UTC, datetime

import pytest

from engine.files.times import in_zone, read_when


@pytest.mark.parametrize("form", ["%I:%M %p", "%I:%M:%S%p", "%I:%M:%S.%f %p", "%I%M%S %p"])
def test_every_hour_of_a_twelve_hour_clock(form):
    for hour in range(24):
        expected = datetime(2025, 3, 14, hour, 30, tzinfo=UTC)
        written = expected.strftime(form)
        for clock in (written, written.lower(), written.lstrip("0") if ":" in form else written):
            assert in_zone(read_when(f"14 Mar 2025 {clock}", None), "UTC") == expected, clock
            assert in_zone(read_when("2025-03-14", None, clock), "UTC") == expected, clock
            assert read_when(f"2025-03-14 {clock} UTC", None) == expected, clock
