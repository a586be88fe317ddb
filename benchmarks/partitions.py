"""k-means and EM beside scikit-learn, k-modes beside kmodes, and PAM beside kmedoids."""

import time
import warnings
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, SKLEARN, agreement, fetch_points, store

ITERATIONS = 20


def overlapping(rows: int, columns: int) -> pa.Table:
    """The blobs, widened until no run ends before its last iteration."""
    points = data.blob_points(rows, columns)
    return data.as_table(points + np.random.default_rng(1).normal(0, 200, points.shape))


def first_rows(connection: Connection, k: int) -> np.ndarray:
    return np.array(
        connection.execute(
            f"SELECT * EXCLUDE (id) FROM points WHERE id < {k} ORDER BY id"
        ).fetchall()
    )


def ours(
    method: str, connection: Connection, k: int, memory_limit: str | None = None, **options: Any
) -> dict[str, str]:
    if method in ("kmeans", "gmm"):
        options = {"init": first_rows(connection, k), "max_iter": ITERATIONS, "tol": 0} | options
    with sc.connect(connection, memory_limit=memory_limit) as db, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = getattr(sc, method)(db.points("points", id="id"), k=k, **options)
        found.labels.save("result")
        return {"cost": f"{found.cost:.8g}", "passes": found.history.arrow().num_rows}


def sklearn_kmeans(connection: Connection, k: int) -> dict[str, str]:
    from sklearn.cluster import KMeans

    ids, points = fetch_points(connection)
    model = KMeans(k, init=first_rows(connection, k), max_iter=ITERATIONS, tol=0).fit(points)
    store(connection, id=ids, cluster=model.labels_)
    return {"cost": f"{model.inertia_:.8g}", "passes": model.n_iter_ + 1}


def sklearn_gmm(connection: Connection, k: int) -> dict[str, Any]:
    """From the very mixture that ours starts with. Finding that is not timed."""
    from sklearn.mixture import GaussianMixture

    with sc.connect(connection) as db:
        start = sc.gmm(
            db.points("points", id="id"), init=first_rows(connection, k), max_iter=0
        ).components.df()
    began = time.perf_counter()
    ids, points = fetch_points(connection)
    d = points.shape[1]
    model = GaussianMixture(
        k,
        max_iter=ITERATIONS,
        tol=0,
        reg_covar=0,
        init_params="random_from_data",
        weights_init=start["share"].to_numpy()[::d],
        means_init=start["mean"].to_numpy().reshape(k, d),
        precisions_init=np.linalg.inv(start.iloc[:, -d:].to_numpy().reshape(k, d, d)),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        store(connection, id=ids, cluster=model.fit_predict(points))
    return {"seconds": time.perf_counter() - began}


def categories(rows: int, columns: int = 12) -> pa.Table:
    """Eight patterns of six letters, with 40% of the values drawn anew."""
    random = np.random.default_rng(0)
    codes = random.integers(0, 6, (8, columns))[random.integers(0, 8, rows)]
    codes = np.where(random.random(codes.shape) < 0.4, random.integers(0, 6, codes.shape), codes)
    return data.as_table(np.array(list("abcdef"))[codes])


def our_kmodes(connection: Connection, k: int) -> dict[str, str]:
    return ours("kmodes", connection, k, init=first_rows(connection, k))


def package_kmodes(connection: Connection, k: int) -> dict[str, str]:
    from kmodes.kmodes import KModes

    ids, points = fetch_points(connection)
    # It wants a start in its own codes, which count each column's values in order.
    start = np.array(
        [
            np.searchsorted(np.unique(c), s)
            for c, s in zip(points.T, first_rows(connection, k).T, strict=True)
        ]
    )
    model = KModes(k, init=start.T, n_init=1).fit(points)
    store(connection, id=ids, cluster=model.labels_)
    return {"cost": f"{model.cost_:.8g}", "passes": model.n_iter_ + 1}


def package_kmedoids(connection: Connection, k: int) -> dict[str, str]:
    import kmedoids
    from sklearn.metrics import pairwise_distances

    ids, points = fetch_points(connection)
    found = kmedoids.fasterpam(pairwise_distances(points), k, random_state=0)
    store(connection, id=ids, cluster=found.labels.astype(int))
    return {"cost": f"{found.loss:.8g}"}


def _all_labelled(results: dict[str, pa.Table]) -> str:
    cluster = results[OURS]["cluster"].to_numpy()
    assert len(cluster) == 100_000_000 and np.bincount(cluster).all(), (
        "rows or clusters are missing"
    )
    return f"{len(cluster):,} rows in {cluster.max() + 1} clusters"


CONTESTS = [
    Contest(
        "kmeans",
        f"k-means, 2,000,000 rows of 8 columns, k 16, equal starts, {ITERATIONS} iterations",
        partial(overlapping, 2_000_000, 8),
        [
            Contender(OURS, partial(ours, "kmeans", k=16)),
            Contender(SKLEARN, partial(sklearn_kmeans, k=16), 1),
        ],
        partial(agreement, least=0.9999),
    ),
    Contest(
        "gmm",
        f"EM, 1,000,000 rows of 8 columns, k 8, full, equal starts, {ITERATIONS} iterations",
        partial(overlapping, 1_000_000, 8),
        [
            Contender(OURS, partial(ours, "gmm", k=8)),
            Contender(SKLEARN, partial(sklearn_gmm, k=8), 1 / 2, once=True),
        ],
        partial(agreement, least=0.9999),
    ),
    Contest(
        "kmodes",
        "k-modes, 100,000 rows of 12 columns, k 8, equal starts",
        partial(categories, 100_000),
        [
            Contender(OURS, partial(our_kmodes, k=8)),
            Contender("kmodes", partial(package_kmodes, k=8), 1 / 20, once=True),
        ],
        # It moves its modes after each row, and so may end elsewhere.
        partial(agreement, least=0.6),
    ),
    Contest(
        "pam",
        "PAM, 10,000 rows of 8 columns, k 10, distances included",
        partial(data.blobs, 10_000, 8),
        [
            Contender(OURS, partial(ours, "pam", k=10)),
            Contender("kmedoids", partial(package_kmedoids, k=10), 1.5),
        ],
        # It starts from random rows, and so may end elsewhere.
        partial(agreement, least=0.6),
    ),
    Contest(
        "kmeans-100M",
        "k-means, 100,000,000 rows in a file, memory_limit 1GB, k 16, default starts",
        partial(data.blobs, 100_000_000, 2),
        [
            Contender(
                OURS,
                partial(ours, "kmeans", k=16, memory_limit="1GB", init="kmeans++", tol=1e-4),
                once=True,
            )
        ],
        _all_labelled,
        on_disk=True,
        most_gigabytes=2,
        by_default=False,
    ),
]
