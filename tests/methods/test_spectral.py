"""Spectral clustering and CHAMELEON."""

import itertools

import numpy as np
import pytest
from helpers import blobs, clusters, column, quietly, table_of
from hypothesis import given, strategies as st
from scipy import linalg, sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import SpectralClustering
from sklearn.datasets import make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

import sqlcluster as sc
from sqlcluster.methods.chameleon.bisection import Graph, bisect, pieces_of
from sqlcluster.methods.chameleon.merging import Merger
from sqlcluster.methods.spectral import laplacians

LAPLACIANS = ["random_walk", "symmetric", "unnormalised"]
SHAPES = {
    "moons": make_moons(600, noise=0.08, random_state=0),
    "rings": make_circles(600, noise=0.06, factor=0.5, random_state=0),
}


def described(points, more=None, **options):
    return sc.points(table_of(points, **more or {}), id="id", **options)


@pytest.mark.parametrize("k", [2, None])
def test_a_disconnected_graph(site, k):
    site.load("pts", table_of([0, 1, 2, 1000, 1001, 1002]))
    with site.connect() as db:
        for options in ({}, {"neighbours": 2}, {"eps": 5}, {"graph": "full", "bandwidth": 3}):
            assert clusters(sc.spectral(db.points("pts", id="id"), k=k, **options)) == [
                0,
                0,
                0,
                1,
                1,
                1,
            ]


@pytest.mark.parametrize("laplacian", LAPLACIANS)
@pytest.mark.parametrize("shape", SHAPES)
def test_spectral_finds_shapes(shape, laplacian):
    points, truth = SHAPES[shape]
    found = sc.spectral(described(points), k=2, laplacian=laplacian)
    assert adjusted_rand_score(truth, clusters(found)) > 0.98


@pytest.mark.parametrize("solver", ["dense", "inverse", "plain"])
@pytest.mark.parametrize("laplacian", LAPLACIANS)
@pytest.mark.parametrize("graph", ["knn", "mutual_knn", "eps", "full"])
def test_eigenvalues_and_ratio_cut_follow_their_definitions(monkeypatch, graph, laplacian, solver):
    monkeypatch.setattr(laplacians, "MOST_DENSE", 400 if solver == "dense" else 0)
    monkeypatch.setattr(laplacians, "WIDEST_TO_FACTOR", 0 if solver == "plain" else 5000)
    points = np.random.default_rng(0).uniform(0, 10, (160, 2))
    points[100:] = points[100:] * 0.8 + 100
    distances, near = squareform(pdist(points)), kneighbors_graph(points, 12).toarray() > 0
    linked = {
        "knn": near | near.T,
        "mutual_knn": near & near.T,
        "eps": distances <= 3,
        "full": True,
    }
    similarity = np.exp(-(distances**2) / 8) * linked[graph] * ~np.eye(160, dtype=bool)
    degree = np.diag(similarity.sum(axis=1))
    expected = linalg.eigvalsh(degree - similarity, None if laplacian == "unnormalised" else degree)
    options = {"eps": {"eps": 3}, "full": {}}.get(graph, {"neighbours": 12})
    found = sc.spectral(
        described(points), k=6, graph=graph, bandwidth=2, laplacian=laplacian, **options
    )
    np.testing.assert_allclose(column(found.eigenvalues, "eigenvalue"), expected[:6], atol=1e-7)
    label = np.array(clusters(found))
    cuts = [similarity[label == c][:, label != c].sum() / (label == c).sum() for c in range(6)]
    assert found.ratio_cut == pytest.approx(sum(cuts))


def test_the_full_graph_agrees_with_scikit_learn():
    points, _ = make_blobs(500, centers=[[0, 0], [4, 0], [2, 5]], random_state=0)
    theirs = SpectralClustering(3, gamma=0.5, random_state=0).fit_predict(points)
    found = sc.spectral(described(points), k=3, graph="full", bandwidth=1)
    assert adjusted_rand_score(theirs, clusters(found)) > 0.99


def test_weights_are_copies_in_the_laplacian():
    points, weights = blobs(40, spread=5), np.arange(40) % 3 + 1
    similarity = np.exp(-(squareform(pdist(np.repeat(points, weights, axis=0))) ** 2) / 800)
    np.fill_diagonal(similarity, 0)
    degree = np.diag(similarity.sum(axis=1))
    found = sc.spectral(
        described(points, {"w": weights}, weight="w"), k=3, graph="full", bandwidth=20
    )
    expected = linalg.eigvalsh(degree - similarity, degree)[:3]
    np.testing.assert_allclose(column(found.eigenvalues, "eigenvalue"), expected, atol=1e-9)


def test_the_eigengap_chooses_k():
    centres = [[0, 0], [6, 0], [12, 0], [3, 6], [9, 6]]
    points, truth = make_blobs(1500, centers=centres, random_state=0)
    found = sc.spectral(described(points))
    assert found.parameters["k"] == 5
    assert adjusted_rand_score(truth, clusters(found)) > 0.97


def test_unlinked_rows_and_surplus_pieces_are_noise():
    points = described([0, 1, 2, 50, 100, 101, 200, 201, 202])
    assert clusters(sc.spectral(points, eps=2, k=3)) == [0, 0, 0, -1, 1, 1, 2, 2, 2]
    with pytest.warns(sc.SqlclusterWarning, match="1 more piece than k"):
        assert clusters(sc.spectral(points, eps=2, k=2)) == [0, 0, 0, -1, -1, -1, 1, 1, 1]


def test_a_table_of_edges(any_site):
    ring = {"p": list("abcdefba"), "q": list("bcdefaaa"), "s": [5.0, 5, 0.5, 5, 5, 1, 2, 9]}
    any_site.load("links", ring)
    with any_site.connect() as db:
        found = sc.spectral(db.points("links", weight="s"), graph="edges", k=2)
        assert found.labels.arrow().to_pydict() == {
            "node": list("abcdef"),
            "cluster": [0, 0, 0, 1, 1, 1],
        }
        assert found.ratio_cut == pytest.approx(1.5 / 3 * 2)
        assert found.plot().axes[0].get_ylabel() == "eigenvalue"


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ({}, {"graph": "eps"}, "go together"),
        ({}, {"eps": 1, "neighbours": 3}, "neighbours has no meaning"),
        ({"by": "a"}, {"graph": "edges"}, "by has no meaning"),
        ({"weight": "w"}, {"graph": "edges"}, "weight -1"),
        ({}, {"k": 3}, "only 2 different rows"),
    ],
)
def test_bad_spectral_calls(points, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.spectral(sc.points({"a": [1, 2], "b": [2, 3], "w": [1, -1]}, **points), **options)


def graph_of(points, neighbours=6):
    distances = kneighbors_graph(points, neighbours, mode="distance")
    distances.data = 1 / distances.data
    return Graph.of(sparse.csr_matrix(distances.maximum(distances.T)), np.ones(len(points)))


@given(st.integers(0, 10**6), st.integers(7, 300))
def test_a_bisection_leaves_a_quarter_on_either_side(seed, rows):
    graph = graph_of(blobs(rows, seed=seed))
    assert 0.25 <= bisect(graph, seed).mean() <= 0.75
    assert np.bincount(pieces_of(graph, 10, seed)).max() <= 10


def test_a_bisection_finds_an_uneven_waist():
    lattice = np.array(list(itertools.product(range(30), range(10))), float)
    lattice[lattice[:, 0] >= 10, 0] += 0.9
    side = bisect(graph_of(lattice + np.random.default_rng(0).normal(0, 0.01, (300, 2))), 0)
    assert (side == side[0]).tolist() == [True] * 100 + [False] * 200


def test_relative_measures_follow_their_definitions():
    # Two paths of four nodes, whose middle edges are their min cuts, and two edges between them.
    one, other, closeness = np.array(
        [(0, 1, 9), (1, 2, 4), (2, 3, 9), (4, 5, 9), (5, 6, 2), (6, 7, 9), (3, 4, 1), (0, 7, 2)]
    ).T
    matrix = sparse.csr_matrix((closeness * 1.0, (one, other)), shape=(8, 8))
    merger = Merger(Graph.of(matrix + matrix.T, np.ones(8)), np.arange(8) // 4, 2, 0)
    assert merger.measures(0, 1) == pytest.approx((3 / 3, 1.5 / 3))
    merger.by_thresholds(1, 0.51)
    assert merger.clusters == 2
    merger.by_thresholds(1, 0.5)
    assert merger.edges.height.tolist() == [4]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "options", [{"k": 2}, {"min_interconnectivity": 0.3, "min_closeness": 0.5}]
)
def test_chameleon_finds_shapes(shape, options):
    points, truth = SHAPES[shape]
    found = sc.chameleon(described(points), piece_size=40, **options)
    assert adjusted_rand_score(truth, clusters(found)) > 0.95
    assert quietly(found.cut, k=5).n_clusters == 5
    assert found.merges.df()["size"].max() <= len(points)


def test_chameleon_takes_k_or_thresholds():
    for options in ({}, {"k": 2, "min_closeness": 0.5}):
        with pytest.raises(sc.InputError, match="either k"):
            sc.chameleon(described([0, 1, 2]), **options)
