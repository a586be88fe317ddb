"""Runs the docs' examples: `python` and `console` blocks, and the docstrings."""

import doctest
import importlib
import re
import shlex
import subprocess
import sys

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


@pytest.mark.thorough
def test_mypy_accepts_the_examples_and_not_a_misspelt_option(tmp_path):
    for page in PAGES:
        blocks = [
            text for language, text in BLOCK.findall(page.read_text()) if language == "python"
        ]
        (tmp_path / f"page_{page.stem}.py").write_text("\n".join(blocks))
    (tmp_path / "wrong.py").write_text("import sqlcluster\nsqlcluster.dbscan([1], stable_wiht='a')")
    options = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    options += ["--allow-redefinition", f"--cache-dir={tmp_path / 'cache'}"]
    command = [sys.executable, "-m", "mypy", *options, *tmp_path.glob("*.py")]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = [line.rpartition("/")[2] for line in said.splitlines() if ": error: " in line]
    assert len(errors) == 1 and 'did you mean "stable_with"' in errors[0], said


@pytest.mark.parametrize(
    "module", ["sqlcluster", *(method.module for method in FUNCTIONS.values())]
)
def test_docstring_examples(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed
