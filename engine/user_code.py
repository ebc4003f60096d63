"""Loads the functions and classes that the settings name."""

import hashlib
import importlib.machinery
import importlib.util
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from schemas.settings import SettingsError

_LOADING = threading.RLock()  # so that no thread is handed a file that has only half run


def load(name: str, setting: str) -> Callable[..., Any]:
    """What `module:name` or `path/to/file.py:name` names, or a `SettingsError` that blames `setting`.

    A relative path starts at the working folder; `load_settings` has already anchored those of a file.
    """
    source, _, attribute = name.rpartition(":")
    try:
        module = _from_file(Path(source)) if source.endswith(".py") else importlib.import_module(source)
        found: Callable[..., Any] = getattr(module, attribute)
    except Exception as error:
        raise SettingsError(f"`{setting}`: cannot load {name}: {error}") from None
    if not callable(found):
        raise SettingsError(f"`{setting}`: {name} is not a function")
    return found


def _from_file(path: Path) -> ModuleType:
    """Runs a file once, under a name that no other module has: it may itself be called engine.py."""
    path = path.resolve()
    private = f"_user_code_{hashlib.blake2b(os.fsencode(path), digest_size=8).hexdigest()}"
    with _LOADING:
        if private not in sys.modules:
            _run(path, private)
        return sys.modules[private]


def _run(path: Path, private: str) -> None:
    # As a package, it reaches the files beside it by `from . import x`, and `sys.path` stays as it is.
    loader = importlib.machinery.SourceFileLoader(private, str(path))
    spec = importlib.util.spec_from_file_location(
        private, path, loader=loader, submodule_search_locations=[str(path.parent)]
    )
    assert spec is not None  # it is None only for want of a loader
    module = sys.modules[private] = importlib.util.module_from_spec(spec)  # dataclasses look it up there
    try:
        loader.exec_module(module)
    except BaseException:
        del sys.modules[private]
        raise
