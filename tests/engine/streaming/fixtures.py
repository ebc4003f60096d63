"""A real broker for any test that asks: a pytest plugin."""

import os
import signal

import pytest

from tests.engine.streaming.support import Site
from tools.broker import Broker, BrokerError


def new_broker(folder, **options):
    try:
        broker = Broker(folder, heap_mb=384, **options)
        broker.start()
    except BrokerError as error:
        pytest.skip(f"no Kafka: {error}")
    return broker


@pytest.fixture(scope="session")
def own_broker(tmp_path_factory):
    """A broker that a test may stop, if it starts it again."""
    broker = new_broker(tmp_path_factory.mktemp("kafka"), properties={"log.cleaner.backoff.ms": 200})
    yield broker
    broker.stop(signal.SIGKILL)


@pytest.fixture(scope="session")
def broker(request):
    """HOST:PORT."""
    return os.environ.get("KAFKA_BOOTSTRAP") or request.getfixturevalue("own_broker").address


@pytest.fixture
def site(broker, tmp_path):
    """New topics of three partitions, with commands and clients that use them."""
    with Site(broker, tmp_path) as site:
        yield site.create()
