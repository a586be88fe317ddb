"""The estimators, and the options that scikit-learn's users look for."""

import pickle

import numpy as np
import pytest
from helpers import blobs, quietly, table_of, thorough
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import cluster, mixture
from sklearn.datasets import load_iris, make_blobs
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import sqlcluster as sc
from sqlcluster import sklearn as ours

RANDOM = np.random.default_rng(0)
POINTS, TRUTH = make_blobs(150, centers=[(0, 0), (9, 1), (3, 9)], random_state=0)
_BY_ROW_ORDER = "The check shuffles the rows, and starts and cluster numbers follow their order."
EXCEPTIONS = {
    "KMeans": {
        "check_sample_weight_equivalence_on_dense_data": _BY_ROW_ORDER,
        "check_sample_weight_equivalence_on_sparse_data": _BY_ROW_ORDER,
    },
    "MeanShift": {
        "check_non_transformer_estimators_n_iter": "Climbs end one by one; none counts its steps."
    },
}
CALLS = {
    "DBSCAN": {"eps": 1.5},
    "HDBSCAN": {"min_cluster_size": 15},
    "OPTICS": {"min_samples": 0.1, "cluster_method": "dbscan", "eps": 3.5},
    "KMeans": {"n_clusters": 3, "random_state": np.random.RandomState(0)},
    "MeanShift": {"bandwidth": 3},
    "AgglomerativeClustering": {"n_clusters": None, "distance_threshold": 20},
    "Birch": {"n_clusters": 3},
    "SpectralClustering": {"n_clusters": 3, "gamma": 0.2},
    "GaussianMixture": {"n_components": 3},
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*map(thorough, ours.__all__)])
def test_the_checks_of_scikit_learn(name):
    results = check_estimator(getattr(ours, name)(), expected_failed_checks=EXCEPTIONS.get(name))
    failed = {result["check_name"] for result in results if result["status"] == "xfail"}
    assert len(results) > 35 and failed == set(EXCEPTIONS.get(name, ()))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", ours.__all__)
def test_it_agrees_with_its_namesake_and_pickles(name):
    theirs = getattr(mixture if "Mixture" in name else cluster, name)(**CALLS[name])
    own = getattr(ours, name)(**CALLS[name])
    labels = own.fit_predict(POINTS)
    assert adjusted_rand_score(theirs.fit_predict(POINTS), labels) == 1 and labels.max() == 2
    again = pickle.loads(pickle.dumps(own))
    later = again.predict(POINTS) if hasattr(own, "predict") else again.labels_
    assert later.tolist() == labels.tolist()
    for fitted in ("core_sample_indices_", "inertia_", "core_distances_", "distances_"):
        if hasattr(theirs, fitted):
            assert np.allclose(getattr(own, fitted), getattr(theirs, fitted))
    if hasattr(theirs, "children_"):
        assert np.array_equal(np.sort(own.children_), np.sort(theirs.children_))


@pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
def test_a_mixture_scores_as_theirs(kind):
    rows = POINTS @ [[1, 0.5], [0, 1]] + 1000
    own, theirs = (m.GaussianMixture(3, covariance_type=kind).fit(rows) for m in (ours, mixture))
    assert own.bic(rows) == pytest.approx(theirs.bic(rows), rel=1e-4)
    assert own.precisions_.shape == theirs.precisions_.shape


def test_a_pipeline_in_a_grid_search():
    rows, truth = load_iris(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(StandardScaler(), ours.KMeans(n_init=2)).set_output(transform="pandas")
    folds, grid = [(rows.index[::2], rows.index[1::2])], {"kmeans__n_clusters": [2, 3, 9]}
    search = GridSearchCV(pipeline, grid, scoring="adjusted_rand_score", cv=folds).fit(rows, truth)
    assert search.best_params_ == {"kmeans__n_clusters": 3}
    assert list(search.transform(rows)) == ["kmeans0", "kmeans1", "kmeans2"]


def test_sparse_rows_weights_and_given_centres():
    weights, start = RANDOM.integers(0, 4, 150), [[3, 9], [9, 1], [0, 0]]
    for rows, given in ((sparse.csr_matrix(POINTS), None), (POINTS, weights)):
        own, theirs = (m.KMeans(3, init=start, n_init=1, tol=0) for m in (ours, cluster))
        labels = quietly(own.fit_predict, rows, sample_weight=given)
        assert theirs.fit_predict(rows, sample_weight=given).tolist() == labels.tolist()
        assert own.score(rows) == pytest.approx(theirs.score(rows))


def test_radians_and_precomputed_distances():
    cases = {"haversine": (np.radians(POINTS), 0.03), "precomputed": (cdist(POINTS, POINTS), 1.5)}
    for metric, (rows, eps) in cases.items():
        own, theirs = (m.DBSCAN(eps, metric=metric).fit(rows) for m in (ours, cluster))
        assert adjusted_rand_score(own.labels_, theirs.labels_) == 1 and own.labels_.max() == 2


def test_a_parameter_that_we_lack_is_refused():
    with pytest.raises(sc.InputError, match="has no connectivity"):
        ours.AgglomerativeClustering(connectivity=np.eye(150)).fit(POINTS)


@pytest.mark.parametrize("selection", ["eom", "leaf"])
def test_selection_eps_joins_what_parts_below_it(selection):
    homes = [(0, 0), (3, 0), (40, 0), (43, 0), (20, 60)]
    points, truth = make_blobs(250, centers=homes, cluster_std=0.3, random_state=0)
    options = {"min_cluster_size": 10, "min_pts": 2, "selection": selection}
    assert sc.hdbscan(points, **options).n_clusters >= 5
    joined = sc.hdbscan(points, selection_eps=5, **options)
    assert adjusted_rand_score(truth // 2, joined.labels_) == 1


@pytest.mark.parametrize("mean", ["geometric", "arithmetic", "min", "max"])
def test_the_mean_of_nmi(mean):
    one, other = RANDOM.integers(0, [[3], [7]], (2, 60))
    theirs = normalized_mutual_info_score(one, other, average_method=mean)
    assert sc.compare(one, other, nmi_mean=mean).nmi == pytest.approx(theirs)


def test_distances_to_every_centre(any_site):
    points = blobs(40)
    any_site.load("pts", table_of(points))
    with any_site.connect() as db:
        found = sc.kmeans(db.points("pts", id="id"), k=3, tol=0)
        distances, centres = found.distances.df(), found.clusters.df()[["x0", "x1"]]
    assert np.allclose(distances["distance"], cdist(points, centres).ravel())
