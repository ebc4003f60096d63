"""Put a seeded sample of mutations through the quick tests, and list those that no test notices.

Each mutant meets only the tests that run its line: first those that have killed others, then the quickest.
If it would make kernels compile again, it first meets them for a few seconds without the JIT.
"""

import argparse
import os
import signal
import tempfile
import time
from collections import Counter
from pathlib import Path

from tools.mutate import ROOT
from tools.mutate.mutants import Mutant, draw
from tools.mutate.runs import ANY_TEST, Baseline, Scratch

COMPILE_SECONDS = 150.0


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.mutate", description=__doc__)
    parser.add_argument("folder", type=os.path.normpath, help="a folder or a file, such as engine/core")
    parser.add_argument(
        "--tests", nargs="+", help="files or folders (default: the folder's mirror in tests/)"
    )
    parser.add_argument("--count", type=int, default=100, help="mutations to draw (default: 100)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=int, nargs="+", help="try only these numbers of the same draw")
    parser.add_argument("--python-seconds", type=float, default=8.0, help="time without the JIT (default: 8)")
    parser.add_argument("--no-compile", action="store_true", help="leave undecided what outlives that time")
    chosen = parser.parse_args()
    if os.path.isabs(chosen.folder) or not (ROOT / chosen.folder).exists():
        parser.error(f"{chosen.folder} is not a path within the repository")
    if chosen.python_seconds <= 0:
        parser.error("--python-seconds must be positive")
    source = Path(chosen.folder)
    chosen.tests = chosen.tests or [f"tests/{source.parent if source.suffix else source}"]
    return chosen


def tests_for(mutant: Mutant, baseline: Baseline, kills: Counter[str]) -> list[str]:
    lines, by_line = mutant.statement_lines(), baseline.callers.get(mutant.path, {})
    callers = {caller for line in lines or () for caller in by_line.get(line, ())}
    if lines is None or (not callers and mutant.path in baseline.compiled_files):  # the compiler may run it
        callers = {ANY_TEST}
    tests = [test for test in baseline.seconds if callers & {ANY_TEST, test, test.partition("::")[0]}]
    return sorted(tests, key=lambda test: baseline.seconds[test] / (1 + 20 * kills[test]))


def judge(
    mutant: Mutant, tests: list[str], baseline: Baseline, scratch: Scratch, chosen: argparse.Namespace
) -> tuple[str, str]:
    """The verdict, and the test or the reason behind it."""
    if not tests:
        return "survived", "no test runs this line"
    compiles = mutant.path in baseline.compiled_files
    limits = {test: 10.0 + 5.0 * baseline.seconds[test] + COMPILE_SECONDS * compiles for test in tests}
    (scratch.root / mutant.path).write_text(mutant.mutated)
    try:
        killer = scratch.trial(limits, jit=False, total=chosen.python_seconds) if compiles else None
        if not killer:
            if compiles and chosen.no_compile:
                return "undecided", "not compiled"
            killer = scratch.trial(limits, jit=True)
    finally:
        (scratch.root / mutant.path).write_text(mutant.original)
    return ("survived", f"{len(tests)} tests") if killer == "" else ("killed", killer or "the time limit")


def main() -> None:
    chosen = options()
    signal.signal(
        signal.SIGTERM, signal.default_int_handler
    )  # so that the copy and its tests are cleared away
    with tempfile.TemporaryDirectory(prefix="mutate-") as folder:
        scratch = Scratch(Path(folder))
        mutants = draw(scratch.root, chosen.folder, chosen.count, chosen.seed)
        mutants = [mutant for mutant in mutants if not chosen.only or mutant.number in chosen.only]
        baseline = scratch.baseline(chosen.folder, chosen.tests)
        print(
            f"{len(baseline.seconds)} tests pass without a mutation, in {sum(baseline.seconds.values()):.0f} s."
        )
        for test in baseline.failed:
            print(f"Left out, since it fails without a mutation: {test}")
        kills, verdicts, left = Counter[str](), Counter[str](), []
        for mutant in mutants:
            start = time.monotonic()
            verdict, reason = judge(mutant, tests_for(mutant, baseline, kills), baseline, scratch, chosen)
            kills[reason] += 1
            verdicts[verdict] += 1
            took = time.monotonic() - start
            print(f"{mutant.number} {mutant.path}:{mutant.line} {verdict} in {took:.0f} s: {reason[:150]}")
            if verdict != "killed":
                left.append(mutant.number)
                print(mutant.diff())
    print(
        f"{len(mutants)} mutants: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
    )
    if left:
        print("To try again those left, with the same source: --only", *left)


if __name__ == "__main__":
    main()
