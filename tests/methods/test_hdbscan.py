import brute_force
import numpy as np
import pytest
from helpers import blobs, clusters, column, mostly_thorough, quietly, table_of
from hypothesis import given, settings, strategies as st
from samples import SAMPLES, draw
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.cluster import HDBSCAN

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.run import running
from sqlcluster.neighbours.mst.spanning import spanning_forest
from sqlcluster.neighbours.sites import sites_of


@pytest.mark.parametrize(
    "options",
    [{}, {"max_cluster_size": 90}, {"selection": "leaf"}, {"allow_single_cluster": True}],
    ids=str,
)
def test_equals_scikit_learn_where_no_heights_tie(options):
    """With min_pts 1 or 2, no core distance is the height of several edges."""
    points = blobs(500, 3, centres=1 if "allow_single_cluster" in options else 4)
    theirs = {{"selection": "cluster_selection_method"}.get(k, k): v for k, v in options.items()}
    peer = HDBSCAN(min_cluster_size=8, min_samples=2, copy=True, **theirs).fit(points)
    found = sc.hdbscan(sc.points(points), min_cluster_size=8, min_pts=2, **options)
    assert clusters(found) == brute_force.renumbered(peer.labels_.tolist())
    np.testing.assert_allclose(column(found.labels, "strength"), peer.probabilities_, atol=1e-9)


def test_differs_from_scikit_learn_only_in_rows_that_tie():
    points = blobs(3000, spread=2.5, centres=6)
    peer = np.array(HDBSCAN(min_cluster_size=25, copy=True).fit(points).labels_)
    ours = np.array(clusters(sc.hdbscan(sc.points(points), min_cluster_size=25)))
    # A row whose core distance is the height of a split belongs to neither side.
    tied = (ours < 0) & (peer >= 0)
    assert tied.sum() <= ours.max() + 1
    assert brute_force.renumbered(ours[~tied].tolist()) == brute_force.renumbered(
        peer[~tied].tolist()
    )


@given(seed=st.integers(0, 2**32 - 1))
def test_equals_the_definition_where_ties_abound(duck, seed):
    random = np.random.default_rng(seed)
    points = random.permutation(np.unique(np.round(blobs(70, seed=seed, spread=3)), axis=0))
    min_pts, least = int(random.integers(1, 6)), int(random.integers(2, 8))
    most = int(random.choice([12, 1000]))
    with duck.connect() as db:
        options = {"min_pts": min_pts, "min_cluster_size": least, "max_cluster_size": most}
        found = clusters(quietly(sc.hdbscan, db.points(points), **options))
    assert found == brute_force.hdbscan(brute_force.distances(points), min_pts, least, most)


@pytest.mark.parametrize("name", mostly_thorough([*SAMPLES], 9))
@settings(max_examples=settings().max_examples // 10)
@given(seed=st.integers(0, 2**32 - 1))
def test_the_spanning_forest_is_minimal(duck, as_if_large, name, seed):
    random = np.random.default_rng(seed)
    table, options, distance = draw(name, random)
    execution = str(random.choice(["driver", "sql"]))
    with (
        duck.connect() as db,
        running(points := state_of(db.points(table, id="id", **options)), execution) as work,
    ):
        sites = sites_of(work, take_snapshot(points, work), 1)
        figures = sites.figures(work)
        distance = distance[np.ix_(figures.first_rid, figures.first_rid)]
        core = brute_force.core_distances(distance, int(random.integers(1, 5)))
        forest = spanning_forest(work, sites, figures.g, core)
    reach = np.maximum(distance, np.maximum(core, core[:, None]))
    # SciPy takes 0 for no edge.
    expected = np.sort(minimum_spanning_tree(np.where(np.isinf(reach), 0, reach + 1)).data) - 1
    np.testing.assert_allclose(forest.height, expected, atol=1e-7)
    np.testing.assert_allclose(reach[forest.one, forest.other], forest.height, atol=1e-7)


@pytest.mark.parametrize("step", [1, -1])
def test_ties_favour_no_row(site, step):
    with site.connect() as db:
        points = db.points({"x": [0, 1, 2, 3, 5, 7, 8, 9, 10][::step]})
        assert (
            clusters(sc.hdbscan(points, min_cluster_size=3, min_pts=1)) == [0] * 4 + [-1] + [1] * 4
        )


def test_repeated_rows(site):
    with site.connect() as db:
        found = sc.hdbscan(db.points(np.repeat([[0.0, 0], [5, 5]], 6, axis=0)), min_cluster_size=3)
        labels = found.labels.df()
        assert labels["cluster"].tolist() == [0] * 6 + [1] * 6
        assert (set(labels["strength"]), set(labels["outlier_score"])) == ({1}, {0})
        assert np.isfinite(found.tree.df()["stability"]).all()


def test_weights(site):
    with site.connect() as db:
        points = db.points({"x": [0, 1, 50, 51], "w": [3] * 4}, weight="w")
        assert clusters(sc.hdbscan(points, min_cluster_size=5)) == [0, 0, 1, 1]


def test_scores_and_tree_of_a_worked_example():
    found = sc.hdbscan(
        sc.points({"x": [0, 1, 2, 6, 26, 28, 30, 130]}), min_cluster_size=3, min_pts=1
    )
    labels, tree = found.labels.df(), found.tree.df().astype(float).fillna(-1)
    assert labels["cluster"].tolist() == [0, 0, 0, 0, 1, 1, 1, -1]
    assert labels["strength"].tolist() == pytest.approx([1, 1, 1, 1 / 4, 1, 1, 1, 0])
    assert labels["outlier_score"].tolist() == pytest.approx([0, 0, 0, 3 / 4, 0, 0, 0, 99 / 100])
    assert list(tree) == [
        "cluster",
        "branch",
        "parent",
        "weight",
        "born_at",
        "ends_at",
        "stability",
    ]
    expected = [
        [-1, 0, -1, 8, -1, 20, 7 / 20 + 1 / 100],
        [0, 1, 0, 4, 20, 1, 3 + 1 / 4 - 4 / 20],
        [1, 2, 0, 3, 20, 2, 3 / 2 - 3 / 20],
    ]
    np.testing.assert_allclose(tree, expected)
    assert len(found.plot(kind="tree").axes[0].collections) == 3


def test_a_group_smaller_than_min_pts_is_noise():
    table = table_of([0, 1, 0, 1, 2, 9, 10, 11], team=list("aabbbbbb"))
    found = sc.hdbscan(sc.points(table, id="id", by="team"), min_cluster_size=3)
    assert clusters(found) == [-1, -1, 0, 0, 0, 1, 1, 1]
    assert column(found.labels, "outlier_score")[:2] == [1, 1]


def test_text_has_a_tree_to_draw():
    words = {"word": ["anna", "anne", "ann", "robert", "roberta", "roberto"]}
    found = sc.hdbscan(sc.points(words, metric="edit"), min_cluster_size=3)
    assert clusters(found) == [0, 0, 0, 1, 1, 1]
    assert found.plot().axes[0].get_xlabel() == "condensed tree"
