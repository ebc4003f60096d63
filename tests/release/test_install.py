"""Installs as users make them, each in a new environment, run from another folder."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.engine.streaming.support import until
from tests.engine.web.support import fetch
from tests.support import ROOT


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_read_only_install_runs_replay_and_demo(source, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    home, what = tmp_path / "environment", f"git+{ROOT.as_uri()}"

    def call(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # by way of the source archive
        (what,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "venv", home)
    call(
        home / "bin/pip", "install", "--quiet", "--no-compile", "--constraint", ROOT / "constraints.txt", what
    )
    (packages,) = home.glob("lib/*/site-packages")
    assert all((packages / name / "py.typed").exists() for name in ("curvedgreeks", "schemas", "engine"))
    # Root may write anywhere, so the proof is that nothing was written.
    environment["PYTHONPYCACHEPREFIX"] = str(tmp_path / "bytecode")
    call("chmod", "-R", "a-w", home)
    before, command = listing(home), home / "bin/curvedgreeks"
    try:
        assert re.fullmatch(r"curvedgreeks, version \d+\.\d+\.\d+\n", call(command, "--version"))
        assert '"type":"risk"' in call(command, "replay", ROOT / "examples/sample.jsonl.gz")
        with subprocess.Popen(
            [command, "demo", "--port", "0"], cwd=tmp_path, env=environment, stdout=subprocess.PIPE
        ) as demo:
            try:
                url = re.search(r"http://[\d.:]+", demo.stdout.readline().decode())[0]
                until(lambda: fetch(f"{url}/readyz")[0] == 200, "the demo")
                until(lambda: json.loads(fetch(f"{url}/api/books")[1])["books"], "its books")
                assert [fetch(url + path)[0] for path in ("/", "/static/plotly.js")] == [200, 200]
            finally:
                demo.terminate()
            assert demo.wait(30) == 0
        assert listing(home) == before
    finally:
        call("chmod", "-R", "u+w", home)
