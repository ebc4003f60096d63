"""Runs of pytest in a scratch copy, each in a fork, so that third-party packages are imported only once.

Limits are in CPU time: a busy machine must not kill a mutant.
"""

import compileall
import contextlib
import importlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import Any, NoReturn
from unittest import mock

import coverage
import hypothesis
import numba
import pytest

from tools.mutate import ROOT

ANY_TEST = ""  # coverage's context for what runs at import


@dataclass
class Baseline:
    """What a run without a mutation shows."""

    seconds: dict[str, float] = field(default_factory=dict)  # of each test that passes
    failed: list[str] = field(default_factory=list)
    # By file and line: tests, or whole test files for what their fixtures run, or ANY_TEST.
    callers: dict[str, dict[int, list[str]]] = field(default_factory=dict)
    compiled_files: set[str] = field(default_factory=set)  # a change to one makes kernels compile again
    packages: list[str] = field(default_factory=list)
    cache: Path | None = None


class Scratch:
    """A copy of the working tree. Call `baseline` once, before any `trial`."""

    def __init__(self, folder: Path) -> None:
        self.root = folder.resolve() / "tree"
        self._answer, self._log = folder / "answer", folder / "log"
        listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "-z"]
        for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
            if (ROOT / name).is_file():
                (self.root / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.root / name)
        (folder / "shared").symlink_to(ROOT.parent / "shared")
        # By hash, since a mutant can have the size and the time of the file that it replaces.
        compileall.compile_dir(self.root, quiet=2, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
        self._environment = {"PYTHONPATH": str(self.root)}

    def baseline(self, folder: str, arguments: list[str]) -> Baseline:
        found = self._fork(lambda: self._reply(_survey(self.root, folder, arguments)), jit=True)
        if not isinstance(found, Baseline) or not found.seconds:
            sys.exit(f"The tests do not run without a mutation:\n{self._log.read_text()}")
        for name in found.packages:
            with contextlib.suppress(Exception):
                importlib.import_module(name)
        self._use_own_cache(found.cache)
        return found

    def _use_own_cache(self, users: Path | None) -> None:
        """Mutants find the user's compiled kernels, and do not leave their own among them."""
        own = self.root.parent / "curvedgreeks"
        own.mkdir()
        for kernels in users.iterdir() if users else ():
            (own / kernels.name).symlink_to(kernels.resolve())
        self._environment["NUMBA_CACHE_DIR"] = str(own.parent)

    def trial(self, limits: dict[str, float], *, jit: bool, total: float = 0.0) -> str | None:
        """Run tests in order until one fails. Returns that one, "" if all pass, or None if time ran out.

        The time is `total` for them all, or else each test's own limit.
        """

        def run() -> None:
            signal.setitimer(signal.ITIMER_PROF, total or 60.0)
            files = dict.fromkeys(test.partition("::")[0] for test in limits)
            status = _pytest([*files], _Trial(limits, not total, self._reply))
            self._reply("" if status == pytest.ExitCode.OK else "an import")

        answer: str | None = self._fork(run, jit=jit)
        return answer

    def _reply(self, answer: object) -> NoReturn:
        self._answer.write_bytes(pickle.dumps(answer))
        sys.stdout.flush()
        os._exit(0)

    def _fork(self, work: Callable[[], object], *, jit: bool) -> Any:
        self._answer.unlink(missing_ok=True)
        sys.stdout.flush()
        child = os.fork()
        if child == 0:
            try:
                self._enter(jit)
                work()
            finally:
                os._exit(1)
        try:
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(child, signal.SIGKILL)  # with whatever its tests started
        if status == 0:
            return pickle.loads(self._answer.read_bytes())
        return None if -status in (signal.SIGPROF, signal.SIGALRM) else "a crash"

    def _enter(self, jit: bool) -> None:
        os.setsid()
        os.chdir(self.root)
        log = os.open(self._log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        os.dup2(log, 1)
        os.dup2(log, 2)
        os.environ.update(self._environment, NUMBA_DISABLE_JIT=str(int(not jit)))
        numba.config.reload_config()
        sys.path.insert(0, str(self.root))
        sys.dont_write_bytecode = True


def _pytest(arguments: list[str], plugin: object) -> int:
    options = ["-q", "--assert=plain", "--tb=line", "-p", "no:cacheprovider", "--basetemp=../tests"]
    return pytest.main([*options, *arguments], plugins=[plugin])


def _survey(root: Path, folder: str, arguments: list[str]) -> Baseline:
    survey = _Survey(coverage.Coverage(data_file=None, include=[f"{root / folder}*", f"{root / folder}/**"]))
    fingerprints = importlib.import_module("curvedgreeks._fingerprint")
    with (
        mock.patch.object(fingerprints, "_source", wraps=fingerprints._source) as read,
        survey.lines.collect(),
    ):
        _pytest(["-m", "not slow and not service", *arguments], survey)
    found, data = survey.found, survey.lines.get_data()
    for file in data.measured_files():
        found.callers[Path(file).relative_to(root).as_posix()] = dict(data.contexts_by_lineno(file))
    paths = (fingerprints._path(call.args[0]) for call in read.call_args_list)
    found.compiled_files = {path.relative_to(root).as_posix() for path in paths if path}
    found.cache = importlib.import_module("curvedgreeks._cache_folder").cache_folder()
    found.packages = [name for name in sys.modules if not any(root.glob(f"{name.partition('.')[0]}*"))]
    return found


class _Survey:
    """A pytest plugin that notes each test's time and the lines that it runs."""

    def __init__(self, lines: coverage.Coverage) -> None:
        self.lines, self.found = lines, Baseline()

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self.lines.switch_context(nodeid.partition("::")[0])  # a fixture can serve the file's later tests too
        self._start = time.process_time()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        self.lines.switch_context(item.nodeid)
        return (yield)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.found.failed.append(report.nodeid)
        elif report.passed and report.when == "call":
            self.found.seconds[report.nodeid] = time.process_time() - self._start


class _Trial:
    """A pytest plugin that runs the given tests in their order, and replies with the first to fail."""

    def __init__(self, limits: dict[str, float], each: bool, reply: Callable[[str], NoReturn]) -> None:
        self._limits, self._each, self._reply = limits, each, reply

    def pytest_sessionstart(self) -> None:
        phases = (hypothesis.Phase.explicit, hypothesis.Phase.generate)  # no time is spent on shrinking
        hypothesis.settings.register_profile("mutate", hypothesis.settings.default, phases=phases)
        hypothesis.settings.load_profile("mutate")

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        collected = {item.nodeid: item for item in items}
        items[:] = [collected[test] for test in self._limits if test in collected]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        signal.alarm(round(10 * self._limits[nodeid]))  # for a test that waits for ever
        if self._each:
            signal.setitimer(signal.ITIMER_PROF, self._limits[nodeid])

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self._reply(report.nodeid)
