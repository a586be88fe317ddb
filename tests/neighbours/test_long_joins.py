"""The pruned eps-join and the approximate kNN join of long vectors, against brute force."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import quietly
from hypothesis import given, strategies as st
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc
from sqlcluster.neighbours import approximate, candidates, inverted_lists, lower_bounds
from sqlcluster.neighbours.positions import Positions
from sqlcluster.neighbours.quantised import rounded_rows


def on_a_surface(rows, width=48, seed=0):
    """Few dimensions that are bent through many, as embeddings are."""
    random, same = np.random.default_rng(seed), np.random.default_rng(9)
    bent = np.sin(random.normal(size=(rows, 5)) @ same.normal(size=(5, width)) / 2)
    return (bent + random.normal(size=bent.shape) / 50).astype(np.float32)


def table(values, **more):
    return pa.table({"id": np.arange(len(values)), "v": pa.array(list(values)), **more})


@pytest.fixture
def as_if_many(monkeypatch):
    monkeypatch.setattr(approximate, "FEW_ROWS", 10)
    for name, value in {"FEWEST_FOR_CELLS": 200, "BLOCK": 64}.items():
        monkeypatch.setattr(inverted_lists, name, value)


@given(
    seed=st.integers(0, 1000),
    axes=st.integers(1, 12),
    unit=st.sampled_from([2.0**-100, 1, 2.0**100]),
    offset=st.sampled_from([0, 2**20]),
    outlier=st.sampled_from([1, 2**20]),
    once=st.booleans(),
)
def test_lower_bounds_lose_no_pair(seed, axes, unit, offset, outlier, once):
    """On whole numbers, many pairs lie at exactly eps."""
    random = np.random.default_rng(seed)

    def side(rows):
        values = random.integers(0, 2, (rows, 30)) * (np.arange(30) % 3 == 0) * 1.0
        values[0] *= outlier
        return Positions(np.arange(rows), random.integers(0, 2, rows), (values + offset) * unit)

    left = side(150)
    right, eps = left if once else side(90), 2 * unit
    middle = np.median(right.coordinates, axis=0)
    found = lower_bounds.principal_axes((right.coordinates - middle) / unit, axes)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("BAND", "TILE"):
            patch.setattr(lower_bounds, name, 16)
        projection = lower_bounds.Projection(middle, found)
        batches = list(lower_bounds.close_by_bounds(left, right, projection, eps, once, 2))
    i, j, sure = map(np.concatenate, zip(*batches, strict=True))
    apart = cdist(left.coordinates / unit, right.coordinates / unit)
    near = (apart <= 2) & (left.g[:, None] == right.g)
    pairs = np.sort([i, j], axis=0) if once else np.array([i, j])
    assert sorted(pairs.T.tolist()) == np.argwhere(np.triu(near, 1) if once else near).tolist()
    assert (sure == (apart[i, j] < 2)).all()


@pytest.mark.parametrize(("metric", "eps"), [("cosine", 0.002), ("euclidean", 0.3)])
def test_near_duplicates_are_found_on_a_few_axes(monkeypatch, metric, eps):
    monkeypatch.setattr(lower_bounds, "FEW_PAIRS", 0)
    monkeypatch.setattr(candidates, "close_by_tiles", None)
    values = on_a_surface(1500, 200)
    values[:100] = values[100:200] + on_a_surface(100, 200, 1) / 30
    pairs = sc.eps_join(sc.points(table(values), id="id", metric=metric), eps=eps).df()
    near = (cdist(values, values, metric) <= eps) & ~np.eye(1500, dtype=bool)
    assert pairs[["a", "b"]].values.tolist() == np.argwhere(near).tolist()
    assert len(pairs) > 50


@pytest.mark.parametrize("width", [24, 16_000])
def test_products_of_quantised_rows_are_exact(width):
    rows = np.random.default_rng(0).normal(size=(20, width))
    rows[0], rows[1], rows[2, 1:] = 1, 0, 0
    digits = rounded_rows(rows).digits
    assert (digits @ digits.T == digits.astype(np.int64) @ digits.astype(np.int64).T).all()


def recall_of(pairs, apart, k):
    assert np.allclose(pairs["distance"], apart[pairs["a"], pairs["b"]], rtol=1e-9, atol=1e-14)
    assert pairs["rank"].tolist() == list(range(1, k + 1)) * len(apart)
    assert not pairs.duplicated(["a", "b"]).any()
    assert (np.diff(pairs["distance"].to_numpy().reshape(-1, k)) >= 0).all()
    return (pairs["distance"] <= np.sort(apart)[pairs["a"], k - 1] + 1e-9).mean()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_most_neighbours_are_found_and_the_recall_is_known(as_if_many, metric):
    values, team = on_a_surface(3000), np.arange(3000) % 20 == 0
    points = sc.points(table(values, team=team), id="id", columns="v", by="team", metric=metric)
    found, apart = sc.knn_join(points, k=8, exact=False), cdist(values, values, metric)
    apart[(team[:, None] != team) | np.eye(3000, dtype=bool)] = np.inf
    recall = recall_of(found.df(), apart, 8)
    assert 0.92 < recall < 1
    assert found.recall == pytest.approx(recall, abs=0.02)
    assert f"recall of about {found.recall:.2f}" in repr(found)


def test_two_tables(as_if_many):
    values, others = on_a_surface(500), on_a_surface(2000, seed=1)
    found = sc.knn_join(sc.points(table(values), id="id"), k=5, other=table(others), exact=False)
    recall = recall_of(found.df(), cdist(values, others), 5)
    assert recall > 0.92 and found.recall == pytest.approx(recall, abs=0.03)


def test_the_answer_depends_on_the_seed_alone(as_if_many, any_site):
    rows = table(on_a_surface(600))
    with sc.connect(threads=1) as db:
        expected, other = (
            sc.knn_join(db.points(rows, id="id"), k=4, exact=False, seed=seed).arrow()
            for seed in (0, 1)
        )
    with any_site.connect(threads=3) as db:
        shuffled = db.points(rows.take(np.random.default_rng(0).permutation(600)), id="id")
        found = sc.knn_join(shuffled, k=4, exact=False).arrow()
    assert found.to_pydict() == expected.to_pydict() != other.to_pydict()


def test_a_poor_recall_is_owned_up_to(as_if_many, monkeypatch):
    monkeypatch.setattr(inverted_lists, "MOST_PROBES", 1)
    values = np.random.default_rng(0).normal(size=(2000, 64))
    with pytest.warns(sc.SqlclusterWarning, match="of the true neighbours were found"):
        found = sc.knn_join(sc.points(table(values), id="id"), k=3, exact=False)
    apart = cdist(values, values) + np.diag(np.full(2000, np.inf))
    assert found.recall == pytest.approx(recall_of(found.df(), apart, 3), abs=0.06)


def test_copies_and_small_groups(as_if_many):
    values, team = on_a_surface(4).repeat([300, 2, 1, 1], axis=0), [0] * 302 + [1, 2]
    points = sc.points(table(values, team=team), id="id", columns="v", by="team")
    rough, exact = (sc.knn_join(points, k=3, exact=exact).df() for exact in (False, True))
    pd.testing.assert_frame_equal(rough, exact, rtol=1e-12)


def test_it_is_never_chosen_unasked_nor_where_it_gains_nothing(as_if_many, command):
    points = sc.points(table(on_a_surface(300)), id="id")
    assert sc.knn_join(points, k=2).recall == 1
    assert "approximate" not in sc.hdbscan(points).explain() + sc.spectral(points, k=2).explain()
    assert "approximate" not in sc.knn_join(np.arange(50.0), k=2, exact=False).explain()
    with pytest.raises(sc.InputError, match="found in the driver"):
        sc.knn_join(points, k=2, exact=False, execution="sql")
    pq.write_table(table(on_a_surface(300)), "t.parquet")
    assert '"recall"' in command("knn-join t.parquet --id id --k 2 --no-exact --json").out
    assert '"recall"' not in command("knn-join t.parquet --id id --k 2 --json").out


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hdbscan", {"min_cluster_size": 30, "min_pts": 5}),
        ("spectral", {"k": 4}),
        ("leiden", {"k": 4}),
    ],
)
def test_methods_stand_on_it(as_if_many, name, options):
    values = on_a_surface(1200) + np.eye(48, dtype=np.float32)[np.arange(1200) % 4] * 12
    values[:40] = values[40:80]
    points = sc.points(table(values, w=np.arange(1200) % 2 + 1), id="id", weight="w")
    exact, rough = (quietly(getattr(sc, name), points, exact=e, **options) for e in (True, False))
    assert rough.n_clusters == 4
    assert adjusted_rand_score(exact.labels_, rough.labels_) > 0.99
    assert "recall about" in repr(rough) and "recall" not in repr(exact)
