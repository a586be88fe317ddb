"""BIRCH and spectral clustering beside scikit-learn, Ward beside fastcluster, DIANA beside R."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, SKLEARN, agreement, fetch_points, in_r, run_ours, store

K = 40


def our_birch(connection: Connection, memory_limit: str | None = None) -> dict[str, Any]:
    with sc.connect(connection, memory_limit=memory_limit) as db, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = sc.birch(db.points("points", id="id"), threshold=11, k=K)
        found.labels.save("result")
        return {"leaves": found.parameters["leaves"]}


def sklearn_birch(connection: Connection) -> dict[str, Any]:
    """Its threshold is a radius, and leaves about as many leaves."""
    from sklearn.cluster import Birch

    ids, points = fetch_points(connection)
    model = Birch(threshold=6.3, n_clusters=K).fit(points)
    store(connection, id=ids, cluster=model.labels_)
    return {"leaves": len(model.subcluster_centers_)}


def fastcluster_ward(connection: Connection) -> None:
    from fastcluster import linkage_vector
    from scipy.cluster.hierarchy import fcluster

    ids, points = fetch_points(connection)
    store(connection, id=ids, cluster=fcluster(linkage_vector(points, "ward"), K, "maxclust") - 1)


def sklearn_spectral(connection: Connection) -> None:
    from sklearn.cluster import SpectralClustering

    ids, points = fetch_points(connection)
    model = SpectralClustering(
        K, affinity="nearest_neighbors", n_neighbors=11, random_state=0, n_jobs=-1
    )
    store(connection, id=ids, cluster=model.fit_predict(points))


def r_diana(connection: Connection) -> dict[str, float]:
    return in_r(connection, "cluster", "diana(x)", cluster=f"cutree(as.hclust(found), {K}) - 1")


def _has_k_clusters(results: dict[str, pa.Table]) -> str:
    assert all(len(np.unique(result["cluster"])) == K for result in results.values())
    return f"{K} clusters"


CONTESTS = [
    Contest(
        "birch",
        f"BIRCH, 200,000 rows, k {K}",
        partial(data.blobs, 200_000, 2),
        [Contender(OURS, our_birch), Contender(SKLEARN, sklearn_birch, 1 / 10)],
        # Its leaves are merged without their weights, so strewn rows count as much as the blobs.
        partial(agreement, least=0.5),
    ),
    *(
        Contest(
            f"birch-{millions}M",
            f"BIRCH, {millions},000,000 rows in a file, memory_limit 300MB",
            partial(data.blobs, millions * 1_000_000, 2),
            [Contender(OURS, partial(our_birch, memory_limit="300MB"), once=True)],
            _has_k_clusters,
            on_disk=True,
            most_gigabytes=1,
            by_default=False,
        )
        for millions in (2, 10)
    ),
    Contest(
        "single",
        "Single linkage, 1,000,000 rows",
        partial(data.blobs, 1_000_000, 2),
        [Contender(OURS, partial(run_ours, "agnes", linkage="single", k=K), once=True)],
        _has_k_clusters,
        most_gigabytes=2,
    ),
    Contest(
        "ward",
        "Ward's linkage, 100,000 rows",
        partial(data.blobs, 100_000, 2),
        [
            Contender(OURS, partial(run_ours, "agnes", linkage="ward", k=K)),
            Contender("fastcluster", fastcluster_ward, 1, once=True),
        ],
        partial(agreement, least=1),
        most_gigabytes=2,
    ),
    Contest(
        "spectral",
        f"Spectral clustering, 100,000 rows, 10 neighbours, k {K}",
        partial(data.blobs, 100_000, 2),
        [
            Contender(OURS, partial(run_ours, "spectral", k=K), once=True),
            Contender(SKLEARN, sklearn_spectral, 1, once=True),
        ],
        # Its links all weigh the same.
        partial(agreement, least=0.8),
    ),
    Contest(
        "diana",
        "DIANA, 5,000 rows",
        partial(data.blobs, 5_000, 2),
        [
            Contender(OURS, partial(run_ours, "diana", k=K)),
            Contender("R cluster", r_diana, 1, once=True, warms_up=False),
        ],
        partial(agreement, least=1),
        by_default=False,
    ),
]
