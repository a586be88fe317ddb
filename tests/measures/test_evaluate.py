"""The internal measures."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import blobs, column, mostly_thorough, quietly, table_of
from hypothesis import given, strategies as st
from scipy.spatial.distance import pdist, squareform
from sklearn import metrics
from sklearn.datasets import make_moons

import sqlcluster as sc
from sqlcluster.measures import silhouette


def labelled(points, labels, more=None, **options):
    return sc.points(table_of(points, cluster=labels, **more or {}), id="id", **options)


def by_scikit_learn(points, labels):
    return {
        "silhouette": metrics.silhouette_score(
            squareform(pdist(points)), labels, metric="precomputed"
        ),
        "pseudo_f": metrics.calinski_harabasz_score(points, labels),
    }


def by_brute_force(points, labels):
    distances, own = squareform(pdist(points)), [labels == c for c in np.unique(labels)]
    sizes = [rows.sum() for rows in own]
    cohesion = [pdist(points[rows]).mean() if rows.sum() > 1 else 0 for rows in own]
    separation = [min(distances[a][:, b].mean() for b in own if b is not a) for a in own]
    sse = sum(((points[rows] - points[rows].mean(axis=0)) ** 2).sum() for rows in own)
    means = np.array([points[rows].mean(axis=0) for rows in own])
    scatter = np.array(
        [np.linalg.norm(points[r] - m, axis=1).mean() for r, m in zip(own, means, strict=True)]
    )
    apart = np.where(pdist(means) > 0, pdist(means), np.inf)  # Equal means do not count.
    ratios = squareform(squareform(np.add.outer(scatter, scatter), checks=False) / apart)
    # scikit-learn takes distances from dot products, which leave a single row 1e-8 from itself.
    # Between equal means it then divides one such error by another.
    if np.isfinite(apart).all():
        theirs = metrics.davies_bouldin_score(points, labels)
        assert ratios.max(axis=1).mean() == pytest.approx(theirs)
    return {
        "davies_bouldin": ratios.max(axis=1).mean(),
        "cohesion": np.average(cohesion, weights=sizes),
        "separation": np.average(separation, weights=sizes),
        "sse": sse,
        "mse": sse / (len(points) - len(own)),
        "ssb": ((points - points.mean(axis=0)) ** 2).sum() - sse,
    }


def assert_agrees(found, expected, tolerance=1e-9):
    assert {name: found[name] for name in expected} == pytest.approx(
        expected, rel=tolerance, abs=tolerance
    )


def test_noise_is_left_out_and_its_share_is_shown(any_site):
    any_site.load(
        "pts", table_of([0, 1, 10, 11, -50, 60], cluster=[0, 0, 1, 1, -1, -1], truth=[*"aabbab"])
    )
    with any_site.connect() as db:
        found = sc.evaluate(db.points("pts", id="id"), truth="truth")
        assert found.silhouette == pytest.approx(0.899749, abs=1e-6)
        assert "noise left out: 2 rows (33.3%)" in repr(found)
        assert found.as_dict()["share_left_out"] == pytest.approx(1 / 3)
        assert column(found.silhouettes, "neighbour") == [1, 1, 0, 0, None, None]
        assert column(found.clusters, "cohesion") == [1, 1]
        assert (found.sse, found.purity) == (1, pytest.approx(5 / 6))
    assert any_site.tables() == {"pts"}


def test_known_sums_of_squares():
    points = [(1, 3), (3, 3), (4, 3), (5, 3), (1, 2), (4, 2), (1, 1), (2, 1)]
    found = sc.evaluate(sc.kmeans(sc.points(table_of(points), id="id"), init=[[1, 1], [2, 1]]))
    assert (found.sse, found.ssb, found.pseudo_f) == pytest.approx((6.25, 17.125, 16.44))


@pytest.mark.parametrize("noise", mostly_thorough(["exclude", "cluster", "singletons"]))
@given(st.integers(0, 10**6), st.sampled_from(["driver", "sql"]))
def test_equals_scikit_learn_and_brute_force(noise, seed, execution):
    random = np.random.default_rng(seed)
    points = random.normal(size=(30, 3)).round(1)
    labels = np.append([0, 0, 1], random.integers(-1, random.integers(1, 12), 27))
    found = sc.evaluate(
        labelled(points, labels), noise=noise, execution=execution, measures=["silhouette", "sse"]
    )
    widths = found.silhouettes.df()["silhouette"].dropna()
    if noise == "exclude":
        points, labels = points[labels >= 0], labels[labels >= 0]
    if noise == "singletons":
        labels = np.where(labels < 0, 100 + np.arange(30), labels)
    expected = by_scikit_learn(points, labels) | by_brute_force(points, labels)
    assert_agrees(found, expected)
    exact = metrics.silhouette_samples(squareform(pdist(points)), labels, metric="precomputed")
    np.testing.assert_allclose(widths, exact, atol=1e-9)


def test_in_bands_and_far_from_zero(site, monkeypatch):
    monkeypatch.setattr(silhouette, "_VALUES_IN_A_BAND", 70)
    points = np.round(blobs(300) * 64) / 64
    labels = (points[:, 0] // 40).astype(int) + 5
    site.load("pts", table_of(points + 2**30, cluster=[f"c{label}" for label in labels]))
    with site.connect() as db:
        assert_agrees(
            sc.evaluate(db.points("pts", id="id")),
            by_scikit_learn(points, labels) | by_brute_force(points, labels),
            1e-7,
        )
    assert_agrees(sc.evaluate(labelled(points, labels)), by_scikit_learn(points, labels))


@pytest.mark.parametrize("metric", ["manhattan", "cosine", "hamming"])
def test_other_metrics(site, metric):
    points, labels = np.round(blobs(90, 4) / 9) + 1, np.arange(90) % 3
    site.load("pts", table_of(points, cluster=labels))
    with site.connect() as db:
        found = sc.evaluate(db.points("pts", id="id", metric=metric))
    assert found.silhouette == pytest.approx(
        metrics.silhouette_score(points, labels, metric=metric), abs=1e-9
    )
    assert ("sse" in found) == (metric == "cosine")


def test_weights_equal_copies_and_groups_are_measured_alone():
    points, weights, team = blobs(120), np.arange(120) % 3 + 1, np.arange(120) % 2
    labels = (points[:, 1] // 10).astype(int) + 1
    found = sc.evaluate(
        labelled(points, labels, {"w": weights, "team": team}, weight="w", by="team")
    )
    total = 0
    for scores in found.scores.df().to_dict("records"):
        copies = np.repeat(np.arange(120), weights * (team == scores["team"]))
        assert_agrees(
            scores,
            by_scikit_learn(points[copies], labels[copies])
            | by_brute_force(points[copies], labels[copies]),
        )
        total += scores["sse"]
    assert found.sse == pytest.approx(total)


def test_a_sample_says_so_and_its_interval_holds_the_exact_value():
    points = blobs(4000, spread=6)
    labels = np.append([9] * 3, (points[3:, 0] // 50).astype(int) + 1)
    described = labelled(points, labels)
    exact, held = sc.evaluate(described), []
    assert exact.intervals == {}
    for seed in range(12):
        found = sc.evaluate(described, sample_size=600, seed=seed, measures=["silhouette"])
        held += [low <= exact[name] <= high for name, (low, high) in found.intervals.items()]
        assert np.ptp(found.intervals["silhouette"]) < 0.15
    assert len(held) == 36 and np.mean(held) > 0.85
    assert "on a sample of" in repr(found)
    assert 500 < found.as_dict()["sampled"]["silhouette"]["rows"] < 750
    assert found.clusters.df()["silhouette"].notna().all()


def dbcv_by_definition(points, labels):
    distances, core, inner, sparseness = squareform(pdist(points)), np.zeros(len(points)), {}, {}
    own = {c: np.flatnonzero(labels == c) for c in set(labels) - {-1}}
    for rows in own.values():
        for i in rows:
            core[i] = np.mean(distances[i, rows[rows != i]] ** -2.0) ** -0.5
    reach = np.maximum(distances, np.maximum.outer(core, core))
    for c, rows in own.items():
        # Tied edges leave a choice of trees. Rows go first that lie nearer to all the others.
        rows = rows[distances[np.ix_(rows, rows)].sum(axis=1).argsort()]
        reached, edges = [rows[0]], []
        while len(reached) < len(rows):
            height, _, _, b, a = min(
                (reach[a, b], m, n, b, a)
                for n, a in enumerate(reached)
                for m, b in enumerate(rows)
                if b not in reached
            )
            reached.append(b)
            edges.append((height, a, b))
        inner[c] = [i for i in rows if sum(i in edge[1:] for edge in edges) > 1]
        heights = [h for h, a, b in edges if a in inner[c] and b in inner[c]]
        sparseness[c] = max(heights or [h for h, _, _ in edges])
    total = 0
    for c, rows in own.items():
        separation = min(reach[np.ix_(inner[c], inner[d])].min() for d in own if d != c)
        total += len(rows) * (separation - sparseness[c]) / max(separation, sparseness[c])
    return total / len(points)


@given(st.integers(0, 10**6))
def test_dbcv_follows_its_definition(seed):
    random = np.random.default_rng(seed)
    labels = np.append(np.repeat([0, 1, 2], 4), random.integers(-1, 3, 25))
    points = random.normal(size=(37, 2)) + labels[:, None] * 3
    found = sc.evaluate(labelled(points, labels), measures=["dbcv"])
    assert found.dbcv == pytest.approx(dbcv_by_definition(points, labels), abs=1e-9)


def test_dbcv_does_not_follow_the_order_of_rows_with_no_id():
    points, labels = make_moons(200, noise=0.08, random_state=0)
    orders = (np.random.default_rng(seed).permutation(200) for seed in range(5))
    tables = ({"x": points[o, 0], "y": points[o, 1], "cluster": labels[o]} for o in orders)
    assert len({sc.evaluate(table, measures=["dbcv"]).dbcv for table in tables}) == 1


def test_dbcv_prefers_dense_shapes_where_the_silhouette_does_not():
    points = sc.points(table_of(make_moons(600, noise=0.05, random_state=0)[0].round(2)), id="id")
    shapes = sc.evaluate(sc.dbscan(points, eps=0.15, min_pts=5))
    halves = sc.evaluate(sc.kmeans(points, k=2), measures=["dbcv", "silhouette"])
    assert shapes.dbcv > 0 > halves.dbcv
    assert shapes.silhouette < halves.silhouette


@pytest.mark.parametrize("labels", [[0, 0, 0], [-1, -1, -1], []])
def test_what_is_not_defined_is_none(labels):
    found = sc.evaluate(labelled(np.arange(len(labels)), np.array(labels, int)))
    assert json.loads(json.dumps(found.as_dict(), allow_nan=False))["silhouette"] is None
    assert "not defined" in repr(found)
    assert found.silhouettes.arrow().num_rows == len(labels)


def test_results_of_every_kind():
    rows = pd.DataFrame(
        {"x": [0, 1, 9, 10, np.nan], "plan": [*"aabbb"], "cluster": [5, 5, 6, 6, 6]}
    )
    for method, options in (
        (sc.kmodes, {}),
        (sc.kprototypes, {"scale": "zscore"}),
        (sc.pam, {"metric": "gower"}),
    ):
        found = quietly(
            method, sc.points(rows, columns=["plan", "x"][: 1 + bool(options)], **options), k=2
        )
        scores = quietly(sc.evaluate, found, truth="cluster")
        assert scores.silhouette > 0.8 and scores.ari == 1
    with pytest.raises(sc.InputError, match="no columns to measure"):
        sc.evaluate(sc.components({"a": [1], "b": [2]}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": "clutser"}, "Did you mean 'cluster'"),
        ({"noise": "drop"}, "exclude, cluster, singletons"),
        ({"measures": ["ari"]}, "Give one"),
        ({"measures": ["sse"]}, "no means under this metric"),
    ],
)
def test_bad_calls(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.evaluate(labelled([0, 1, 2], [0, 0, 1], metric="manhattan"), **options)


def test_command_and_pictures(command):
    points = blobs(200)
    labels = (points[:, 0] // 60).astype(int) + 1
    pd.DataFrame(table_of(points, found=labels, kind=[f"${c % 2}$" for c in labels])).to_csv(
        "t.csv", index=False
    )
    line = "evaluate t.csv --labels found --truth kind --columns x0,x1"
    assert_agrees(
        json.loads(command(f"{line} --json --plot e.png").out), by_scikit_learn(points, labels)
    )
    assert command(f"{line} --table clusters").out.startswith("cluster,size,silhouette")
    figure = sc.evaluate(sc.points("t.csv", id="id"), labels="found", truth="kind").plot()
    assert [axes.get_title()[:4] for axes in figure.axes] == ["Mean", "Dist", "Rows"]


def test_what_a_method_added_is_not_measured(command):
    pd.DataFrame(blobs(100), columns=["x", "distance"]).to_csv("t.csv", index=False)
    assert command("kmeans t.csv --k 4 --output found.csv").status == 0
    assert "x, distance (euclidean)" in command("evaluate found.csv").out
