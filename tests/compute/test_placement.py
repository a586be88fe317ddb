"""Where steps run, what is said of that, and that it changes no answer."""

import numpy as np
import pandas as pd
import pytest
from helpers import blobs, quietly, table_of, thorough
from hypothesis import given, settings, strategies as st
from samples import SAMPLES, draw

import sqlcluster as sc

CALLS = {
    "dbscan": lambda eps: {"eps": eps, "min_pts": 4},
    "optics": lambda eps: {"max_eps": eps, "min_pts": 4},
    "hdbscan": lambda eps: {"min_cluster_size": 4},
    "spectral": lambda eps: {"k": 2, "neighbours": 5},
    "chameleon": lambda eps: {"k": 2, "neighbours": 5},
    "eps_join": lambda eps: {"eps": eps},
    "knn_join": lambda eps: {"k": 3},
    "k_distances": lambda eps: {"k": 3},
}
USUAL = ("lattice", "haversine")


def choices(found):
    return found.explain().split("\n\n")[0]


def answer(name, points, eps, execution):
    with quietly(getattr(sc, name), points, **CALLS[name](eps), execution=execution) as found:
        return getattr(found, "labels", found).df()


@pytest.mark.parametrize("metric", [m if m in USUAL else thorough(m) for m in SAMPLES])
@settings(max_examples=2)
@given(seed=st.integers(0, 10**6))
def test_both_ways_give_the_same(as_if_large, metric, seed):
    table, options, distance = draw(metric, np.random.default_rng(seed))
    lengths = np.unique(distance[np.isfinite(distance) & (distance > 1e-9)])
    # Where it can be, exactly a distance that occurs.
    eps = lengths[len(lengths) // 10] * (1 if metric == "lattice" else 1 + 1e-7)
    points = sc.points(table, id="id", **options)
    for name in CALLS:
        ours, theirs = (answer(name, points, float(eps), where) for where in ("sql", "driver"))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=name)


@pytest.mark.parametrize("any_site", ["postgres", thorough("spark")], indirect=True)
def test_the_driver_serves_a_server_too(any_site):
    rows = np.round(blobs(300) * 2) / 2
    table = table_of(rows, team=np.arange(300) % 2)
    any_site.load("pts", table)
    with any_site.connect() as db:
        for name in ("dbscan", "hdbscan"):
            ours = answer(name, db.points("pts", id="id", by="team"), 1, "driver")
            theirs = answer(name, sc.points(table, id="id", by="team"), 1, "sql")
            pd.testing.assert_frame_equal(ours, theirs, obj=name)


def test_each_choice_has_its_reason():
    points = sc.points(blobs(200))
    assert choices(sc.dbscan(points, eps=1)) == (
        "-- The eps-join runs in SQL, its default but for 16 or more Euclidean columns.\n"
        "-- Merging the components runs in the driver, "
        "as that is quicker and fits the memory limit."
    )
    assert "eps-join runs in the driver, as that" in choices(sc.eps_join(blobs(50, 30), eps=1))
    assert choices(sc.knn_join(points, k=1, execution="sql")) == (
        "-- The kNN join runs in SQL, as execution asks."
    )
    words = sc.points({"word": ["cat", "cot"]}, columns="word", metric="edit")
    assert "in SQL, as only SQL measures edit" in choices(
        sc.knn_join(words, k=1, execution="driver")
    )
    with pytest.raises(sc.InputError, match="execution must be"):
        sc.hdbscan(points, execution="python")


def test_the_memory_limit_sends_a_step_to_sql(monkeypatch):
    points, expected = sc.points(blobs(200)), sc.knn_join(blobs(200), k=2).df()
    monkeypatch.setattr("sqlcluster.compute.placement.USUAL_BUDGET", 10_000)
    found = sc.knn_join(points, k=2)
    assert "in SQL, as the driver would need over a third of the memory limit" in choices(found)
    pd.testing.assert_frame_equal(found.df(), expected)
    with pytest.raises(sc.InputError, match="set execution to sql"):
        sc.knn_join(points, k=2, execution="driver")


def test_the_summary_says_when_rows_left_a_server(postgres):
    postgres.load("pts", table_of(blobs(200)))
    with postgres.connect() as db:
        points, said = db.points("pts", id="id"), "the values of 200 rows left the server"
        found = sc.dbscan(points, eps=1)
        assert "so that the rows stay on the server" in choices(found)
        assert "fetched" not in repr(found) + repr(sc.hdbscan(points, execution="sql"))
        found = sc.dbscan(points, eps=1, execution="driver")
        assert said in repr(found)
        found.save("found")
        assert said in repr(db.load("found"))
    assert "fetched" not in repr(sc.hdbscan(blobs(200)))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("max_eps", [0.7, 50])
def test_optics_takes_the_eps_join_in_sql_by_default(as_if_large, monkeypatch, max_eps, weighted):
    """At the larger max_eps all rows are neighbours, and so the join's radius grows up to it."""
    monkeypatch.setattr("sqlcluster.methods.optics.ordering.FEW_PAIRS", 0)
    monkeypatch.setattr("sqlcluster.neighbours.mst.forest.FEW_EDGES", 0)
    monkeypatch.setattr("sqlcluster.engines.duckdb.engine.BATCH_ROWS", 500)
    table = table_of(np.round(blobs(700), 1), w=np.arange(700) % 3 / 2 + 0.5)
    points = sc.points(table, id="id", columns=["x0", "x1"], weight="w" if weighted else None)
    found, other = (sc.optics(points, max_eps=max_eps, execution=e) for e in ("auto", "driver"))
    assert "-- The eps-join runs in SQL" in choices(found) and "kNN" not in choices(found)
    assert ". candidates" not in found.explain() and ". candidates" in other.explain()
    assert "The ordering runs in the driver" in choices(found)
    assert (". eps_self_join" in found.explain()) == (max_eps < 1)
    pd.testing.assert_frame_equal(found.labels.df(), other.labels.df(), check_exact=True)
