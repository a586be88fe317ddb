"""The searches on leaves in SQL, against brute force."""

import brute_force
import numpy as np
import pyarrow as pa
import pytest
from helpers import blobs, dbscan_of, quietly, table_of, thorough
from hypothesis import given, settings, strategies as st

import sqlcluster as sc
from sqlcluster.faces import state_of

seeds = st.integers(0, 2**32 - 1)


def awkward(random, rows=110):
    """Ties, copies, a long tail, a far offset and a constant column, in groups of any size."""
    points = random.integers(0, 5, (rows, random.integers(6, 8))).astype(float)
    points[:, 0] = 2.0 ** random.integers(0, random.choice([3, 30]), rows) + random.choice([0, 1e9])
    points[:, 1] *= random.integers(2)
    points[random.integers(0, rows, random.integers(30))] = points[0]
    return points, np.minimum(random.geometric(0.7, rows), 4)


def pairs_of(table):
    rows = table.df()
    return sorted(zip(rows["a"], rows["b"], rows["distance"], strict=True))


def check_joins(site, seed, metric, whole=(True, False)):
    random = np.random.default_rng(seed)
    points, team = awkward(random)
    distance = np.where(team == team[:, None], brute_force.distances(points, metric), np.inf)
    np.fill_diagonal(distance, np.inf)
    eps, k = float(random.integers(1, 4)), int(random.integers(1, 9))
    table, ids = pa.table(table_of(points, team=team)), np.arange(len(points))
    with site.connect() as db:
        for is_whole in whole:
            left, right = (ids, ids) if is_whole else (ids[:40], ids[40:])
            sides = [
                db.points(table.take(s), id="id", by="team", metric=metric) for s in (left, right)
            ]
            options = {"other": None if is_whole else sides[1], "execution": "sql"}
            near, nearest = (
                sc.eps_join(sides[0], eps=eps, **options),
                sc.knn_join(sides[0], k=k, **options),
            )
            assert ". in_leaves" in near.explain() and ". in_leaves" in nearest.explain()
            assert pairs_of(near) == [
                (a, b, distance[a, b]) for a in left for b in right if distance[a, b] <= eps
            ]
            assert pairs_of(nearest) == sorted(
                (a, b, distance[a, b])
                for a in left
                for b in right[np.argsort(distance[a, right], kind="stable")[:k]]
                if distance[a, b] < np.inf
            )


@pytest.mark.parametrize("metric", [thorough(m) for m in ("euclidean", "manhattan", "chebyshev")])
@settings(max_examples=settings().max_examples // 8)
@given(seed=seeds)
def test_the_joins_equal_brute_force(duck, on_leaves, metric, seed):
    check_joins(duck, seed, metric)


@pytest.mark.thorough
@settings(max_examples=settings().max_examples // 4)
@given(seed=seeds, metric=st.sampled_from(["euclidean", "manhattan", "cosine", "haversine"]))
def test_the_spanning_tree_is_that_of_the_driver(on_leaves, seed, metric):
    random = np.random.default_rng(seed)
    points, team = awkward(random)
    points = points[:, 2:4] * 7 if metric == "haversine" else points + 1
    described = sc.points(table_of(points, team=team), id="id", by="team", metric=metric)
    min_pts = int(random.integers(1, 7))
    ours, theirs = (
        quietly(sc.optics, described, min_pts=min_pts + 1, execution=where)
        for where in ("sql", "driver")
    )
    assert ". by_part" in ours.explain() and ours.labels.arrow().equals(theirs.labels.arrow())


@pytest.mark.parametrize("any_site", [thorough("postgres"), thorough("spark")], indirect=True)
def test_on_servers(any_site, on_leaves, monkeypatch):
    monkeypatch.setattr("sqlcluster.neighbours.leaves.LEAF_ROWS", 40)
    monkeypatch.setattr("sqlcluster.methods.dbscan.leaf_dbscan.FEW_NEIGHBOURS", 100)
    check_joins(any_site, 1, "euclidean", [True])
    points = np.round(blobs(150, 4))
    expected = brute_force.dbscan(brute_force.distances(points), 1.5, 5)
    assert dbscan_of(any_site, points, 1.5, 5) == expected


def test_leaves_are_taken_only_where_a_grid_is_crowded():
    points = sc.points(np.random.default_rng(0).normal(size=(5000, 5)))
    crowded, thin = (quietly(sc.dbscan, points, eps=eps).explain() for eps in (0.9, 0.1))
    assert ". in_leaves" in crowded and ". in_leaves" not in thin


@pytest.mark.thorough
def test_two_far_trees_do_not_meet_in_all_their_pairs(monkeypatch):
    monkeypatch.setattr("sqlcluster.neighbours.growing_radius.FEW_PAIRS", 0)
    points = np.random.default_rng(0).random((6000, 2)) + np.arange(6000)[:, None] % 2 * 30
    found = sc.hdbscan(points, min_cluster_size=1000, min_pts=2, execution="sql")
    steps = state_of(found).work.statements
    last = max(place for place, step in enumerate(steps) if step.step.endswith("_seekers"))
    leaves = steps[last].rows
    assert found.n_clusters == 2
    assert sum(s.rows for s in steps[last:] if s.step.endswith("_reached")) < leaves**2 / 3


@settings(max_examples=settings().max_examples // 8)
@given(seed=seeds)
def test_a_grid_takes_columns_of_few_values_at_no_further_step(duck, on_leaves, monkeypatch, seed):
    """The last row alone may show that a column's values are not all far apart."""
    monkeypatch.setattr("sqlcluster.neighbours.blocking.GAP_SAMPLE", 20)
    random = np.random.default_rng(seed)
    flags = random.integers(-1, 2, (150, 3)) * [1.5, 1.0001, 40] * random.choice([1, -1], (150, 1))
    points = np.column_stack([random.integers(0, 5, (150, 2)) / 2, flags])
    points[-1, 2] += random.choice([0, 0.75])
    distance = brute_force.distances(points)
    assert dbscan_of(duck, points, 1, 3) == brute_force.dbscan(distance, 1, 3)
    near = sc.eps_join(points, eps=1)
    assert ". least_gaps" in near.explain() and ". in_leaves" not in near.explain()
    assert len(near) == (distance <= 1).sum() - 150


def test_a_self_join_equals_brute_force(duck, on_leaves):
    check_joins(duck, 0, "euclidean", [True])
