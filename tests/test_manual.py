"""The manual's lists are complete, its links lead somewhere, and its examples import only public names."""

import ast
import importlib
import re
import textwrap
from typing import get_args

import pytest

from schemas.outputs import AlertKind, RejectCode
from tests.support import ROOT
from tests.test_doc_snippets import BLOCK, PAGES

PACKAGES = ("curvedgreeks", "engine", "schemas")


def contract_rows(heading):
    """The cells of each row in the table under a heading of the contract."""
    section = (ROOT / "docs/contract.md").read_text(encoding="utf-8").partition(f"### {heading}\n")[2]
    rows = [line for line in section.partition("\n#")[0].splitlines() if line.startswith("| ")]
    return [row.strip("| ").split(" | ") for row in rows[1:]]


def codes_in_the_source():
    """The default code, and each that is written in a call that makes a refusal."""
    found = {"invalid"}
    for path in [*ROOT.glob("engine/**/*.py"), *ROOT.glob("schemas/**/*.py")]:
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and ast.unparse(call.func) in ("BadInput", "Refused"):
                found |= {node.value for node in ast.walk(call) if isinstance(node, ast.Constant)}
    return found & set(get_args(RejectCode))


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_rejection_code_is_listed_with_a_cause_and_a_remedy():
    rows = contract_rows("Rejection codes")
    assert sorted(code.strip("`") for code, _, _ in rows) == sorted(get_args(RejectCode))
    sent = {code.strip("`") for code, cause, _ in rows if not cause.startswith("Never sent")}
    assert sent == codes_in_the_source()


def test_every_kind_of_alert_is_listed():
    listed = [kind.strip("`") for kinds, _ in contract_rows("Alerts") for kind in kinds.split(", ")]
    assert sorted(listed) == sorted(get_args(AlertKind))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_examples_import_only_public_names():
    imports = [
        node
        for page in PAGES
        for block in BLOCK.finditer(page.read_text(encoding="utf-8"))
        if block["language"] == "python"
        for node in ast.walk(ast.parse(textwrap.dedent(block["code"])))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in PACKAGES
    ]
    assert imports
    for node in imports:
        assert not node.module.startswith("engine"), "the engine is reached through its commands"
        if node.module != "curvedgreeks":
            assert {name.name for name in node.names} <= set(importlib.import_module(node.module).__all__)
