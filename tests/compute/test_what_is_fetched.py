"""What reaches Python, counted at the engine, is what docs/engines.md says."""

import re

import numpy as np
import pyarrow as pa
import pytest
from calls import CALLS
from helpers import ROOT, quietly, table_of, thorough

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.methods import clara
from sqlcluster.methods.kmeans import pool, rows
from sqlcluster.registry import METHODS

ROWS = 2000
RANDOM = np.random.default_rng(0)
LABELS = RANDOM.integers(0, [[4], [2], [2]], (3, ROWS))
POINTS = RANDOM.normal(size=(ROWS, 2)) / 2 + LABELS[0][:, None] * 20
IN_SQL = ("dbscan", "sting", "clique", "wavecluster", "coassociation")
OPTIONS = {
    **CALLS,
    "coassociation": {"labels": ["a", "b", "c"]},
    "consensus": {"labels": ["a", "b", "c"]},
    "eps_join": {"eps": 0.05},
    "knn_join": {"k": 2},
    "k_distances": {},
    "optics(max_eps=…)": {"max_eps": 0.2},
    "dbscan()": {},
}


def documented():
    """By call, the words for DuckDB and for a server."""
    section = (ROOT / "docs" / "engines.md").read_text().split("## What runs where")[1]
    lines = re.findall(
        r"^\| (`.*?) \| (\w[\w ]*) \| (\w[\w ]*) \|", section.split("\n## ")[0], re.M
    )
    return {call: words for calls, *words in lines for call in re.findall("`(.*?)`", calls)}


def watched(engine, monkeypatch):
    """A list that gains the columns of each answer."""
    answers, fetch, batches = [], engine.fetch, engine.batches

    def fetching(sql):
        found = fetch(sql)
        answers.append([list(column) for column in zip(*found, strict=True)])
        return found

    def streaming(*arguments):
        for batch in batches(*arguments):
            answers.append(list(pa.Table.from_batches([batch]).to_pydict().values()))
            yield batch

    monkeypatch.setattr(engine, "fetch", fetching)
    monkeypatch.setattr(engine, "batches", streaming)
    return answers


def in_words(answers):
    count = sum(len(columns[0]) for columns in answers if columns)
    floats = {v for columns in answers for values in columns for v in values if type(v) is float}
    points = len(floats & set(POINTS[:, 0]))
    if points > ROWS / 20:
        return "The points" if points == ROWS else "A sample"
    return "Totals" if count < ROWS / 2 else "Links"


@pytest.mark.parametrize("call", [c if c in IN_SQL or "(" in c else thorough(c) for c in OPTIONS])
def test_what_reaches_python(site, monkeypatch, call):
    # As a table far larger than any sample.
    monkeypatch.setattr(pool, "POOL_ROWS", 300)
    monkeypatch.setattr(clara, "POOL_ROWS", 300)
    monkeypatch.setattr(rows, "PASSES", rows.PASSES._replace(most_from_a_server=300))
    site.load("pts", table_of(POINTS, **dict(zip("abc", LABELS, strict=True))))
    with site.connect() as db:
        points = db.points("pts", id="id", columns=["x0", "x1"])
        answers = watched(state_of(db).engine, monkeypatch)
        found = quietly(getattr(sc, call.split("(")[0]), points, **OPTIONS[call])
        words = in_words(answers)
        assert words == "Totals" or call not in IN_SQL
        assert words == documented()[call][site.name != "duckdb"]
        if isinstance(found, sc.Clustering) and site.name != "duckdb":
            assert ("left the server" in repr(found)) == (words in ("The points", "A sample"))


def test_the_table_has_every_method_and_nothing_unchecked():
    assert set(METHODS) <= set(documented()) == set(OPTIONS)
