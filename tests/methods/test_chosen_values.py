"""What a method chooses on its own is usable, or it says that it is not."""

import numpy as np
import pytest
from sklearn.datasets import make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc

RANDOM = np.random.default_rng(0)


def test_dbscan_is_not_misled_by_one_dense_cluster():
    kind = np.arange(210) % 7
    homes = np.vstack([np.zeros(3), 3 * np.eye(3), -3 * np.eye(3)])
    points = homes[kind] + RANDOM.uniform(-0.6, 0.6, (210, 3)) * np.where(kind, 1, 0.1)[:, None]
    assert adjusted_rand_score(kind, sc.dbscan(points).labels_) > 0.95


def test_dbscan_does_not_tear_rings_that_have_no_noise():
    kind, angle = np.arange(1200) % 3, RANDOM.uniform(0, 2 * np.pi, 1200)
    found = sc.dbscan({"x": np.cos(angle) + 3 * kind, "y": np.sin(angle)})
    assert adjusted_rand_score(kind, found.labels_) > 0.99 and "plateau" in repr(found)


def test_spectral_says_when_k_lies_past_max_k():
    homes = [(x * 6, y * 6) for x in range(5) for y in range(5)]
    points = make_blobs(750, centers=homes, random_state=0)
    with pytest.warns(sc.SqlclusterWarning, match="k 25, which is past max_k 20"):
        sc.spectral(points[0])


def test_chameleon_is_steady_and_leaves_no_stray_as_a_cluster():
    points, truth = make_blobs(1200, centers=[(0, 0), (4.2, 0)], random_state=0)
    for seed in range(3):
        assert adjusted_rand_score(truth, sc.chameleon(points, k=2, seed=seed).labels_) > 0.85


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (sc.mean_shift, {"bandwidth": 999}, "single cluster with bandwidth 999.*narrower"),
        (sc.wavecluster, {"intervals": 4}, "single cluster|All points are noise"),
        (sc.optics, {}, "may be dust.*auto"),
        (sc.hdbscan, {"min_cluster_size": 700}, "All points are noise"),
        (sc.agnes, {"k": 2, "linkage": "single"}, "One cluster has 59\\d of 600"),
    ],
)
def test_a_poor_result_is_called_so(method, options, message):
    with pytest.warns(sc.SqlclusterWarning, match=message):
        method(np.random.default_rng(1).normal(size=(600, 2)), **options)


@pytest.mark.parametrize(("method", "size"), [(sc.hdbscan, 30), (sc.optics, 60)])
def test_a_least_size_that_follows_the_rows(method, size):
    points, truth = make_moons(900, noise=0.05, random_state=0)
    found = method(points, min_cluster_size="auto")
    assert found.parameters["min_cluster_size"] == size and found.parameters["min_pts"] == 5
    assert adjusted_rand_score(truth, found.labels_) > 0.95
    with pytest.raises(sc.InputError, match="whole number or auto"):
        method(points, min_cluster_size="large")
