"""The kernel cache, as new processes see it in a copy of the source."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

# Each way to reach VALUE in engine/core/risk/constants.py from a file beside it: the import, and the name.
IMPORTS = {
    "absolute": ("from engine.core.risk.constants import VALUE", "VALUE"),
    "relative": ("from .constants import VALUE", "VALUE"),
    "through_the_parent": ("from ..risk.constants import VALUE", "VALUE"),
    "dotted": ("import engine.core.risk.constants", "engine.core.risk.constants.VALUE"),
    "renamed": ("import math, engine.core.risk.constants as c", "c.VALUE"),
    "module": ("from engine.core.risk import constants", "constants.VALUE"),
    "relative_module": ("from . import constants as c", "c.VALUE"),
    "bracketed": ("from . import (\n    empty,  # (unused)\n    constants,\n)", "constants.VALUE"),
    "continued": ("from . import empty, \\\n    constants", "constants.VALUE"),
    "indented": ("if True:\n    from .constants import VALUE", "VALUE"),
    "star": ("from .constants import *", "VALUE"),
    "exported": ("from engine.exports import VALUE", "VALUE"),
    "hiding_a_module": ("from engine.exports import hidden", "hidden"),
    "of_the_package": ("import engine.exports.hidden", "engine.exports.VALUE"),
    "two_files_away": ("from schemas.derived import SAME", "SAME"),
    "sibling_package": ("from .. import layout", "layout.VALUE"),
}
KERNEL = "from curvedgreeks._compile import kernel\n{}\n\n@kernel\ndef read():\n    return {}\n"
READ = """
import importlib, json, sys
kernels = {name: importlib.import_module(f"engine.core.risk.{name}").read for name in sys.argv[1:]}
print(json.dumps({name: [kernel(), len(kernel.stats.cache_hits)] for name, kernel in kernels.items()}))
"""
COMPILED, LOADED = 0, 1


class Copy:
    """The library, beside a small engine that has one kernel for each way of importing."""

    def __init__(self, root):
        self.root = root
        shutil.copytree(ROOT / "curvedgreeks", root / "curvedgreeks")
        for name in ("schemas/__init__", "engine/__init__", "engine/exports/hidden", "engine/core/unrelated"):
            self.write(name, "")
        self.write("engine/core/__init__", "from engine.core import unrelated")
        self.write("engine/core/layout", "from .risk.constants import VALUE")
        self.write("engine/core/risk/__init__", '"""Risk."""')
        self.write("engine/core/risk/empty", "")
        self.write("engine/core/risk/constants", "VALUE = 1")
        self.write(
            "engine/exports/__init__",
            "import engine.exports.hidden\nfrom engine.core.risk.constants import VALUE, VALUE as hidden",
        )
        self.write("schemas/derived", "from engine.core.risk.constants import VALUE\nSAME = VALUE")
        for name, parts in IMPORTS.items():
            self.write(f"engine/core/risk/{name}", KERNEL.format(*parts))

    def write(self, module, text):
        path = self.root / f"{module}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def run(self, script, *arguments, **variables):
        own = {"NUMBA_CACHE_DIR": self.root / "cache", "PYTHONPATH": self.root, "NUMBA_DISABLE_JIT": "0"}
        command = [sys.executable, "-B", "-c", script, *arguments]
        environment = os.environ | own | variables
        done = subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), done.stderr.splitlines()


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_a_kernel_is_cached_until_a_file_that_it_calls_changes(copy):
    script = (
        "from curvedgreeks.market.delta import delta_moneyness as kernel\n"
        "print([kernel(0.25, 0.1, 0.0, False), len(kernel.stats.cache_hits)])"
    )
    (value, cold), warnings = copy.run(script)
    assert (cold, warnings) == (COMPILED, [])
    assert copy.run(script)[0] == [value, LOADED]
    callee = copy.root / "curvedgreeks/market/normal.py"
    callee.write_text(callee.read_text().replace("return -z if p < 0.5 else z", "return 0.0"))
    assert copy.run(script)[0] == [pytest.approx(0.5 * 0.1**2), COMPILED]


@pytest.mark.slow
def test_a_change_is_seen_behind_every_kind_of_import_and_nowhere_else(copy):
    assert copy.run(READ, *IMPORTS) == ({name: [1, COMPILED] for name in IMPORTS}, [])
    copy.write("engine/core/unrelated", "OTHER = 1")
    # A bare `import x.y` gives access to all of x.
    expected = {name: [1, COMPILED if name == "dotted" else LOADED] for name in IMPORTS}
    assert copy.run(READ, *IMPORTS)[0] == expected
    copy.write("engine/core/risk/constants", "VALUE = 2")
    assert copy.run(READ, *IMPORTS)[0] == {name: [2, COMPILED] for name in IMPORTS}


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del caching._CacheLocator",
        "del caching.Cache._load_overload",
        "caching.Cache._save_overload = lambda self: None",
        "caching.Cache.__init__ = lambda self, function, options: None",
        "numba.core.dispatcher.Dispatcher._cache = property(lambda _: caching.NullCache(), lambda *_: None)",
        "numba.config.CACHE_LOCATOR_CLASSES = os.environ['NUMBA_CACHE_LOCATOR_CLASSES'] = 'InTreeCacheLocator'",
    ],
    ids=["class-gone", "load-gone", "save-changed", "constructor-changed", "not-taken", "other-locator"],
)
def test_another_numba_costs_the_cache_and_one_warning(copy, change):
    script = f"import os, numba\nfrom numba.core import caching\n{change}\n{READ}"
    results, (warning,) = copy.run(script, "absolute", "relative")
    assert results == {"absolute": [1, COMPILED], "relative": [1, COMPILED]}
    assert "kernels compile at each start" in warning


def test_a_folder_that_cannot_be_written_costs_the_cache_and_one_warning(copy):
    folder = copy.root / "engine/__init__.py/cache"
    results, (warning,) = copy.run(READ, "absolute", "relative", NUMBA_CACHE_DIR=folder)
    assert results == {"absolute": [1, COMPILED], "relative": [1, COMPILED]}
    assert f"Cannot write to {folder}" in warning


def test_a_damaged_cache_mends_itself(copy):
    copy.run(READ, "absolute")
    (index,) = copy.root.glob("cache/**/*.nbi")
    index.write_bytes(b"")
    assert copy.run(READ, "absolute") == ({"absolute": [1, COMPILED]}, [])
    assert copy.run(READ, "absolute") == ({"absolute": [1, LOADED]}, [])
