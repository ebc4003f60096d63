"""Untyped JSON, read back by the standard library."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.plain_json import text_fields
from engine.web.reports.markup import chart
from tests.support import ENVIRONMENT


@given(st.text(st.characters(codec="utf-8")))
def test_any_text_is_escaped_as_the_standard_library_escapes_it(text):
    assert text_fields(message=text) == json.dumps({"message": text}, separators=(",", ":"))


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "cp1252"])
def test_a_log_record_is_one_line_of_json_whatever_its_text_and_the_streams_encoding(encoding):
    text = 'Zürich 東京 📈 \u2028\x85\n"'
    code = f"""
import logging
from engine.cli.logs import set_up_logs
set_up_logs()
logging.getLogger("desk").warning("%s in %s", {text!a}, "caf\\udce9.csv")
"""
    environment = ENVIRONMENT | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True)
    (line,) = done.stderr.decode().splitlines()
    record = json.loads(line)
    assert list(record) == ["ts", "level", "logger", "message"]
    assert (record["level"], record["logger"]) == ("warning", "desk")
    assert record["message"] == rf"{text} in caf\udce9.csv"


def test_a_charts_data_holds_arrays_and_gaps_and_cannot_end_its_script():
    table = np.array([[0.1, np.nan], [1e300, -np.inf], [-3.0, 2.5]])
    trace = {"name": "</script><!--", "x": table[:, 0], "y": table[:, 1].copy()}
    (data,) = re.findall(r"<script[^>]*>([^<]*)</script>", chart("Title", [trace], {}, {}))
    assert json.loads(data)["data"] == [trace | {"x": [0.1, 1e300, -3.0], "y": [None, None, 2.5]}]
