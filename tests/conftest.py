import os

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.engine.streaming.fixtures"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Each starts Kafka, Chromium or Prometheus.
SERVICE_FIXTURES = {"broker", "own_broker", "secure", "browser", "stack"}


def pytest_itemcollected(item):
    if SERVICE_FIXTURES.intersection(item.fixturenames):
        item.add_marker("service")


def _fail_skip(report):
    if report.skipped and os.environ.get("CI") == "true" and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip((yield))
