"""DBSCAN against brute force and scikit-learn, through each path of its plan."""

import brute_force
import numpy as np
import pyarrow as pa
import pytest
from helpers import blobs, dbscan_of, mostly_thorough, quietly, table_of, thorough
from hypothesis import given, settings, strategies as st
from sklearn.cluster import DBSCAN

import sqlcluster as sc
from sqlcluster.methods.dbscan import core_points

METRICS = ["euclidean", "manhattan", "chebyshev"]
SHAPES = ["lattice", "tenths", "repeats", "blobs", "far", "scattered"]
seeds = st.integers(0, 2**32 - 1)


def sample(random, shape, columns):
    size = (random.integers(2, 160), columns)
    lattice = random.integers(-3, 3 + 24 // columns**2, size).astype(float)
    if shape == "tenths":
        return lattice * 0.1
    if shape == "repeats":
        return random.normal(size=(12, columns))[random.integers(0, 12, size[0])]
    if shape == "blobs":
        return blobs(size[0], columns, random.integers(1000))
    if shape == "far":
        return lattice * 0.2 + 1.7e9
    if shape == "scattered":
        places = [0, 1e7, -3e12, 2.0**53, -1e18, 1e140]
        return lattice + random.choice(places, (4, columns))[random.integers(0, 4, size[0])]
    return lattice


def tied_eps(random, distance):
    """A distance that occurs, so that some pair lies at exactly eps."""
    occurring = np.sort(distance[(distance > 1e-6) & (distance < 1e99)])
    return (
        float(occurring[int(len(occurring) * random.uniform(0, 0.5) ** 2)])
        if len(occurring)
        else 1.0
    )


@pytest.fixture(params=["usual", *(thorough(name) for name in ("hot spots", "forced", "driver"))])
def plan(request, monkeypatch):
    """Gives the execution."""
    if request.param == "hot spots":
        monkeypatch.setattr(core_points, "THIN_BLOCK", 0)
        monkeypatch.setattr(core_points, "HOT_BLOCK", 0)
    if request.param == "forced":
        request.getfixturevalue("forced_plan")
    return "driver" if request.param == "driver" else "auto"


@pytest.mark.parametrize("metric", mostly_thorough(list(METRICS)))
@given(seed=seeds, shape=st.sampled_from(SHAPES), columns=st.integers(1, 10))
def test_equals_brute_force(duck, plan, metric, seed, shape, columns):
    random = np.random.default_rng(seed)
    points = sample(random, shape, columns)
    distance = brute_force.distances(points, metric)
    eps, min_pts = tied_eps(random, distance), int(random.integers(1, 12))
    expected = brute_force.dbscan(distance, eps, min_pts)
    assert dbscan_of(duck, points, eps, min_pts, None, plan, metric=metric) == expected


@given(
    seed=seeds,
    centre=st.sampled_from([(0, 0), (48, 11), (-33, 180), (90, 0), (-89.99, -170)]),
    step=st.sampled_from([1e-6, 0.001, 0.25, 20]),
)
def test_haversine_equals_brute_force(duck, plan, seed, centre, step):
    random = np.random.default_rng(seed)
    lat, lon = (centre + random.integers(-8, 8, (random.integers(2, 120), 2)) * step).T
    points = np.column_stack([lat.clip(-90, 90), (lon + 180) % 360 - 180])
    distance = brute_force.distances(points, "haversine")
    eps, min_pts = tied_eps(random, distance), int(random.integers(1, 8))
    expected = brute_force.dbscan(distance, eps, min_pts)
    assert dbscan_of(duck, points, eps, min_pts, None, plan, metric="haversine") == expected


@pytest.mark.thorough
@given(seed=seeds, shape=st.sampled_from(SHAPES), columns=st.integers(1, 5))
def test_weights_and_groups_equal_brute_force(site, plan, seed, shape, columns):
    random = np.random.default_rng(seed)
    points = sample(random, shape, columns)
    weights, team = random.integers(1, 17, len(points)) / 4, random.integers(0, 3, len(points))
    distance = np.where(team == team[:, None], brute_force.distances(points), np.inf)
    eps, min_pts = tied_eps(random, distance), int(random.integers(1, 16))
    found = dbscan_of(
        site, points, eps, min_pts, {"w": weights, "t": team}, plan, weight="w", by="t"
    )
    assert found == brute_force.dbscan(distance, eps, min_pts, weights)


@pytest.mark.parametrize("columns", [40, 300, 1100])
def test_many_columns(duck, columns):
    points = (
        np.random.default_rng(1).integers(0, 2, (60, columns)) + np.arange(60)[:, None] // 20 * 3
    )
    distance = brute_force.distances(points)
    eps = float(np.sort(distance, axis=1)[:, 4].mean())
    expected = brute_force.dbscan(distance, eps, 5)
    assert {"core", "border"} <= set(expected[1])
    assert dbscan_of(duck, points, eps, 5) == expected


@pytest.mark.parametrize(
    ("columns", "eps", "min_pts", "metric"),
    [
        (2, 0.08, 6, "euclidean"),
        (2, 0.5, 300, "manhattan"),
        (3, 0.25, 8, "chebyshev"),
        (3, 0.3, 5, "euclidean"),
        (6, 1.1, 10, "euclidean"),
    ],
)
def test_agrees_with_scikit_learn(duck, columns, eps, min_pts, metric):
    points = blobs(20_000, columns)
    found = dbscan_of(duck, points, eps, min_pts, metric=metric)
    assert dbscan_of(duck, points, eps, min_pts, None, "driver", metric=metric) == found
    cluster, role = map(np.array, found)
    peer = DBSCAN(eps=eps, min_samples=min_pts, metric=metric, algorithm="kd_tree").fit(points)
    core = peer.core_sample_indices_
    assert np.array_equal(np.flatnonzero(role == "core"), core)
    assert np.array_equal(cluster < 0, peer.labels_ < 0)
    assert brute_force.renumbered(cluster[core]) == brute_force.renumbered(peer.labels_[core])


def test_fractional_weights_add_up_as_written(duck):
    cluster, _ = dbscan_of(duck, [0] * 10 + [9] * 9, 1, 1, {"w": [0.1] * 19}, weight="w")
    assert cluster == [0] * 10 + [-1] * 9


@pytest.mark.thorough
@given(seed=seeds, metric=st.sampled_from(METRICS), shape=st.sampled_from(SHAPES))
def test_on_leaves_equals_brute_force(duck, on_leaves, seed, metric, shape):
    random = np.random.default_rng(seed)
    points = sample(random, shape, int(random.integers(4, 10)))
    weights, team = random.integers(1, 9, len(points)) / 4, random.integers(0, 2, len(points))
    distance = np.where(team == team[:, None], brute_force.distances(points, metric), np.inf)
    eps, min_pts = tied_eps(random, distance), int(random.integers(1, 12))
    more, options = {"w": weights, "t": team}, {"weight": "w", "by": "t", "metric": metric}
    found = dbscan_of(duck, points, eps, min_pts, more, **options)
    assert found == brute_force.dbscan(distance, eps, min_pts, weights)


@pytest.mark.thorough
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds, columns=st.integers(1, 8), threads=st.integers(1, 5))
def test_the_driver_equals_sql_on_thousands_of_tied_rows(seed, columns, threads):
    """They fill many leaves, so that threads and whole subtrees come into play."""
    random = np.random.default_rng(seed)
    points = np.round(blobs(9000, columns, seed) * random.choice([2, 10])) / 4
    sampled = np.linalg.norm(points[:300, None] - points[:300], axis=2)
    eps = float(np.quantile(sampled[sampled > 0], random.uniform(0, 0.7) ** 3, method="lower"))
    table = pa.table(table_of(points, team=random.integers(0, random.integers(1, 4), 9000)))
    min_pts = int(random.choice([2, 9, 70, 600]))
    with sc.connect(threads=threads) as db:
        described = db.points(table.take(random.permutation(9000)), id="id", by="team")
        ours, theirs = (
            quietly(sc.dbscan, described, eps=eps, min_pts=min_pts, execution=where)
            for where in ("driver", "auto")
        )
        assert ours.labels.arrow().equals(theirs.labels.arrow())
        assert ours.clusters.arrow().equals(theirs.clusters.arrow())


def test_an_eps_that_spans_wide_rows_stores_no_pairs():
    with sc.connect(memory_limit="200MB") as db:
        points = db.points(np.random.default_rng(0).normal(size=(12_000, 50)))
        found = quietly(sc.dbscan, points, eps=1000, min_pts=5)
        assert set(found.labels_) == {0} and ". pairs" not in found.explain()
