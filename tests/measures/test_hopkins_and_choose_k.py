"""Whether there is structure, and how many clusters."""

import itertools
import json
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import blobs, column, quietly, table_of, thorough
from scipy.spatial.distance import cdist
from sklearn import metrics
from sklearn.datasets import make_blobs

import sqlcluster as sc
from sqlcluster.measures.references import own_stream
from sqlcluster.methods.kmeans import pool

FIVE = make_blobs(400, centers=[[0, 0], [9, 0], [18, 1], [4, 9], [14, 10]], random_state=0)[0]


def described(points, more=None, **options):
    return sc.points(table_of(points, **more or {}), id="id", **options)


@pytest.mark.parametrize(
    ("points", "low", "high", "reading"),
    [
        (np.random.default_rng(0).random((3000, 3)), 0.47, 0.53, "like uniform rows"),
        (make_blobs(3000, centers=8, cluster_std=0.4, random_state=0)[0], 0.8, 1, "clustered"),
        (list(itertools.product(range(40), repeat=2)), 0.25, 0.3, "regularly spaced"),
    ],
)
def test_hopkins(points, low, high, reading):
    found = sc.hopkins(described(points))
    assert low < found.value < high
    assert found.reading == reading
    assert np.std(column(found.repeats, "hopkins")) == pytest.approx(found.deviation)


def test_hopkins_equals_its_definition_when_every_row_is_sampled():
    points = blobs(100)
    places = points.min(axis=0) + own_stream(3).random((100, 2)) * np.ptp(points, axis=0)
    uniform, real = (
        cdist(places, points).min(axis=1).sum(),
        np.sort(cdist(points, points))[:, 1].sum(),
    )
    found = sc.hopkins(described(points), sample_size=100, repeats=1, seed=3)
    assert found.value == pytest.approx(uniform / (uniform + real))


def test_hopkins_on_the_globe_is_uniform_by_area():
    random = np.random.default_rng(0)
    places = np.column_stack(
        [np.degrees(np.arcsin(random.random(3000))), random.uniform(-180, 180, 3000)]
    )
    assert sc.hopkins(described(places, metric="haversine")).value == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("any_site", ["postgres", thorough("spark")], indirect=True)
def test_engines_agree(any_site, duck):
    results = []
    for site in (duck, any_site):
        site.load("pts", table_of(FIVE, team=np.arange(400) % 2))
        with site.connect() as db:
            points = db.points("pts", id="id", by="team", scale="zscore")
            results.append(
                [
                    sc.hopkins(points).repeats.df(),
                    sc.choose_k(points, k="4-6", criteria=["all"]).scores.df(),
                ]
            )
        assert site.tables() == {"pts"}
    for ours, theirs in zip(*results, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-7)


@pytest.mark.parametrize("method", ["kmeans", "agnes"])
def test_every_criterion_finds_five(method):
    options = {"linkage": "ward"} if method == "agnes" else None
    found = sc.choose_k(
        described(FIVE), k=range(1, 9), method=method, options=options, criteria=["all"]
    )
    assert found.k == 5
    assert list(found.choices.values()) == [5] * 6
    assert len(found.plot().axes) == 6


def test_the_table_holds_the_scores_of_each_run():
    scores = sc.choose_k(described(FIVE), k=[2, 5, 7]).scores.df()
    for row in scores.itertuples():
        found = sc.kmeans(described(FIVE), k=row.k)
        labels = column(found.labels, "cluster")
        expected = (
            found.cost,
            metrics.silhouette_score(FIVE, labels),
            metrics.calinski_harabasz_score(FIVE, labels),
        )
        assert (row.elbow, row.silhouette, row.pseudo_f) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("described_as", "options"),
    [
        ({"by": "team", "weight": "w"}, {}),
        thorough({"metric": "cosine"}, {"init": "random", "restarts": 2, "seed": 3}),
        thorough({"metric": "haversine", "by": "team"}, {"max_iter": 1}),
        thorough({"scale": "zscore"}, {"execution": "sql"}),
    ],
)
def test_shared_runs_score_as_whole_runs_do(described_as, options, monkeypatch):
    """With a pool and a silhouette that are samples, a tiny group, and a row that is skipped."""
    monkeypatch.setattr(pool, "POOL_ROWS", 120)
    monkeypatch.setattr(sys.modules[sc.choose_k.__module__], "SILHOUETTE_ROWS", 100)
    values = np.vstack([FIVE, [[np.nan, 0], [1, 1], [2, 1]]])
    team, w = np.append(np.arange(401) % 2, [2, 2]), np.arange(403) % 7 / 3 + 0.1
    points = sc.points(
        table_of(values, team=team, w=w), id="id", columns=["x0", "x1"], **described_as
    )

    def whole_run(points, k):
        return sc.kmeans(points, k=k, **options)

    shared = quietly(sc.choose_k, points, k=[1, 2, 4], options=options)
    whole = quietly(sc.choose_k, points, k=[1, 2, 4], method=whole_run)
    pd.testing.assert_frame_equal(shared.scores.df(), whole.scores.df(), rtol=1e-9)


def test_the_gap_finds_no_clusters_in_uniform_rows():
    points = np.random.default_rng(0).random((400, 2)) @ [[1, 1], [-0.2, 0.2]]
    assert sc.choose_k(described(points), k="1-5", criteria=["gap"]).k == 1


def test_other_methods_and_metrics():
    by_bic = sc.choose_k(described(FIVE), k="4-6", method="gmm", criteria=["bic"])
    assert column(by_bic.scores, "bic")[1] == pytest.approx(sc.gmm(described(FIVE), k=5).bic)
    medoids = sc.choose_k(
        described(FIVE, metric="manhattan"), k="3-7", method=lambda points, k: sc.pam(points, k=k)
    )
    assert medoids.choices == {"silhouette": 5, "elbow": 5}
    assert quietly(sc.choose_k, described([0, 1, 2, 10, 11, 12])).k == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "dbscan"}, "takes no k"),
        ({"k": 3}, "several numbers"),
        ({"options": {"restart": 1}}, "Did you mean 'restarts'"),
        ({"method": "kmedians", "k": "2-3", "criteria": ["gap"]}, "gap cannot be measured"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.choose_k(described(FIVE), **options)


def test_commands(command):
    pd.DataFrame(FIVE, columns=["x", "y"]).to_csv("t.csv", index=False)
    assert json.loads(command("hopkins t.csv --json").out)["hopkins"] > 0.7
    line = "choose-k t.csv --k 3-7 --method agnes --options linkage=ward --plot k.png --json"
    assert json.loads(command(line).out)["k"] == 5
