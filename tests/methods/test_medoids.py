import numpy as np
import pytest
from helpers import blobs, clusters, column, quietly, table_of
from hypothesis import given, settings, strategies as st
from samples import SAMPLES, draw
from scipy.spatial.distance import cdist
from sklearn.datasets import load_iris, load_wine

import sqlcluster as sc
from sqlcluster.neighbours import matrices


@pytest.mark.parametrize(
    ("rows", "options", "medoids", "cost"),
    [
        (load_iris().data, {}, [7, 78, 112], 98.13115),
        (load_wine().data, {"scale": "zscore"}, [35, 106, 148], 500.9292),
    ],
    ids=["iris", "wine"],
)
def test_known_answers(site, rows, options, medoids, cost):
    with site.connect() as db:
        found = sc.pam(db.points(rows, **options), k=3)
        assert sorted(column(found.medoids, "row_id")) == medoids
        assert found.cost == pytest.approx(cost, abs=1e-4)
        described = found.clusters.df()
        assert described["x2"].tolist() == rows[described["medoid"], 2].tolist()


def check_no_swap_gains(site, name, method, seed):
    random = np.random.default_rng(seed)
    table, options, distance = draw(name, random)
    w, k = random.integers(1, 4, len(table)), int(random.integers(1, 5))
    if name in ("seuclidean", "mahalanobis"):  # Weights would change their scales.
        w[:] = 1
    with site.connect() as db:
        found = quietly(
            method, db.points(table.append_column("w", [w]), id="id", weight="w", **options), k=k
        )
        medoids, labels = np.array(column(found.medoids, "id")), found.labels.df()
    nearest = distance[:, medoids].min(axis=1)
    np.testing.assert_allclose(labels["distance"], nearest, atol=1e-7)
    np.testing.assert_allclose(
        distance[labels["id"], medoids[labels["cluster"]]], nearest, atol=1e-7
    )
    assert found.cost == pytest.approx(w @ nearest)
    for place in range(len(medoids)):
        in_group = np.isfinite(distance[medoids[place]])
        others = distance[:, np.delete(medoids, place)].min(axis=1, initial=np.inf)
        assert (w @ np.minimum(distance[:, in_group], others[:, None])).min() >= found.cost * (
            1 - 1e-9
        )


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "precomputed"])
@settings(max_examples=settings().max_examples // 10)
@given(seed=st.integers(0, 2**32 - 1), method=st.sampled_from([sc.pam, sc.clara, sc.clarans]))
def test_no_swap_gains_under_any_metric(duck, name, method, seed):
    check_no_swap_gains(duck, name, method, seed)


@pytest.mark.parametrize("method", [sc.pam, sc.clarans])
@pytest.mark.parametrize("name", ["gower", "jaccard"])
def test_distances_fetched_in_parts(site, name, method, monkeypatch):
    monkeypatch.setattr(matrices, "FEW_PAIRS", 0)
    check_no_swap_gains(site, name, method, 3)


@pytest.mark.thorough
def test_edit_distance_on_spark(spark):
    check_no_swap_gains(spark, "edit", sc.clara, 0)


def test_precomputed_distances_must_be_complete():
    def points(pairs):
        given = dict(zip("abd", zip(*pairs, strict=True), strict=True))
        return sc.points({"id": list("pqr")}, id="id", metric="precomputed", distances=given)

    pairs = [("p", "q", 1), ("q", "r", 2), ("p", "r", 3)]
    found = sc.pam(points(pairs), k=1)
    assert (column(found.medoids, "id"), found.cost) == (["q"], 3)
    with pytest.raises(sc.InputError, match="no precomputed distances"):
        found.predict({"id": ["s"]})
    with pytest.raises(sc.InputError, match="distance of every pair"):
        sc.pam(points(pairs[:2]), k=1)


@pytest.mark.parametrize("method", [sc.pam, sc.clara, sc.clarans, sc.kmeans])
def test_equal_starting_points(site, method):
    with site.connect() as db:
        points = db.points({"x": [0, 0, 0, 0, 5, 9]})
        assert column(method(points, k=3).clusters, "x") == [0, 5, 9]
        with pytest.raises(sc.InputError, match=r"3 distinct values \(0, 5, 9\)"):
            method(points, k=4)


def test_samples_and_random_swaps_come_near_pam():
    rows = blobs(3000, spread=4)
    points = sc.points(table_of(rows), id="id")
    best, sampled, searched = (
        sc.pam(points, k=5),
        sc.clara(points, k=5, sample_size=100),
        sc.clarans(points, k=5),
    )
    for found in (sampled, searched):
        assert found.cost == pytest.approx(
            cdist(rows, rows[column(found.medoids, "id")]).min(axis=1).sum()
        )
        assert found.cost < 1.03 * best.cost
    costs = column(sampled.history, "cost")
    assert len(costs) == 5 and costs == sorted(costs, reverse=True) and costs[-1] < costs[0]


def test_clara_finds_the_few_rows_that_a_sample_misses():
    found = sc.clara(sc.points({"x": [0] * 200_000 + [5, 9]}), k=3)
    assert clusters(found)[-3:] == [0, 1, 2]


def test_a_table_past_the_limit_is_refused_with_the_methods_that_scale():
    with pytest.raises(
        sc.InputError, match=r"20,000 different rows, not 20,001\. Use clara or clarans"
    ):
        sc.pam(sc.points({"x": np.arange(20_001)}), k=2)
