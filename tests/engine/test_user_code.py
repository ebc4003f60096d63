import json
import sys

import pytest

from engine.user_code import load
from schemas.settings import SettingsError, load_settings
from schemas.settings.code_names import portable

DATACLASS = """
from __future__ import annotations
from dataclasses import dataclass

@dataclass
class Shift:
    size: float = 2.0
"""


def written(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def model_of(path, name):
    written(path, f'[curvature]\ntarget = "model"\nmodel = "{name}"')
    return load_settings(path).curvature.model


def test_a_module_is_imported_as_usual():
    assert load("json:dumps", "a.setting") is json.dumps


@pytest.mark.parametrize("file", ["engine.py", "schemas.py", "my desk: v1.2/model.v2.py"])
def test_a_file_of_any_name_runs_once_and_replaces_no_module(file, tmp_path, monkeypatch):
    path = written(tmp_path / file, DATACLASS)
    modules, search_path = dict(sys.modules), list(sys.path)
    kind = load(f"{path}:Shift", "a.setting")
    assert kind().size == 2.0
    monkeypatch.chdir(tmp_path)
    assert load(f"{file}:Shift", "a.setting") is kind
    assert modules.items() <= sys.modules.items() and sys.path == search_path


def test_files_of_one_name_in_two_folders_each_find_their_own_neighbour(tmp_path):
    for desk in ("london", "tokyo"):
        written(tmp_path / desk / "schemas.py", f"DESK = {desk!r}")
        path = written(tmp_path / desk / "model.py", "from . import schemas\nvalue = lambda: schemas.DESK")
        assert load(f"{path}:value", "a.setting")() == desk


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot load {}: .*No such file"),
        ("def value(:", r"cannot load {}: .*model.py, line 1"),
        ("other = 1", "cannot load {}: .*no attribute 'value'"),
        ("value = 1", "{} is not a function"),
    ],
)
def test_what_cannot_be_loaded_is_blamed_on_its_setting(text, cause, tmp_path):
    if text:
        written(tmp_path / "model.py", text)
    name = f"{tmp_path}/model.py:value"
    with pytest.raises(SettingsError, match="^`a.setting`: " + cause.format(name)):
        load(name, "a.setting")


def test_a_file_that_failed_halfway_is_never_handed_out(tmp_path):
    path = written(tmp_path / "model.py", "value = len\nraise OSError('no licence')")
    for _ in range(2):
        with pytest.raises(SettingsError, match="no licence"):
            load(f"{path}:value", "a.setting")


def test_a_path_in_a_settings_file_starts_at_that_file(tmp_path, monkeypatch):
    written(tmp_path / "desk/models/smile.py", "value = lambda: 'beside the settings'")
    written(tmp_path / "models/smile.py", "value = lambda: 'in the working folder'")
    monkeypatch.chdir(tmp_path)
    name = model_of(tmp_path.joinpath("desk/risk.toml").relative_to(tmp_path), "models/smile.py:value")
    assert load(name, "curvature.model")() == "beside the settings"
    assert model_of(tmp_path / "elsewhere/risk.toml", name) == name
    monkeypatch.setenv("HOME", str(tmp_path / "desk"))
    assert model_of(tmp_path / "elsewhere/risk.toml", "~/models/smile.py:value") == name


@pytest.mark.parametrize("name", ["smile.py:value", "desk.models:value"])
def test_settings_that_have_moved_name_the_same_code(name, tmp_path):
    assert portable(model_of(tmp_path / "risk.toml", name)) == name


@pytest.mark.parametrize("name", ["models/smile:value", "smile.py", "smile.py:"])
def test_a_name_of_neither_form_is_refused(name, tmp_path):
    with pytest.raises(SettingsError, match=r"curvature\.model"):
        model_of(tmp_path / "risk.toml", name)
