import jsonschema
import pytest
import yaml

from schemas.asyncapi import render
from tests.engine.streaming.histories import event, history, option, simulated
from tests.support import ROOT

FILE = ROOT / "docs/asyncapi.yaml"


def test_the_file_is_current():
    assert FILE.read_text() == render(), "run: python -m schemas.asyncapi > docs/asyncapi.yaml"


def test_its_schemas_accept_each_topics_messages_and_no_others():
    document = yaml.safe_load(FILE.read_text())

    def validate(topic, message):
        names = document["channels"][topic]["messages"]
        payloads = [document["components"]["messages"][name]["payload"] for name in names]
        jsonschema.Draft7Validator({"oneOf": payloads, "components": document["components"]}).validate(
            message
        )

    for message in history([simulated("EURUSD", 30)], 20):
        validate("books" if "book" in message else "market", message)
    for topic, message in (("market", option(0, "one")), ("market", event("spot", 0, mid="high"))):
        with pytest.raises(jsonschema.ValidationError):
            validate(topic, message)
