"""The installed command, beside a user's own code that has the name of one of our packages."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow
SOURCES = ["pyproject.toml", "README.md", "_curvedgreeks_launcher.py", "curvedgreeks", "engine", "schemas"]


@pytest.fixture(scope="module", params=["wheel", "editable"])
def command(request, tmp_path_factory):
    """Runs the script that pip wrote. Its environment borrows the dependencies of this one."""
    source, home = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("environment")
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin/python", "install", "--quiet", "--no-deps"]
    subprocess.run([*pip, *(["--editable"] if request.param == "editable" else []), source], check=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    def run(*arguments, pythonpath=""):
        return subprocess.run(
            [home / "bin/curvedgreeks", *arguments],
            cwd=home,
            env=os.environ | {"PYTHONPATH": str(pythonpath)},
            capture_output=True,
            text=True,
            timeout=600,
        )

    return run


@pytest.mark.parametrize("name", ["curvedgreeks", "engine", "schemas"])
@pytest.mark.parametrize("form", ["{}.py", "{}/__init__.py"])
def test_a_clash_is_named_in_one_line_and_the_users_file_is_not_run(command, name, form, tmp_path):
    file = tmp_path / form.format(name)
    file.parent.mkdir(exist_ok=True)
    file.write_text("print('the file ran')")
    done = command("replay", ROOT / "examples/sample.jsonl.gz", pythonpath=tmp_path)
    (line,) = done.stderr.splitlines()
    (culprit,) = tmp_path.iterdir()
    assert (done.returncode, done.stdout) == (2, "")
    assert line.startswith(f"Error: {culprit} shadows the package `{name}`") and "PYTHONPATH" in line


def test_a_folder_of_data_called_schemas_is_harmless_or_named(command, tmp_path):
    """Python prefers any real package on its path to such a folder, but an editable install is not on it."""
    (tmp_path / "schemas").mkdir()
    done = command("replay", "--help", pythonpath=tmp_path)
    assert done.stdout.startswith("Usage: curvedgreeks replay") or done.stderr.startswith(
        f"Error: {tmp_path / 'schemas'} shadows"
    )


@pytest.mark.parametrize(("file", "name"), [("engine.py", "engine.py:value"), ("desk.py", "desk:value")])
def test_a_model_is_found_as_a_file_of_any_name_or_on_pythonpath(command, file, name, tmp_path):
    (tmp_path / file).write_text("def value(products, market):\n    return 500 * market.spot**2\n")
    settings = tmp_path / "risk.toml"
    settings.write_text(
        f'[engine]\npublish_interval_ms = 3600000\n[curvature]\ntarget = "model"\nmodel = "{name}"'
    )
    pythonpath = "" if ".py:" in name else tmp_path
    done = command("replay", ROOT / "examples/sample.jsonl.gz", "--config", settings, pythonpath=pythonpath)
    assert done.returncode == 0, done.stderr
    risks = [message for message in map(json.loads, done.stdout.splitlines()) if message["type"] == "risk"]
    assert risks[-1]["smile"]["target"] == "model"
    assert risks[-1]["smile"]["gamma"] == pytest.approx(1000, rel=1e-4)
