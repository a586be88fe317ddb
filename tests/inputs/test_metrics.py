"""Both joins and DBSCAN against brute force, for every metric and each way of searching."""

import brute_force
import numpy as np
import pytest
from helpers import mostly_thorough, quietly
from hypothesis import given, settings, strategies as st
from samples import EXACT, ONE_TABLE_ONLY, SAMPLES, choose_eps, draw

import sqlcluster as sc


def assert_pairs(table, expected, distance):
    found = table.arrow().to_pydict()
    assert list(zip(found["a"], found["b"], strict=True)) == expected
    np.testing.assert_allclose(found["distance"], [distance[pair] for pair in expected], atol=1e-7)


def check_all(site, name, seed, tools=("dbscan", "eps_join", "knn_join", "two tables")):
    random = np.random.default_rng(seed)
    table, options, distance = draw(name, random)
    eps, k = choose_eps(random, distance, name in EXACT), int(random.integers(1, 7))

    def nearest_pairs(left, right):
        ranked = {a: sorted(right, key=lambda b: (round(distance[a, b], 11), b)) for a in left}
        return [
            (a, b)
            for a in left
            for b in [b for b in ranked[a] if b != a and np.isfinite(distance[a, b])][:k]
        ]

    def eps_neighbours(left, right):
        return [(a, b) for a in left for b in right if a != b and distance[a, b] <= eps]

    with site.connect() as db:
        points, ids = db.points(table, id="id", **options), range(len(table))
        if "dbscan" in tools:
            found = quietly(sc.dbscan, points, eps=eps, min_pts=k + 1)
            labels = found.labels.arrow().to_pydict()
            expected = brute_force.dbscan(distance, eps, k + 1)
            assert (labels["cluster"], labels["role"]) == expected
            assert found.clusters.arrow().num_rows == max(expected[0]) + 1
        if "eps_join" in tools:
            assert_pairs(sc.eps_join(points, eps=eps), eps_neighbours(ids, ids), distance)
        if "knn_join" in tools:
            assert_pairs(sc.knn_join(points, k=k), nearest_pairs(ids, ids), distance)
        if "two tables" in tools and name not in ONE_TABLE_ONLY:
            left, right = (db.points(part, id="id", **options) for part in (table[9:], table[:9]))
            sides = ids[9:], ids[:9]
            assert_pairs(sc.eps_join(left, eps=eps, other=right), eps_neighbours(*sides), distance)
            assert_pairs(sc.knn_join(left, k=k, other=right), nearest_pairs(*sides), distance)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_tool_equals_brute_force(duck, as_if_large, name):
    check_all(duck, name, 3)


@pytest.mark.thorough
@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=settings().max_examples // 8)
@given(seed=st.integers(0, 2**32 - 1))
def test_every_tool_equals_brute_force_on_more_tables(duck, as_if_large, name, seed):
    check_all(duck, name, seed)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["minkowski", "cosine", "haversine", "mahalanobis"])
def test_on_leaves(site, on_leaves, monkeypatch, name):
    monkeypatch.setattr("sqlcluster.neighbours.leaves.LEAF_ROWS", 16)
    monkeypatch.setattr("sqlcluster.compute.placement.fits", lambda *_: False)
    check_all(site, name, 2)


@pytest.mark.parametrize("name", mostly_thorough(list(SAMPLES), 4))
def test_on_postgres(postgres, as_if_large, name):
    if name == "edit":
        with pytest.raises(sc.InputError, match="CREATE EXTENSION fuzzystrmatch"):
            check_all(postgres, name, 0)
        postgres.run("CREATE EXTENSION fuzzystrmatch")
    check_all(postgres, name, 1)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "tool"),
    [
        ("cosine vector", "dbscan"),
        ("gower", "knn_join"),
        ("jaccard", "eps_join"),
        ("edit", "eps_join"),
    ],
)
def test_on_spark(spark, name, tool):
    check_all(spark, name, 1, [tool])
