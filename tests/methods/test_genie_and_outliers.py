import itertools

import numpy as np
import pytest
from brute_force import renumbered
from helpers import blobs, clusters, column, quietly, table_of
from hypothesis import given, settings, strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from sklearn.neighbors import LocalOutlierFactor

import sqlcluster as sc


def genie_by_definition(points, k, most):
    tree = minimum_spanning_tree(cdist(points, points)).tocoo()
    edges, label = sorted(zip(tree.data, tree.row, tree.col, strict=True)), np.arange(len(points))
    while len(sizes := np.unique(label, return_counts=True)[1]) > k:
        size = np.bincount(label)[label]
        unevenness = sum(abs(a - b) for a, b in itertools.combinations(sizes, 2))
        is_free = unevenness <= most * (len(sizes) - 1) * len(points)
        edge = next(e for e in edges if is_free or size[list(e[1:])].min() == sizes.min())
        edges.remove(edge)
        label[label == label[edge[1]]] = label[edge[2]]
    return renumbered(label.tolist())


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(2, 9), st.sampled_from([0, 0.1, 0.3, 0.6, 1]))
def test_genie_follows_its_definition(seed, k, gini):
    points = blobs(50, seed=seed)
    found = quietly(sc.genie, points, k=k, gini=gini)
    assert clusters(found) == genie_by_definition(points, k, gini)
    assert found.merges.df()["height"].is_monotonic_increasing


def test_gini_is_an_index():
    with pytest.raises(sc.InputError, match="from 0 to 1"):
        sc.genie([1, 2], gini=30)


POINTS = blobs(150, 3)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.few_on_spark(1)
def test_lof_equals_that_of_scikit_learn(any_site, metric):
    any_site.load("pts", table_of(POINTS))
    with any_site.connect() as db:
        scores = sc.outliers(db.points("pts", id="id", metric=metric), k=7).df()
    theirs = -LocalOutlierFactor(7, metric=metric).fit(POINTS).negative_outlier_factor_
    assert list(scores) == ["id", "score"] and np.allclose(scores["score"], theirs, rtol=1e-8)


def test_lof_among_copies_and_among_few_rows():
    points = np.array([0, 0, 0, 0, 1, 3, 7.5])[:, None]
    with pytest.warns(sc.SqlclusterWarning, match="only copies"):
        scores = column(sc.outliers(points, k=2), "score")
    theirs = quietly(LocalOutlierFactor(2).fit, points).negative_outlier_factor_
    assert np.allclose(scores, -theirs)
    with pytest.warns(sc.SqlclusterWarning, match="k is 9 and not 20"):
        scores = column(sc.outliers(POINTS[:10]), "score")
    assert np.allclose(scores, -LocalOutlierFactor(9).fit(POINTS[:10]).negative_outlier_factor_)


def test_k_distance_and_glosh_within_groups():
    team = np.arange(150) % 2
    points = sc.points(table_of(POINTS, team=team), id="id", by="team")
    apart = np.where(team[:, None] == team, cdist(POINTS, POINTS), np.inf)
    scores = column(sc.outliers(points, method="knn", k=4), "score")
    assert np.allclose(scores, np.sort(apart)[:, 4])
    by_tree = column(sc.hdbscan(points, min_cluster_size=6).labels, "outlier_score")
    assert column(sc.outliers(points, method="glosh", k=6), "score") == by_tree


def test_a_skipped_row_has_no_score_and_the_command_writes_the_rows(command, saved):
    saved("x,note\n0,a\n1,b\n,c\n2,d\n12,e\n")
    out = command("outliers t.csv --k 1 --output -").out.splitlines()
    assert [line.rpartition(",")[2] for line in out] == ["score", "1.0", "1.0", "", "1.0", "10.0"]
    assert command("outliers t.csv --k 1").out.splitlines()[1].split() == ["4", "12", "e", "10"]
    with pytest.raises(sc.InputError, match="no weights"):
        sc.outliers(sc.points({"x": [1, 2], "w": [1, 2]}, weight="w"))
