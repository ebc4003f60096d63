"""Where compiled kernels are kept: among the user's files, so that a read-only install works too."""

import os
import sys
import tempfile
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path | None:
    """None, after one warning, if it cannot be written."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "curvedgreeks"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        print(
            f"Cannot write to {folder}, so kernels compile at each start. Set NUMBA_CACHE_DIR.",
            file=sys.stderr,
        )
        return None
    return folder
