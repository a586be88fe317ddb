"""OPTICS, HDBSCAN and mean shift beside scikit-learn, R's dbscan and fast_hdbscan."""

from functools import partial

import numpy as np
import pyarrow as pa

from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, SKLEARN, agreement, fetch_points, in_r, run_ours, store


def sklearn_optics(connection: Connection, min_pts: int) -> None:
    from sklearn.cluster import OPTICS

    ids, points = fetch_points(connection)
    model = OPTICS(min_samples=min_pts).fit(points)
    store(connection, id=ids, cluster=model.labels_, core_distance=model.core_distances_)


def r_optics(connection: Connection, min_pts: int, eps: float) -> dict[str, float]:
    work = f"dbscan::extractDBSCAN(dbscan::optics(x, eps = {eps}, minPts = {min_pts}), {eps})"
    return in_r(
        connection, "dbscan", work, cluster="found$cluster - 1", core_distance="found$coredist"
    )


def fast_hdbscan(connection: Connection, min_cluster_size: int, min_pts: int) -> None:
    from fast_hdbscan import HDBSCAN

    ids, points = fetch_points(connection)
    # It does not count the point itself.
    model = HDBSCAN(min_cluster_size=min_cluster_size, min_samples=min_pts - 1).fit(points)
    store(connection, id=ids, cluster=model.labels_)


def sklearn_mean_shift(connection: Connection, bandwidth: float) -> None:
    from sklearn.cluster import MeanShift

    ids, points = fetch_points(connection)
    store(
        connection,
        id=ids,
        cluster=MeanShift(bandwidth=bandwidth, bin_seeding=True).fit(points).labels_,
    )


def _same_core_distances(results: dict[str, pa.Table]) -> str:
    ours, theirs = (
        result.sort_by("id")["core_distance"].fill_null(np.inf).to_numpy()
        for result in results.values()
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)
    return f"equal core distances, {agreement(results, 0.98)}"


CONTESTS = [
    Contest(
        "optics",
        "OPTICS, 20,000 rows, min_pts 10, no max_eps",
        partial(data.blobs, 20_000, 2),
        [
            Contender(OURS, partial(run_ours, "optics", min_pts=10)),
            Contender(SKLEARN, partial(sklearn_optics, min_pts=10), 1 / 30, once=True),
        ],
        _same_core_distances,
    ),
    Contest(
        "optics-r",
        "OPTICS, 200,000 rows, min_pts 10, max_eps and eps 2",
        partial(data.blobs, 200_000, 2),
        [
            Contender(OURS, partial(run_ours, "optics", min_pts=10, max_eps=2, eps=2)),
            Contender("R dbscan", partial(r_optics, min_pts=10, eps=2), 2, warms_up=False),
        ],
        _same_core_distances,
        by_default=False,
    ),
    Contest(
        "hdbscan",
        "HDBSCAN, 1,000,000 rows, min_cluster_size 100, min_pts 10",
        partial(data.blobs, 1_000_000, 2),
        [
            Contender(OURS, partial(run_ours, "hdbscan", min_cluster_size=100, min_pts=10)),
            Contender(
                "fast_hdbscan",
                partial(fast_hdbscan, min_cluster_size=100, min_pts=10),
                1.5,
                once=True,
            ),
        ],
        partial(agreement, least=0.98),
    ),
    Contest(
        "mean-shift",
        "Mean shift, 100,000 rows, a flat window of radius 25",
        partial(data.blobs, 100_000, 2),
        [
            Contender(OURS, partial(run_ours, "mean_shift", bandwidth=25)),
            Contender(SKLEARN, partial(sklearn_mean_shift, bandwidth=25), 1 / 10, once=True),
        ],
        # scikit-learn gives a row to the nearest mode, not to the one that it reaches.
        partial(agreement, least=0.9),
    ),
]
