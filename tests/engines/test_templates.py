"""The files in sql/ keep to their form."""

import re

import pytest
from helpers import ROOT

FILES = sorted((ROOT / "sql").rglob("*.sql"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: str(file.relative_to(ROOT / "sql")))
def test_lines_are_short_and_queries_are_named_and_commented(file):
    text = file.read_text("utf-8")
    assert [line for line in text.splitlines() if len(line) > 100] == []
    shared, *parts = re.split(r"^-- name: (\w+)\n", text, flags=re.M)
    queries = dict(zip(parts[::2], parts[1::2], strict=True))
    assert shared.startswith(("-- ", "{# ")) and len(queries) == len(parts) / 2
    assert [
        name for name, query in queries.items() if not re.search(r"^(-- |\{#)", query, re.M)
    ] == []
    # A query's own name for something would hide the macro that the others use.
    macros = re.findall(r"\w+", " ".join(re.findall(r"(?:macro|sql' import) ([\w, ]+)", shared)))
    assert not set(macros) & set(re.findall(r"\{%-? (?:set|macro) (\w+)", "".join(parts)))
