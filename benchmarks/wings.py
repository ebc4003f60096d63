"""How far the smile's marks break the rule that a vanilla is cheaper further out, on real quotes."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

from benchmarks.measure import Result
from tests.curvedgreeks.pricing.test_far_strikes import survey


def run(_folder: Path) -> Iterator[Result]:
    for pair, butterfly, wings in product(("EURUSD", "USDJPY"), ("smile", "broker"), (False, True)):
        rises, unfit = survey(pair, butterfly, wings)
        what = f"{pair}, {butterfly} butterflies to {10 if wings else 25} delta"
        yield Result(f"Worst rise, {what}", "% of the ATM price", [100 * max(rises)])
        yield Result(f"No smile fits, {what}", f"of {len(rises) + unfit:,}", [unfit])
