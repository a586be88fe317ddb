"""The measures beside scikit-learn's, and a consensus beside the making of its clusterings."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, SKLEARN, fetch_points, store

EXTERNAL = ("ari", "rand", "ami", "nmi", "homogeneity", "completeness")


def two_labellings(rows: int) -> pa.Table:
    random = np.random.default_rng(0)
    truth = random.integers(0, 40, rows)
    cluster = np.where(random.random(rows) < 0.2, random.integers(0, 50, rows), truth)
    return pa.table({"id": np.arange(rows), "cluster": cluster, "truth": truth})


def our_external(connection: Connection) -> None:
    with sc.connect(connection) as db:
        sc.compare(db.points("points"), truth="truth").scores.save("result")


def sklearn_external(connection: Connection) -> None:
    from sklearn import metrics

    labels = connection.execute("SELECT truth, cluster FROM points").fetchnumpy().values()
    values = (
        metrics.adjusted_rand_score(*labels),
        metrics.rand_score(*labels),
        metrics.adjusted_mutual_info_score(*labels),
        metrics.normalized_mutual_info_score(*labels, average_method="geometric"),
        *metrics.homogeneity_completeness_v_measure(*labels)[:2],
    )
    store(connection, **{name: [value] for name, value in zip(EXTERNAL, values, strict=True)})


def in_strips(rows: int, columns: int) -> pa.Table:
    points = data.blob_points(rows, columns)
    return data.as_table(points, cluster=(points[:, 0] // 100).clip(0, 9).astype(int))


def our_silhouette(connection: Connection) -> None:
    with sc.connect(connection) as db:
        found = sc.evaluate(db.points("points", id="id"), measures=["silhouette"])
        assert not found.intervals, "it was sampled"
        found.scores.save("result")


def sklearn_silhouette(connection: Connection) -> None:
    from sklearn.metrics import silhouette_score

    labels = connection.execute("SELECT cluster FROM points").fetchnumpy()["cluster"]
    store(connection, silhouette=[silhouette_score(fetch_points(connection)[1], labels, n_jobs=-1)])


def _equal(results: dict[str, pa.Table]) -> str:
    [ours], [theirs] = (result.to_pylist() for result in results.values())
    worst = max(abs(ours[name] - value) for name, value in theirs.items())
    assert worst < 1e-9, f"a measure differs by {worst:.1e}"
    return f"{', '.join(theirs)} within {worst:.0e}"


def ten_runs(connection: Connection, *, combined: bool) -> dict[str, Any]:
    """Either the runs are timed, or only their consensus."""
    with sc.connect(connection) as db:
        began = time.perf_counter()
        found: Any = sc.ensemble(db.points("points", id="id"), k=range(30, 61), runs=10)
        if combined:
            began = time.perf_counter()
            found = sc.consensus(found, k=40)
        found.save("result")
        return {"seconds": time.perf_counter() - began}


def _has_40_clusters(results: dict[str, pa.Table]) -> str:
    assert results[OURS].num_rows == 1_000_000 and len(np.unique(results[OURS]["cluster"])) == 40
    return "40 clusters"


def our_choice(connection: Connection, method: Any = "kmeans") -> dict[str, int]:
    with sc.connect(connection) as db:
        found = sc.choose_k(db.points("points", id="id"), method=method)
        found.scores.save("result")
        return {"k": found.k}


def _whole_run(points: sc.Points, k: int, seed: int = 0) -> sc.Clustering:
    """choose_k takes it for any other method, and so shares nothing between the runs."""
    return sc.kmeans(points, k=k, seed=seed)


def sklearn_choice(connection: Connection) -> None:
    """With its default of one start for each k."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import calinski_harabasz_score, silhouette_score

    points, costs = fetch_points(connection)[1], []
    for k in range(1, 21):
        model = KMeans(k, random_state=0).fit(points)
        costs.append(model.inertia_)
        if k > 1:
            silhouette_score(points, model.labels_, sample_size=5000, random_state=0)
            calinski_harabasz_score(points, model.labels_)
    store(connection, k=range(1, 21), elbow=costs)


def _costs_no_more(results: dict[str, pa.Table]) -> str:
    ours, singly, theirs = (result.sort_by("k")["elbow"].to_numpy() for result in results.values())
    assert np.allclose(ours, singly, rtol=1e-9), "the costs are not those of kmeans"
    assert (ours / theirs).mean() <= 1, "scikit-learn's costs are lower"
    return f"the costs of kmeans, on average {(ours / theirs).mean():.3f} of scikit-learn's"


def _saved_labels(connection: Connection, method: Callable[..., sc.Clustering]) -> None:
    with sc.connect(connection) as db:
        method(db.points("points", id="id")).labels.save("result", replace=True)


def _has_clusters(results: dict[str, pa.Table]) -> str:
    ours, mixture = (result["cluster"].to_numpy() for result in results.values())
    assert len(ours) == len(mixture) and ours.max() > 0, "auto found no clusters"
    return f"a label for each row, in {ours.max() + 1} clusters"


CONTESTS = [
    *(
        Contest(
            name,
            f"auto on 327,346 flights in {columns} columns",
            table,
            [
                Contender(OURS, partial(_saved_labels, method=sc.auto)),
                Contender("gmm at k 8", partial(_saved_labels, method=partial(sc.gmm, k=8)), 3),
            ],
            _has_clusters,
            by_default=False,
        )
        for name, table, columns in (("auto", data.flights, 6), ("auto-wide", data.timetable, 12))
    ),
    Contest(
        "choose-k",
        "choose_k with its defaults on 327,346 flights in 6 columns",
        data.flights,
        [
            Contender(OURS, our_choice),
            Contender("a run for each", partial(our_choice, method=_whole_run), once=True),
            Contender(SKLEARN, sklearn_choice, 1, once=True),
        ],
        _costs_no_more,
    ),
    Contest(
        "external",
        "All external measures of 10,000,000 rows, beside six of them",
        partial(two_labellings, 10_000_000),
        [Contender(OURS, our_external), Contender(SKLEARN, sklearn_external, 1 / 5, once=True)],
        _equal,
    ),
    Contest(
        "silhouette",
        "The exact silhouette of 50,000 rows of 8 columns",
        partial(in_strips, 50_000, 8),
        [Contender(OURS, our_silhouette), Contender(SKLEARN, sklearn_silhouette, 1, once=True)],
        _equal,
    ),
    Contest(
        "consensus",
        "The consensus of ten k-means runs on 1,000,000 rows, k from 30 to 60",
        partial(data.blobs, 1_000_000, 2),
        [
            Contender(OURS, partial(ten_runs, combined=True), once=True),
            Contender("the runs", partial(ten_runs, combined=False), 1, once=True),
        ],
        _has_40_clusters,
        most_gigabytes=2,
    ),
]
