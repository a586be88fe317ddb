"""`update` beside a full run, and the SQL macro beside scikit-learn."""

import time
from functools import partial

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, SKLEARN, agreement, fetch_points, run_ours, store
from sqlcluster.faces import state_of
from sqlcluster.standalone.dbscan import install_macros


def after_growth(connection: Connection, *, updating: bool) -> dict[str, float]:
    """A thousandth more rows arrive around the first. Only what follows is timed."""
    with sc.connect(connection) as db:

        def run() -> None:
            with sc.dbscan(db.points("points", id="id"), eps=4, min_pts=20) as found:
                found.save("result", replace=True)

        if updating:
            run()
        [(rows, x, y)] = connection.execute(
            "SELECT count(*), arg_min(x0, id), arg_min(x1, id) FROM points"
        ).fetchall()
        new = data.as_table(np.random.default_rng(1).normal((x, y), 10, (rows // 1000, 2)))
        connection.register("arrived", new)
        connection.execute(f"INSERT INTO points SELECT id + {rows}, x0, x1 FROM arrived")
        began = time.perf_counter()
        db.update("result") if updating else run()
        return {"seconds": time.perf_counter() - began}


def macro(connection: Connection) -> dict[str, float]:
    with sc.connect(connection) as db:
        install_macros(state_of(db).engine)
    began = time.perf_counter()
    connection.execute(
        "CREATE TABLE result AS FROM dbscan('points', id, [x0, x1], eps := 2, min_pts := 10)"
    )
    return {"seconds": time.perf_counter() - began}


def sklearn_dbscan(connection: Connection) -> None:
    from sklearn.cluster import DBSCAN

    ids, points = fetch_points(connection)
    store(connection, id=ids, cluster=DBSCAN(2, min_samples=10, n_jobs=-1).fit_predict(points))


def _first_two_are_equal(results: dict[str, pa.Table]) -> str:
    first, second, *_ = (result.sort_by("id") for result in results.values())
    assert first == second, "the labels differ"
    return f"the first two are identical; {agreement(results, 0.999)}"


CONTESTS = [
    Contest(
        "update",
        "W4 with 0.1% more rows in one area: a whole saved result, updated or made anew",
        partial(data.blobs, 10_000_000, 2),
        [
            Contender("update", partial(after_growth, updating=True), once=True),
            Contender("a full run", partial(after_growth, updating=False), 1 / 2, once=True),
        ],
        _first_two_are_equal,
    ),
    Contest(
        "macro",
        "W1 by the SQL macro",
        partial(data.blobs, 1_000_000, 2),
        [
            Contender("the macro", macro),
            Contender(OURS, partial(run_ours, "dbscan", eps=2, min_pts=10)),
            Contender(SKLEARN, sklearn_dbscan, 1 / 3, once=True),
        ],
        _first_two_are_equal,
    ),
]
