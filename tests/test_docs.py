"""Runs the docs' examples: `python` and `console` blocks, and the docstrings."""

import doctest
import importlib
import re
import shlex

import pytest
from helpers import ROOT

from sqlcluster.registry import FUNCTIONS

BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    p for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if BLOCK.search(p.read_text())
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, command, tmp_path):
    (tmp_path / "fixtures").symlink_to(ROOT / "fixtures")
    names = {}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(text, names)
            continue
        for call in text.replace("\\\n", "").split("$ sqlcluster ")[1:]:
            line, *shown = call.splitlines()
            status, out, err = command("", *shlex.split(line))
            assert status == 0, err
            assert {row for row in shown if not row.startswith("  time")} <= set(out.splitlines())


@pytest.mark.parametrize(
    "module", ["sqlcluster", *(method.module for method in FUNCTIONS.values())]
)
def test_docstring_examples(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed
