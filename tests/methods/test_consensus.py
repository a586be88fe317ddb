import json

import numpy as np
import pandas as pd
import pytest
from brute_force import renumbered
from helpers import blobs, clusters, column, quietly, table_of, thorough
from hypothesis import given, strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform
from sklearn.datasets import make_circles
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.methods.coassociation import patterns

METHODS = ["linkage", "components", "graph", "voting", "kmeans", "mixture"]
LABEL = st.sampled_from([None, -1, 0, 0, 1, 1, 2])
ROWS = st.lists(st.tuples(LABEL, LABEL, LABEL), min_size=1, max_size=25)


def as_table(rows):
    return pd.DataFrame(rows, dtype="Int64").rename(columns=lambda run: f"run_{run + 1}")


def by_brute_force(rows):
    labels = np.array(rows, float)
    together = ((labels[:, None] == labels) & (labels >= 0)).sum(axis=2)
    return together, (np.isfinite(labels)[:, None] & np.isfinite(labels)).sum(axis=2)


def noisy_runs(seed=0, rows=300, runs=9):
    """Each names four classes in its own way, errs in a fifth of its rows, and lacks another."""
    random, truth = np.random.default_rng(seed), np.arange(rows) % 4
    labels = np.column_stack([random.permutation(4)[truth] for _ in range(runs)]).astype(float)
    chance = random.random(labels.shape)
    labels[chance < 0.2] = random.integers(0, 4, (chance < 0.2).sum())
    labels[chance > 0.8] = np.nan
    return truth, {f"run_{run + 1}": labels[:, run].copy() for run in range(runs)}


def options_of(method, k):
    return {"method": method, **({"threshold": 0.95} if method == "components" else {"k": k})}


def test_the_known_matrix(any_site):
    any_site.load("pts", {"id": [1, 2, 3, 4, 5], "a": [0, 0, 0, 1, 1], "b": [*"xxyyy"]})
    with any_site.connect() as db:
        found = sc.coassociation(db.points("pts", id="id"), labels=["a", "b"])
        assert ["".join(map(str, row)) for row in found.matrix()] == [
            "22100",
            "22100",
            "11211",
            "00122",
            "00122",
        ]
        assert found.df().values.tolist()[:2] == [[1, 2, 2, 1], [1, 3, 1, 0.5]]
        assert column(found.patterns, "pattern") == [0, 0, 1, 2, 2]
    assert any_site.tables() == {"pts"}


@pytest.mark.thorough
@given(ROWS, st.sampled_from([0, 0.5, 1]))
def test_coassociation_components_and_confidence_equal_brute_force(rows, threshold):
    together, covered = by_brute_force(rows)
    kept = (together > 0) & (together >= threshold * covered)
    pairs = quietly(sc.coassociation, as_table(rows), threshold=threshold)
    assert (pairs.matrix() == together * kept).all()
    expected = [
        [a, b, together[a, b], together[a, b] / covered[a, b]]
        for a, b in np.argwhere(np.triu(kept, 1))
    ]
    assert pairs.df().values.tolist() == expected

    found = quietly(sc.consensus, as_table(rows), threshold=threshold).labels.arrow().to_pydict()
    part = np.where(kept.any(axis=1), connected_components(kept)[1], -1)
    assert found["cluster"] == renumbered(
        [p if covered[i, i] else None for i, p in enumerate(part)]
    )
    for i in np.flatnonzero(part >= 0):
        mates = (part == part[i]) & (np.arange(len(part)) != i)
        if covered[i, mates].sum():
            assert found["confidence"][i] == pytest.approx(
                together[i, mates].sum() / covered[i, mates].sum()
            )


@pytest.mark.parametrize("name", ["single", "average", "complete"])
def test_a_linkage_on_patterns_equals_one_on_rows(name):
    truth, runs = noisy_runs(rows=60, runs=30)
    rows = np.repeat(np.column_stack(list(runs.values())), truth + 1, axis=0)
    together, covered = by_brute_force(rows)
    expected = fcluster(linkage(squareform(1 - together / covered), name), 4, "maxclust")
    assert clusters(sc.consensus(as_table(rows), linkage=name, k=4)) == renumbered(expected)


@pytest.mark.parametrize("k", [4, None])
@pytest.mark.parametrize("method", ["linkage", "graph", "voting", "kmeans", "mixture"])
def test_is_better_than_any_of_its_clusterings(method, k):
    truth, runs = noisy_runs()
    if k is None and method in ("kmeans", "mixture"):
        with pytest.raises(sc.InputError, match="needs k"):
            sc.consensus(runs, method=method)
        return
    found = sc.consensus(runs, method=method, k=k)
    best = max(adjusted_rand_score(truth[run >= 0], run[run >= 0]) for run in runs.values())
    assert adjusted_rand_score(truth, clusters(found)) > best + 0.15
    labels = found.labels.df()
    stability = labels.groupby("cluster")["confidence"].mean().tolist()
    assert column(found.clusters, "stability") == pytest.approx(stability)
    assert 0.6 < min(stability) < 0.8


@pytest.mark.parametrize("method", METHODS)
def test_noise_is_never_a_shared_cluster(method):
    rows = [
        (0, 0, 0),
        (0, 0, 0),
        (1, 1, 1),
        (1, 1, 1),
        (-1, -1, -1),
        (-1, -1, -1),
        (-1, 0, -1),
        (None,) * 3,
    ]
    with pytest.warns(sc.SqlclusterWarning, match="Skipped 1 of 8"):
        found = sc.consensus(as_table(rows), **options_of(method, 2))
    assert clusters(found) == [0, 0, 1, 1, -1, -1, -1, None]
    assert column(found.labels, "confidence") == [1, 1, 1, 1, None, None, None, None]
    assert clusters(quietly(sc.consensus, as_table(rows[4:6]), **options_of(method, 2))) == [-1, -1]
    assert found.plot().axes[0].get_ylabel() == "confidence"
    assert clusters(sc.consensus(as_table(rows)[:0], **options_of(method, 2))) == []


@pytest.mark.parametrize("method", METHODS)
def test_weights_equal_copies_and_groups_equal_separate_runs(method):
    runs, weights = pd.DataFrame(noisy_runs(rows=80)[1]), np.arange(80) % 3 + 1
    options, team = options_of(method, 4), np.arange(80) // 40
    found = sc.consensus(
        sc.points(runs.assign(w=weights, team=team), weight="w", by="team"), **options
    ).labels.df()
    for g in (0, 1):
        rows = np.repeat(np.arange(80), weights * (team == g))
        alone = sc.consensus(runs.iloc[rows].reset_index(drop=True), **options).labels.df()
        assert renumbered(found["cluster"][rows].tolist()) == alone["cluster"].tolist()
        np.testing.assert_allclose(found["confidence"][rows], alone["confidence"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("any_site", ["postgres", thorough("spark")], indirect=True)
def test_engines_and_row_orders_agree(any_site, duck, method):
    table, results = (
        pd.DataFrame({"Row Id": [f"é{i}" for i in range(90)], **noisy_runs(rows=90, runs=4)[1]}),
        [],
    )
    for seed, site in enumerate((duck, any_site)):
        site.load("runs", table.sample(frac=1, random_state=seed).to_dict("list"))
        with site.connect() as db:
            results.append(
                quietly(
                    sc.consensus, db.points("runs", id="row id"), **options_of(method, 4)
                ).labels.df()
            )
    pd.testing.assert_frame_equal(*results)


def test_many_small_clusters_recover_rings():
    points, truth = make_circles(800, noise=0.05, factor=0.5, random_state=0)
    many = sc.ensemble(sc.points(table_of(points), id="id"), k="15-30", runs=12)
    runs = many.df().drop(columns="id")
    assert runs.nunique().agg(["min", "max"]).tolist() == [15, 30]
    assert max(adjusted_rand_score(truth, runs[run]) for run in runs) < 0.2
    found = sc.consensus(many, linkage="single", k=2)
    assert adjusted_rand_score(truth, clusters(found)) == 1
    assert found.plot().axes[0].get_xlabel() == "x0"
    assert sc.evaluate(found).silhouette > 0


def test_runs_on_some_rows_and_columns(any_site):
    points = blobs(200, 3)
    any_site.load("pts", table_of(points))
    with any_site.connect() as db:
        described = db.points("pts", id="id")
        seen = []

        def method(points, k):
            seen.append(state_of(points).columns)
            return sc.kmeans(points, k=k)

        runs = sc.ensemble(
            described, method=method, k=4, runs=3, row_share=0.7, column_share=0.6
        ).df()
        assert {len(columns) for columns in seen} == {2} and len(set(seen)) > 1
        assert runs.drop(columns="id").notna().mean().between(0.6, 0.8).all()
        assert runs["run_1"].isna().tolist() != runs["run_2"].isna().tolist()
        parts = [
            sc.kmeans(
                db.points(db.query(f"SELECT * FROM pts WHERE {rows}"), id="id", columns=columns),
                k=4,
            )
            for rows, columns in (("id < 150", ["x0", "x1"]), ("id >= 50", ["x0", "x2"]))
        ]
        found = sc.consensus(parts, k=4)
        assert adjusted_rand_score(clusters(sc.kmeans(described, k=4)), clusters(found)) > 0.9
    assert any_site.tables() == {"pts"}


def test_work_follows_patterns_and_not_rows(monkeypatch):
    rows = sc.connect().query("SELECT i % 2 AS run_1, i % 3 AS run_2 FROM range(200000) AS t (i)")
    found = sc.coassociation(rows)
    assert found.pattern_pairs.arrow().num_rows == 15
    assert "pairs of rows" in repr(found)
    with pytest.raises(sc.InputError, match="pattern_pairs"):
        found.df()
    monkeypatch.setattr(patterns, "MOST_PAIRS", 10)
    with pytest.raises(sc.InputError, match="voting"):
        sc.consensus(rows, k=2)


def test_bad_calls():
    points = sc.points({"x": [0, 1, 5]})
    for call, message in [
        (lambda: sc.consensus([]), "list of clusterings"),
        (lambda: sc.consensus(points), "Name each column"),
        (lambda: sc.consensus(points, method="voting", threshold=0.5), "no meaning"),
        (lambda: sc.coassociation(points, threshold=2), "at most 1"),
        (lambda: sc.ensemble(points, method="agnes", k=2), "would be the same"),
        (lambda: sc.ensemble(points, method="pam"), "needs the option k"),
    ]:
        with pytest.raises(sc.InputError, match=message):
            call()


def test_commands(command):
    pd.DataFrame(table_of(blobs(100))).to_csv("t.csv", index=False)
    assert command("ensemble t.csv --id id --k 4-6 --runs 3 --output runs.csv").status == 0
    assert (
        json.loads(command("consensus runs.csv --id id --k 4 --plot c.png --json").out)["clusters"]
        == 4
    )
    assert command("coassociation runs.csv --id id --output -").out.startswith(
        "a,b,together,share\n"
    )
