import numpy as np
import pytest
from brute_force import renumbered
from helpers import blobs, clusters, column, quietly, table_of
from hypothesis import given, strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist, pdist

import sqlcluster as sc
from sqlcluster.methods.birch import scanning
from sqlcluster.methods.birch.cf_tree import MEAN, SCATTER, WEIGHT, CfTree, Shape, diameters
from sqlcluster.neighbours import growing_radius


def birch_of(points, **options):
    return quietly(sc.birch, sc.points(table_of(points), id="id"), **options)


@pytest.mark.thorough
def test_far_from_zero(site):
    site.load("pts", table_of(1_700_000_000 + np.array([0, 0.2, 3, 3.2, 80])))
    with site.connect() as db:
        assert clusters(sc.birch(db.points("pts", id="id"), threshold=0.5)) == [0, 0, 1, 1, 2]


@pytest.mark.parametrize("offset", [0, 1.7e9])
def test_a_feature_equals_the_statistics_of_its_points(offset):
    random = np.random.default_rng(0)
    home = random.integers(0, 300, 5000)
    points = offset + np.column_stack([home * 1000.0, home % 3]) + random.uniform(0, 1, (5000, 2))
    # In order of place, every row finds its own leaf.
    points = points[np.argsort(home, kind="stable")]
    leaves = birch_of(points, threshold=5, branching=4).leaves.df().sort_values("x0")
    own = np.split(points, np.cumsum(np.bincount(home))[:-1])
    assert leaves["weight"].tolist() == [len(rows) for rows in own]
    means = [(rows - offset).mean(axis=0) for rows in own]
    np.testing.assert_allclose(leaves[["x0", "x1"]] - offset, means, atol=1e-9 + offset * 2e-16)
    np.testing.assert_allclose(
        leaves["diameter"], [np.sqrt((pdist(r) ** 2).mean()) for r in own], rtol=1e-8
    )


@given(st.integers(0, 10**6), st.integers(3, 6), st.integers(3, 6), st.sampled_from([2, 20, 1000]))
def test_the_tree_is_balanced_and_each_entry_sums_its_children(seed, branching, leaf_size, most):
    points = blobs(400, seed=seed)
    weight = np.random.default_rng(seed).choice([0.25, 1, 3], 400)
    tree = CfTree(points[0], 0.7, Shape(branching, leaf_size, most))
    tree.take(points, weight)
    features, child, count, state = tree._nodes

    def summed(entries):
        mean = np.average(entries[:, MEAN:], axis=0, weights=entries[:, WEIGHT])
        between = entries[:, WEIGHT] @ ((entries[:, MEAN:] - mean) ** 2).sum(axis=1)
        return [entries[:, WEIGHT].sum(), entries[:, SCATTER].sum() + between, *mean]

    def depth(node):
        if child[node, 0] < 0:
            assert 1 <= count[node] <= leaf_size
            return 0
        assert 2 <= count[node] <= branching
        for entry, below in enumerate(child[node, : count[node]]):
            expected = summed(features[below, :, : count[below]].T)
            np.testing.assert_allclose(np.delete(features[node, :, entry], 1), expected, atol=1e-8)
        [level] = {depth(below) for below in child[node, : count[node]]}
        return level + 1

    depth(state[0])
    assert len(tree.leaves) <= most
    assert (tree.threshold > 0.7) == (most < 1000)
    assert diameters(tree.leaves).max() <= tree.threshold * (1 + 1e-12)
    rows = np.column_stack([weight, weight, 0 * weight, points - points[0]])
    np.testing.assert_allclose(summed(tree.leaves), summed(rows), atol=1e-8)


def test_the_threshold_bounds_the_diameter_and_not_the_radius():
    assert clusters(birch_of([0, 1], threshold=0.9)) == [0, 1]
    assert clusters(birch_of([0, 1], threshold=1)) == [0, 0]


def test_a_tree_past_its_budget_is_rebuilt():
    with pytest.warns(sc.SqlclusterWarning, match="threshold rose"):
        found = sc.birch(
            sc.points(table_of(blobs(5000)), id="id"), threshold=0.01, max_leaves=100, k=4
        )
    assert 25 <= found.parameters["leaves"] <= 100
    assert found.leaves.df()["weight"].sum() == 5000


@pytest.mark.parametrize(
    ("columns", "execution"), [(1, "sql"), (2, "sql"), (5, "sql"), (5, "driver")]
)
def test_each_row_takes_its_nearest_leaf(site, monkeypatch, columns, execution):
    monkeypatch.setattr(growing_radius, "FEW_PAIRS", 500)
    points, team = blobs(900, columns), np.arange(900) % 2
    site.load("pts", table_of(points, team=team))
    with site.connect() as db:
        found = sc.birch(
            db.points("pts", id="id", by="team"), threshold=columns, k=3, execution=execution
        )
        leaves, labels = found.leaves.df(), found.labels.df()
        assert column(found.predict("pts"), "cluster") == labels["cluster"].tolist()
        assert (". centre_within:" in found.explain()) == (execution == "sql")
    for g, own in leaves.groupby("team"):
        nearest = own.iloc[cdist(points[g::2], own.filter(like="x")).argmin(axis=1)]
        assert (
            nearest[["leaf", "cluster"]].values.tolist()
            == labels[g::2][["leaf", "cluster"]].values.tolist()
        )


@pytest.mark.thorough
def test_labelling_in_rounds_on_spark(spark, monkeypatch):
    points = blobs(500)
    expected = clusters(birch_of(points, threshold=1))
    monkeypatch.setattr(growing_radius, "FEW_PAIRS", 500)
    spark.load("pts", table_of(points))
    with spark.connect() as db:
        assert clusters(sc.birch(db.points("pts", id="id"), threshold=1)) == expected


@pytest.mark.parametrize("name", ["ward", "average"])
def test_leaves_are_merged_as_their_rows_would_be_at_their_centres(name):
    found = birch_of(blobs(600), threshold=1.5, k=6, linkage=name)
    leaves = found.leaves.df()
    repeated = leaves.loc[leaves.index.repeat(leaves["weight"].astype(int))]
    expected = fcluster(linkage(repeated[["x0", "x1"]], name), 6, "maxclust")
    assert renumbered(repeated["cluster"].tolist()) == renumbered(expected)
    assert found.cut(k=2).n_clusters == 2
    assert found.linkage_matrix()[-1, 3] == len(leaves)
    assert 0.6 < found.cophenetic_correlation < 1


def test_outliers_are_noise():
    found = birch_of([0, 0.1, 0.2, 5, 5.1, 5.2, 90], threshold=1, min_pts=2, k=2)
    assert clusters(found) == [0, 0, 0, 1, 1, 1, -1]
    assert column(found.leaves, "cluster") == [0, 1, -1]
    assert column(quietly(found.predict, {"x0": [80, 4, None]}), "cluster") == [-1, 1, None]
    assert clusters(birch_of([0, 5], threshold=1, min_pts=2)) == [-1, -1]


def test_the_size_of_a_batch_does_not_matter(monkeypatch):
    points = np.repeat(blobs(300), 7, axis=0)
    expected = birch_of(points, threshold=1).leaves.df()
    monkeypatch.setattr(scanning, "VALUES_IN_A_BATCH", 9)
    assert birch_of(points, threshold=1).leaves.df().equals(expected)


@pytest.mark.parametrize("id", ["id", None])
def test_adding_rows_equals_one_scan(site, id):
    points = blobs(600)
    table = table_of(points, w=np.arange(600) % 3 + 1, team=np.arange(600) % 2)
    for name, rows in {
        "whole": slice(600),
        "a": slice(300),
        "b": slice(300, 450),
        "c": slice(450, 600),
    }.items():
        site.load(name, {key: values[rows] for key, values in table.items()})
    options = {"id": id, "columns": ["x0", "x1"], "weight": "w", "by": "team"}
    with site.connect() as db:
        whole, first = (
            sc.birch(db.points(name, **options), k=4, max_leaves=50) for name in ("whole", "a")
        )
        grown = first.add("b").add("c")
        assert grown.rows.df().equals(whole.rows.df())
        assert grown.leaves.df().equals(whole.leaves.df())
        assert first.leaves.df()["weight"].sum() == 600
        with pytest.raises(sc.InputError, match="source"):
            grown.save("b", replace=True)
        if id:
            with pytest.warns(sc.SqlclusterWarning, match="300 rows whose id"):
                assert clusters(first.add("whole")) == clusters(whole)


def test_added_rows_are_scaled_as_the_first_were():
    found = sc.birch(sc.points({"x": [0, 10], "note": ["a", "b"]}, scale="minmax"), threshold=0.2)
    more = found.add({"X": [11, 1000]})
    assert clusters(more) == [0, 1, 1, 2]
    assert column(more.rows, "note") == ["a", "b", None, None]
    with pytest.raises(sc.InputError, match="no column 'x'"):
        found.add({"y": [1]})


def test_with_no_option_it_cuts_at_the_widest_gap():
    assert clusters(birch_of([0, 1, 2, 50, 51, 52])) == [0, 0, 0, 1, 1, 1]
