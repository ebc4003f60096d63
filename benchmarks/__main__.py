"""`python -m benchmarks [PART…]` prints a Markdown table, and exits 1 if a target is missed."""

import importlib
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import HEADER, ROOT

SPEED = {
    "pricing": "pricing.run",
    "replay": "replay.run",
    "start": "replay.start",
    "scale": "scale.run",
    "memory": "scale.memory",
    "kafka": "kafka.run",
}
PARTS = SPEED | {"accuracy": "accuracy.run", "wings": "wings.run", "ticks": "accuracy.real_ticks"}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no such part: {', '.join(unknown)}; there are {', '.join(PARTS)}")
    print(HEADER)
    missed = False
    for part in sys.argv[1:] or SPEED:
        module, function = PARTS[part].split(".")
        with tempfile.TemporaryDirectory() as folder:
            for result in getattr(importlib.import_module(f"benchmarks.{module}"), function)(Path(folder)):
                print(result.row(), flush=True)
                missed |= not result.met
            for plot in Path(folder).glob("*.svg"):
                (ROOT / ".cache").mkdir(exist_ok=True)
                shutil.copy(plot, ROOT / ".cache")
    sys.exit(int(missed))
