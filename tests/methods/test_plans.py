"""The SQL of the main plans, as DuckDB is sent it. `SNAPSHOT=1` writes snapshots/ anew."""

import os
import re
from pathlib import Path

import pytest
from calls import CALLS, POINTS
from helpers import quietly, table_of

import sqlcluster as sc

WORDS = {"id": range(4), "word": ["cat", "cot", "dog", "dig"]}
PLANS = {
    "dbscan": lambda points: sc.dbscan(points, **CALLS["dbscan"]),
    "dbscan_of_words": lambda _: sc.dbscan(
        sc.points(WORDS, id="id", columns="word", metric="edit"), eps=1, min_pts=2
    ),
    "optics": lambda points: sc.optics(points, max_eps=2, eps=1),
    "eps_join": lambda points: sc.eps_join(points, eps=1),
    "sting": lambda points: sc.sting(points, levels=3),
    "clique": lambda points: sc.clique(points, **CALLS["clique"]),
    "wavecluster": lambda points: sc.wavecluster(points, **CALLS["wavecluster"]),
    "kmeans": lambda points: sc.kmeans(points, init=[[0, 0], [30, 9]], max_iter=0, execution="sql"),
    "components": lambda _: sc.components({"a": [1, 2, 5], "b": [2, 3, 6]}, execution="sql"),
    "coassociation": lambda _: sc.coassociation([[0, 0, 1], [0, 1, 1]]),
}


def code_of(text):
    """Without comments and layout, which mean nothing to an engine."""
    return re.findall(r"\w+|\S", re.sub(r"--.*", "", text))


@pytest.mark.parametrize("name", PLANS)
def test_the_sql_is_that_of_its_snapshot(name, duck):
    duck.load("pts", table_of(POINTS))
    with duck.connect() as db:
        text = quietly(PLANS[name], db.points("pts", id="id")).explain()
    text = re.sub(r", \d+\.\d+ s$", "", text, flags=re.MULTILINE)
    snapshot = Path(__file__).with_name("snapshots") / f"{name}.sql"
    if os.environ.get("SNAPSHOT"):
        snapshot.write_text(text + "\n")
    assert code_of(text) == code_of(snapshot.read_text())
