"""The rules of the core's layout that import-linter cannot see."""

import ast
import sys
from collections import defaultdict

from engine.core import Engine
from engine.core.record import Record
from engine.core.state import format_1
from tests.engine.core.events import busy_stream, event, feed, settings_of, spot
from tests.support import ROOT

EVERYTHING_ON = {
    "curvature": {"target": "empirical"},
    "pairs": {"EURUSD": {"hedging": {"automatic": ["exposure"]}}},
    "regimes": {"calm": {}},
}


def test_every_class_has_a_docstring():
    classes = {
        f"{path.relative_to(ROOT)}: {node.name}": ast.get_docstring(node)
        for path in (ROOT / "engine/core").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    }
    assert len(classes) > 50
    assert [name for name, docstring in classes.items() if not docstring] == []


def test_a_record_is_written_only_by_the_module_that_declares_it(monkeypatch):
    writers = defaultdict(set)

    def spy_on(kind):
        plain = kind.__setattr__

        def write(record, name, value):
            writers[kind].add(sys._getframe(1).f_globals["__name__"])
            plain(record, name, value)

        monkeypatch.setattr(kind, "__setattr__", write)

    for kind in Record.__subclasses__():
        if kind.__module__ != format_1.__name__:
            spy_on(kind)
    events, settings = busy_stream(1), settings_of(EVERYTHING_ON)
    events[100:100] = [
        events[99] | {"type": "regime", "name": "calm"},
        events[99] | {"type": "spot", "mid": 1.5},
    ]
    engine = Engine(settings)
    feed(engine, [spot(-1, 1.1), *events, event("clock", 5e6)])
    Engine.restore(engine.snapshot(), settings_of({"pairs": {"EURUSD": {"hedging": {"tenor": "1Y"}}}}))
    assert len(writers) >= 18
    assert {kind: modules for kind, modules in writers.items() if modules != {kind.__module__}} == {}
