"""Sites, core distances and the spanning forest in the driver, against brute force."""

import brute_force
import numpy as np
import pyarrow as pa
import pytest
from helpers import blobs, quietly, table_of
from hypothesis import given, settings, strategies as st
from scipy.spatial import cKDTree

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.hdbscan.mutual_reachability import mutual_reachability
from sqlcluster.methods.run import running
from sqlcluster.neighbours.kdtree import DEPTH, LEAF_POINTS, kdtree_of
from sqlcluster.neighbours.kdtree_search import Search
from sqlcluster.neighbours.sites import sites_of


def kruskal(height):
    """The forest that the order of heights, and then of ends, makes unique."""
    one, other = np.nonzero(np.triu(np.isfinite(height), 1))
    part, edges = np.arange(len(height)), []
    for edge in sorted(zip(height[one, other], one, other, strict=True)):
        if (a := part[edge[1]]) != (b := part[edge[2]]):
            part[part == a] = b
            edges.append(edge)
    return edges


@settings(max_examples=settings().max_examples // 3)
@given(
    seed=st.integers(0, 2**32 - 1),
    metric=st.sampled_from(["euclidean", "manhattan"]),
    min_pts=st.sampled_from([1, 3, 12, 17, 18, 45]),
    weighted=st.booleans(),
)
def test_equals_brute_force(seed, metric, min_pts, weighted):
    random = np.random.default_rng(seed)
    points = np.round(blobs(260, int(random.integers(1, 5)), seed) * 2) * random.choice(
        [1, -1], (260, 1)
    )
    team = np.minimum(random.geometric(0.7, 260), 4)
    w = random.integers(1, 9, 260) / 4 if weighted else np.ones(260)
    table = pa.table(table_of(points, team=team, **({"w": w} if weighted else {}))).take(
        random.permutation(260)
    )
    options = {"id": "id", "by": "team", "metric": metric, "weight": "w" if weighted else None}
    with running(described := state_of(sc.points(table, **options))) as work:
        snapshot = take_snapshot(described, work)
        figures, core, forest, *_ = mutual_reachability(work, snapshot, min_pts)
        np.testing.assert_array_equal(figures, sites_of(work, snapshot, min_pts).figures(work))
    distance = np.where(team == team[:, None], brute_force.distances(points, metric), np.inf)
    distance = distance[figures.first_rid]
    order = np.argsort(distance, axis=1)
    is_enough = np.cumsum(w[order], axis=1) >= min_pts
    expected = np.where(is_enough, np.take_along_axis(distance, order, 1), np.inf).min(axis=1)
    np.testing.assert_array_equal(core, expected)
    height = np.maximum(distance[:, figures.first_rid], np.maximum(core, core[:, None]))
    assert list(zip(*forest, strict=True)) == kruskal(height)


@pytest.mark.thorough
def test_a_large_min_pts_needs_no_room_for_neighbours():
    points = np.random.default_rng(0).normal(size=(30_000, 2))
    with sc.connect(memory_limit="100MB") as db:
        with running(described := state_of(db.points(points))) as work:
            found = mutual_reachability(work, take_snapshot(described, work), 3000)
        assert quietly(sc.hdbscan, db.points(points), min_cluster_size=3000).n_clusters == 0
    np.testing.assert_allclose(
        found.core[:500], cKDTree(points).query(points[:500], [3000])[0][:, 0]
    )


@pytest.mark.parametrize(
    "values",
    [
        np.zeros(40_000),
        1.01 ** -np.arange(40_000.0),
        np.arange(40_000) == 7,
        np.arange(40_000) % 16,
    ],
    ids=["equal", "geometric", "one apart", "in step with the sample"],
)
def test_freak_columns_give_the_same_shallow_tree_in_any_threads(values):
    points, g = np.column_stack([values, values]).astype(float), np.zeros(40_000, np.int64)
    tree, other = (kdtree_of(points, g, 2, 1, threads) for threads in (1, 2))
    assert np.array_equal(tree.order, other.order)
    assert np.array_equal(tree.columns.T[:40_000], points[tree.order])
    sizes, level, depth = (tree.stop - tree.start)[tree.leaves], np.array([0]), 0
    assert sizes.max() <= LEAF_POINTS and sizes.sum() == 40_000
    while len(level := tree.child[level][tree.child[level] > 0]):
        level, depth = np.append(level, level + 1), depth + 1
    assert depth < DEPTH


def test_long_lists_of_neighbours():
    points = blobs(2000, 3)
    norms, found = Search(points).nearest(points[:200], None, 300)
    distances, expected = cKDTree(points).query(points[:200], 300)
    assert np.array_equal(found, expected) and np.allclose(norms, distances**2)
