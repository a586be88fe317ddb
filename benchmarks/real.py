"""DBSCAN and HDBSCAN on real tables: skewed, correlated and full of ties."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data
from benchmarks.density import Targets, euclidean, workload
from benchmarks.engines import hdbscan_on_postgres, same_labels
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, run_ours, store, timed
from sqlcluster.faces import state_of
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.hdbscan.mutual_reachability import mutual_reachability
from sqlcluster.methods.run import running

TREE = "quitefastmst"
HDBSCAN = {"min_cluster_size": 100, "min_pts": 10}
ON_CITIES = {"min_cluster_size": 50, "min_pts": 10}
ON_THE_GLOBE = {"metric": "haversine"}


def spanning_tree(connection: Connection, min_pts: int) -> dict[str, Any]:
    from quitefastmst import mst_euclid

    _, points, _ = euclidean(connection, 1, "euclidean")
    # It does not count the point itself.
    (heights, *_), figures = timed(mst_euclid, points, M=min_pts - 1)
    store(connection, height=heights)
    return figures


def _as_heavy_as_the_peers(rows: Any, results: dict[str, pa.Table]) -> str:
    with running(points := state_of(sc.points(rows(), id="id"))) as work:
        figures, core, forest, *_ = mutual_reachability(work, take_snapshot(points, work), 10)
    # Each further copy of a row hangs on at its core distance.
    ours = forest.height.sum() + (figures.copies - 1) @ core
    np.testing.assert_allclose(ours, results[TREE]["height"].to_numpy().sum(), rtol=1e-9)
    return f"both spanning trees weigh {ours:,.3f}"


def _hdbscan(name: str, rows: Any, about: str) -> Contest:
    return Contest(
        name,
        f"All of HDBSCAN, {about}, min_cluster_size 100, min_pts 10, beside a spanning tree alone",
        rows,
        [
            Contender(OURS, partial(run_ours, "hdbscan", **HDBSCAN)),
            Contender(TREE, partial(spanning_tree, min_pts=10), 1.5),
        ],
        partial(_as_heavy_as_the_peers, rows),
    )


def _table(rows: Any, about: str, eps: float, target: float | None, **more: Any) -> Contest:
    """Eps leaves from a half to nine tenths of the rows core. The C++ peer suits few columns."""
    return workload(
        rows.__name__, rows, about, Targets(sklearn=target), eps=eps, min_pts=12, **more
    )


CONTESTS = [
    workload(
        "R1",
        data.flights,
        "327,346 flights, 6 columns",
        Targets(1.2, 0.7, 0.5),
        eps=0.15,
        min_pts=12,
    ),
    _table(data.ratings, "100,004 rows, 4 columns", 0.05, 1, is_quick=True),
    _table(data.mortgages, "214,144 rows, 5 columns", 0.1, 1),
    _table(data.diamonds, "53,940 rows, 7 columns", 0.25, None, is_quick=True),
    _table(data.timetable, "327,346 flights, 12 columns", 0.7, 1, has_cpp=False),
    _table(data.films, "58,788 rows, 20 columns", 2, None, has_cpp=False),
    workload(
        "W6",
        data.cities,
        "234,908 places",
        Targets(2, 1, 1),
        1,
        is_quick=True,
        eps=10_000,
        min_pts=10,
        **ON_THE_GLOBE,
    ),
    workload(
        "harbour",
        data.harbour,
        "172,679 positions of ships",
        Targets(3, 1, 1),
        8,
        eps=50,
        min_pts=20,
        **ON_THE_GLOBE,
    ),
    _hdbscan("R2", data.flights, "327,346 flights"),
    _hdbscan("R2-blobs", partial(data.blobs, 1_000_000, 2), "W1's points"),
    Contest(
        "R4",
        "HDBSCAN of 234,908 places on PostgreSQL, min_cluster_size 50, min_pts 10",
        data.cities,
        [
            Contender(OURS, partial(hdbscan_on_postgres, **ON_CITIES), warms_up=False),
            Contender(
                "all in SQL",
                partial(hdbscan_on_postgres, execution="sql", **ON_CITIES),
                beside=OURS,
                once=True,
                warms_up=False,
            ),
            Contender(
                "on DuckDB", partial(run_ours, "hdbscan", points=ON_THE_GLOBE, **ON_CITIES), 3
            ),
        ],
        same_labels,
        by_default=False,
    ),
    workload(
        "R5",
        partial(data.blobs, 5000, 2),
        "5,000 rows",
        Targets(sklearn=2),
        is_quick=True,
        eps=15,
        min_pts=20,
    ),
]
