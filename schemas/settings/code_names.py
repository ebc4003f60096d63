"""How a setting names the user's own code: `module:name` or `path/to/file.py:name`."""

import os
from pathlib import Path
from typing import Annotated

from msgspec import Meta

CodeName = Annotated[str, Meta(pattern=r"^([\w.]+|.+\.py):\w+$")]


def anchored(name: str, folder: Path) -> str:
    """With a file's path made absolute from `folder`, so that it means the same wherever a command runs."""
    source, _, attribute = name.rpartition(":")
    if not source.endswith(".py"):
        return name
    return f"{folder.resolve() / os.path.expanduser(source)}:{attribute}"


def portable(name: str) -> str:
    """Without a file's folder, for a digest: settings that have only moved are still the same settings."""
    return os.path.basename(name)
