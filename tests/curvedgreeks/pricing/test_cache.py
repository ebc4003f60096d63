import os
import shutil
import subprocess
import sys

from tests.support import ROOT

SCRIPT = """
from curvedgreeks.market.delta import delta_moneyness as kernel
print(kernel(0.25, 0.1, 0.0, False), len(kernel.stats.cache_hits))
"""


def test_a_kernel_is_cached_until_a_file_that_it_calls_changes(tmp_path):
    shutil.copytree(ROOT / "curvedgreeks", tmp_path / "curvedgreeks")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}

    def run():
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (value, cold), (same, warm) = run(), run()
    assert (same, cold, warm) == (value, "0", "1")
    callee = tmp_path / "curvedgreeks/market/normal.py"
    callee.write_text(callee.read_text().replace("return -z if p < 0.5 else z", "return 0.0"))
    assert run()[0] != value
