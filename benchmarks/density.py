"""DBSCAN of blobs, beside the parallel C++ package `dbscan` and scikit-learn."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, SKLEARN, fetch_points, run_ours, store, timed

EARTH_RADIUS = 6_371_008.8
CPP, DRIVER = "C++ dbscan", "in the driver"


def ours(
    connection: Connection,
    eps: float,
    min_pts: int,
    memory_limit: str | None = None,
    execution: str = "auto",
    **points: Any,
) -> None:
    options = {"eps": eps, "min_pts": min_pts, "execution": execution}
    run_ours("dbscan", connection, points, memory_limit, **options)


def euclidean(connection: Connection, eps: float, metric: str) -> tuple[Any, np.ndarray, float]:
    """Peers get places as positions in space and eps as a chord, their fastest exact form."""
    ids, points = fetch_points(connection)
    if metric != "haversine":
        return ids, points, eps
    lat, lon = np.radians(points).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return ids, unit * EARTH_RADIUS, 2 * EARTH_RADIUS * np.sin(eps / EARTH_RADIUS / 2)


def cpp(
    connection: Connection, eps: float, min_pts: int, metric: str = "euclidean"
) -> dict[str, float]:
    from dbscan import DBSCAN

    ids, points, eps = euclidean(connection, eps, metric)
    (cluster, core), figures = timed(DBSCAN, points, eps=eps, min_samples=min_pts)
    store(connection, id=ids, cluster=cluster, core=core)
    return figures


def sklearn(
    connection: Connection, eps: float, min_pts: int, metric: str = "euclidean"
) -> dict[str, float]:
    from sklearn.cluster import DBSCAN

    ids, points, eps = euclidean(connection, eps, metric)
    model, figures = timed(DBSCAN(eps=eps, min_samples=min_pts, n_jobs=-1).fit, points)
    core = np.zeros(len(ids), bool)
    core[model.core_sample_indices_] = True
    store(connection, id=ids, cluster=model.labels_, core=core)
    return figures


def clusters_and_core(result: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    result = result.sort_by("id")
    if "core" in result.column_names:
        return result["cluster"].to_numpy(), result["core"].to_numpy()
    return result["cluster"].to_numpy(), pc.equal(result["role"], "core").to_numpy()


def same_partition(one: np.ndarray, other: np.ndarray) -> bool:
    pairs = np.unique(one.astype(np.int64) << 32 | other)
    return len(pairs) == len(np.unique(one)) == len(np.unique(other))


def same_clustering(results: dict[str, pa.Table]) -> str:
    """Compares with the last contender that ran. Border points may differ: peers' follow order."""
    (_, first), *_, (judge, last) = results.items()
    if DRIVER in results:
        assert results[DRIVER].sort_by("id").equals(first.sort_by("id")), "the driver differs"
    (cluster, core), (their_cluster, their_core) = map(clusters_and_core, (first, last))
    assert np.array_equal(core, their_core), f"core points differ from {judge}'s"
    assert np.array_equal(cluster < 0, their_cluster < 0), f"noise differs from {judge}'s"
    assert same_partition(cluster[core], their_cluster[core]), f"clusters differ from {judge}'s"
    count = len(np.unique(cluster[core]))
    return f"{count:,} clusters, {core.sum():,} core, {(cluster < 0).sum():,} noise, as {judge}"


def _clusters_stay_in_groups(results: dict[str, pa.Table]) -> str:
    pairs = results[OURS].filter(pc.field("cluster") >= 0).group_by(["cluster", "team"])
    clusters = pairs.aggregate([])["cluster"]
    assert len(clusters) == len(clusters.unique()), "a cluster spans two groups"
    return f"{len(clusters):,} clusters, each within one group"


def _one_label_a_row(results: dict[str, pa.Table]) -> str:
    seen = np.bincount(results[OURS]["id"].to_numpy())
    assert len(seen) == 100_000_000 and (seen == 1).all(), "rows were lost or repeated"
    return f"one label for each row, {pc.max(results[OURS]['cluster']).as_py() + 1} clusters"


class Targets(NamedTuple):
    """The default's and the driver's time over the C++ peer's, and the default's over sklearn's."""

    sql: float | None = None
    driver: float | None = None
    sklearn: float | None = None


def workload(
    name: str,
    rows: Callable[[], pa.Table],
    about: str,
    targets: Targets,
    sklearn_gigabytes: float = 0,
    *,
    has_cpp: bool = True,
    is_quick: bool = False,
    **call: Any,
) -> Contest:
    """`is_quick` if scikit-learn can be warmed and repeated as the others are."""
    driver = partial(ours, execution="driver", **call)
    return Contest(
        name,
        f"DBSCAN, {about}, " + ", ".join(f"{key} {value}" for key, value in call.items()),
        rows,
        [
            Contender(OURS, partial(ours, **call)),
            Contender(DRIVER, driver, targets.driver, beside=CPP if has_cpp else OURS),
            *[Contender(CPP, partial(cpp, **call), targets.sql)] * has_cpp,
            Contender(
                SKLEARN,
                partial(sklearn, **call),
                targets.sklearn,
                once=not is_quick,
                needs_gigabytes=sklearn_gigabytes,
            ),
        ],
        same_clustering,
    )


def _blobs(rows: int, columns: int) -> tuple[Callable[[], pa.Table], str]:
    return partial(data.blobs, rows, columns), f"{rows:,} rows, {columns} columns"


CONTESTS = [
    workload("W1", *_blobs(1_000_000, 2), Targets(1.3, 0.6, 1 / 15), 5, eps=2, min_pts=10),
    workload("W2", *_blobs(1_000_000, 2), Targets(2, 0.6), 1, eps=0.5, min_pts=10),
    workload("W3", *_blobs(1_000_000, 3), Targets(2, 0.6), 7, eps=4, min_pts=10),
    workload("W4", *_blobs(10_000_000, 2), Targets(0.6), 1000, eps=4, min_pts=20),
    workload("W5", *_blobs(10_000_000, 2), Targets(0.8), 300, eps=2, min_pts=50),
    Contest(
        "groups",
        "DBSCAN, 10,000 groups of 100 rows, eps 0.5, min_pts 5",
        partial(data.small_groups, 10_000, 100),
        [
            Contender(OURS, partial(ours, eps=0.5, min_pts=5, by="team")),
            Contender(
                "sqlcluster, W2",
                partial(ours, eps=0.5, min_pts=10),
                target=3,
                data=partial(data.blobs, 1_000_000, 2),
            ),
        ],
        _clusters_stay_in_groups,
    ),
    Contest(
        "100M",
        "DBSCAN, 100,000,000 rows in a file, memory_limit 1GB, eps 1, min_pts 50",
        partial(data.blobs, 100_000_000, 2),
        [Contender(OURS, partial(ours, eps=1, min_pts=50, memory_limit="1GB"), once=True)],
        _one_label_a_row,
        on_disk=True,
        most_gigabytes=2,
        by_default=False,
    ),
]
