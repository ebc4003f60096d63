"""Mutation testing: `make mutate FOLDER=curvedgreeks/pricing`. Run it by hand, on Linux or macOS."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Where `make` puts this tool's packages. Last, so that the tests keep the versions that they always have.
sys.path.append(str(ROOT / ".cache/mutate"))
