"""Paths and runners that tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "engine.cli"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def shared(name):
    """A file of the licensed data kept beside the repository; skips the test without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs {name} from the shared folder beside the repository")
    return path


def within_twice(figure):
    """Equal to whatever is within a factor of two of a figure in the docs, above or below."""
    return pytest.approx(1.25 * figure, abs=0.75 * figure)


def run(*arguments, timeout=600, **options):
    """Run the `curvedgreeks` command."""
    options.setdefault("env", ENVIRONMENT)
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
