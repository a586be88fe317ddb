"""SciPy's sparse matrices as a source."""

import tracemalloc

import numpy as np
import pytest
from brute_force import renumbered
from helpers import column, quietly
from hypothesis import given, settings, strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

import sqlcluster as sc


def widened(values, width=5000):
    places = np.arange(values.shape[1]) * (width // values.shape[1])
    i, j = np.nonzero(values)
    return sparse.csr_matrix((values[i, j], (i, places[j])), (len(values), width))


def counts(seed, rows=25, signed=False):
    random = np.random.default_rng(seed)
    return random.integers(-2 * signed, 4, (rows, 9)) * (random.random((rows, 9)) < 0.3) * 1.0


def check_joins(db, values, metric, eps):
    given = values != 0 if metric == "jaccard" else values
    apart, points = cdist(given, given, metric), db.points(widened(values), metric=metric)
    np.fill_diagonal(apart, np.nan)
    pairs = quietly(sc.eps_join, points, eps=eps).df()
    assert pairs[["a", "b"]].values.tolist() == np.argwhere(apart <= eps).tolist()
    ordered = np.sort(apart)[:, :4]
    found = [quietly(sc.knn_join, points, k=4, execution=e).df() for e in ("driver", "sql")]
    assert np.allclose(found[0]["distance"], ordered[~np.isnan(ordered)], atol=1e-12)
    assert found[0].equals(found[1])


@settings(max_examples=25)
@given(
    st.integers(0, 1000),
    st.sampled_from(["euclidean", "cosine", "jaccard"]),
    st.sampled_from([0.2001, 0.6001, 1.0001, 3]),
    st.booleans(),
)
def test_the_joins_equal_brute_force(seed, metric, eps, signed):
    check_joins(sc.connect(), counts(seed, signed=signed), metric, eps)


def test_on_every_engine(any_site):
    with any_site.connect() as db:
        check_joins(db, counts(1, signed=True), "euclidean", 3)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "jaccard"])
def test_hdbscan_is_the_same_in_sql_and_the_driver(metric):
    points = sc.points(
        widened(counts(2, 80, signed=True) + 5 * np.eye(9)[np.arange(80) % 3]), metric=metric
    )
    found = [quietly(sc.hdbscan, points, min_pts=2, execution=e) for e in ("driver", "sql")]
    assert found[0].labels.arrow() == found[1].labels.arrow()
    assert found[0].n_clusters > 1


def test_kmeans_is_scikit_learns():
    values = counts(3, 200) * np.random.default_rng(0).random((200, 9))
    matrix, db = widened(values), sc.connect()
    start = matrix[np.flatnonzero(values.any(axis=1))[:4]].toarray()
    theirs = KMeans(4, init=start, n_init=1, tol=0).fit(matrix)
    found = sc.kmeans(db.points(matrix), init=start, tol=0)
    assert found.labels_.tolist() == renumbered(theirs.labels_.tolist())
    assert found.cost == pytest.approx(theirs.inertia_)
    centres = np.array(column(found.clusters, "centre"))
    assert np.allclose(centres[found.labels_], theirs.cluster_centers_[theirs.labels_])
    assert column(found.rows, "values")[5] == matrix[5].data.tolist()
    found.save("saved")
    assert (
        db.load("saved").predict(matrix[:7].tocoo()).labels_.tolist() == found.labels_[:7].tolist()
    )
    with pytest.raises(sc.InputError, match=r"6,000 values to measure, .* had 5,000"):
        found.predict(widened(values, 6000))


def test_no_dense_copy_is_made():
    """It would take 12 GB."""
    rows = np.arange(15_000).repeat(4)
    places = rows % 3 * 30_000 + np.random.default_rng(0).integers(0, 8, len(rows))
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, places)), (15_000, 100_000))
    sc.kmeans(sc.points(matrix[:30], metric="cosine"), k=3)
    tracemalloc.start()
    found = sc.kmeans(sc.points(matrix, metric="cosine"), k=3, restarts=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.labels_.tolist() == [0, 1, 2] * 5000
    assert peak < 200e6


def test_gaps_named_columns_and_refusals():
    values = counts(4)
    values[2, 0] = np.nan
    with pytest.warns(sc.SqlclusterWarning, match="Skipped 1 of 25"):
        assert sc.kmeans(widened(values), k=2).labels_[2] == -2
    named = sc.points(widened(counts(4)), columns=["x0", "x555"])
    assert sc.kmedians(named, k=2).cost == sc.kmedians(counts(4)[:, :2], k=2).cost
    with pytest.raises(sc.InputError, match="5,000 columns, which stay sparse only"):
        sc.gmm(widened(values), k=2)
    with pytest.raises(sc.InputError, match="Scale them"):
        sc.kmeans(widened(counts(4) * 1e200), k=2)
