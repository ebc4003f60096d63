"""Starts the installed command, once it is sure that nothing of the user's hides our packages.

`engine` and `schemas` are common names. This file is outside all three packages, since any may be hidden.
"""

import os
import sys
from importlib.util import find_spec

PACKAGES = ("curvedgreeks", "engine", "schemas")


def _hidden_by(package: str) -> str | None:
    """The file or folder that an import would find instead of our package. It is not run."""
    spec = find_spec(package)
    if spec is None:
        return None
    ours = os.path.join(os.path.dirname(__file__), package, "__init__.py")
    if spec.origin and os.path.realpath(spec.origin) == os.path.realpath(ours):
        return None
    return next(iter(spec.submodule_search_locations or ()), spec.origin)


def main() -> None:
    for package in PACKAGES:
        if other := _hidden_by(package):
            print(
                f"Error: {other} shadows the package `{package}` of Curved Greeks. Rename it, or take its "
                "folder off PYTHONPATH and name your code in the settings as path/to/file.py:name.",
                file=sys.stderr,
            )
            sys.exit(2)
    from engine import cli

    cli.main()
