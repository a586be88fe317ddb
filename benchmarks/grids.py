"""STING beside one GROUP BY, and CLIQUE beside itself on fewer rows and beside pyclustering."""

import time
from functools import partial

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, fetch_points, run_ours, store

LEVELS, MIN_DENSITY = 8, 10
XY = {"columns": ["x0", "x1"]}
_clique = partial(run_ours, "clique", density=0.03, min_dims=2, maximal=True)


def priced(rows: int) -> pa.Table:
    return data.blobs(rows, 2).append_column(
        "price", [np.random.default_rng(1).lognormal(12, 0.5, rows)]
    )


def regions(connection: Connection) -> None:
    with sc.connect(connection) as db:
        grid = sc.sting_grid(
            db.points("points", id="id", **XY), levels=LEVELS, attributes=["price"]
        )
        grid.regions(density=(MIN_DENSITY, None)).save("result")


def group_by(connection: Connection) -> dict[str, float]:
    """The bottom level's plain statistics. Finding the ranges is not timed."""
    cells = 2 ** (LEVELS - 1)
    [ends] = connection.execute("SELECT min(x0), max(x0), min(x1), max(x1) FROM points").fetchall()
    c0, c1 = (
        f"least(floor((x{i} - {low!r}) * {cells} / {high - low!r}), {cells - 1})::INT"
        for i, (low, high) in enumerate((ends[:2], ends[2:]))
    )
    area = (ends[1] - ends[0]) * (ends[3] - ends[2]) / cells**2
    start = time.perf_counter()
    connection.execute(f"""
        CREATE TABLE result AS
        SELECT {c0} AS c0, {c1} AS c1, count(*) AS rows, count(*) / {area!r}::DOUBLE AS density,
               avg(price), stddev_pop(price), min(price), max(price)
        FROM points GROUP BY ALL""")
    return {"seconds": time.perf_counter() - start}


def _same_dense_rows(results: dict[str, pa.Table]) -> str:
    cells = results["one GROUP BY"].to_pandas()
    dense, ours = cells["rows"][cells["density"] >= MIN_DENSITY].sum(), results[OURS].to_pandas()
    found = ours["rows"].sum() if "rows" in ours else (ours["cluster"] >= 0).sum()
    assert found == dense, f"{found:,} rows in regions, but {dense:,} in dense cells"
    return f"{dense:,} rows in dense cells"


def pyclustering(connection: Connection) -> None:
    """It counts every cell of the full space, and searches no subspace."""
    from pyclustering.cluster.clique import clique

    ids, points = fetch_points(connection)
    model = clique(points.tolist(), 10, int(0.03 * len(points)), ccore=False).process()
    cluster = np.full(len(ids), -1)
    for number, members in enumerate(model.get_clusters()):
        cluster[members] = number
    store(connection, id=ids, cluster=cluster)


def _finds_the_planted(results: dict[str, pa.Table]) -> str:
    cluster = results[OURS]["cluster"].to_numpy()
    shares = np.bincount(cluster[cluster >= 0]) / len(cluster)
    assert len(shares) == 3 and (abs(shares - 0.1) < 0.005).all(), f"clusters of {shares}"
    return "three clusters, each of a tenth of the rows"


def _same_rows(results: dict[str, pa.Table]) -> str:
    ours, theirs = (r.sort_by("id")["cluster"].to_numpy() >= 0 for r in results.values())
    assert ours.any() and (ours == theirs).all(), "other rows are in clusters"
    return f"the same {ours.sum():,} rows in clusters"


def one_cube(rows: int, columns: int) -> pa.Table:
    points = np.random.default_rng(0).uniform(0, 100, (rows, columns))
    points[: rows // 10] = 52 + points[: rows // 10] / 20
    return data.as_table(points)


CONTESTS = [
    Contest(
        "sting",
        "STING, 10,000,000 rows, 8 levels, one attribute: the grid and its dense regions",
        partial(priced, 10_000_000),
        [Contender(OURS, regions), Contender("one GROUP BY", group_by, 3)],
        _same_dense_rows,
    ),
    Contest(
        "sting-labels",
        "The same, with a label saved for each row",
        partial(priced, 10_000_000),
        [
            Contender(
                OURS,
                partial(
                    run_ours,
                    "sting",
                    points=XY,
                    levels=LEVELS,
                    attributes=["price"],
                    min_density=MIN_DENSITY,
                ),
            ),
            Contender("one GROUP BY", group_by),
        ],
        _same_dense_rows,
    ),
    Contest(
        "clique",
        "CLIQUE, 1,000,000 rows of 20 columns, 10 intervals, density 0.03",
        partial(data.planted, 1_000_000),
        [
            Contender(OURS, _clique),
            Contender("250,000 rows", _clique, 4 * 1.2, data=partial(data.planted, 250_000)),
        ],
        _finds_the_planted,
    ),
    Contest(
        "clique-peer",
        "CLIQUE, 20,000 rows of 3 columns, 10 intervals, density 0.03",
        partial(one_cube, 20_000, 3),
        [
            Contender(OURS, partial(run_ours, "clique", density=0.03, min_dims=3)),
            Contender("pyclustering", pyclustering, once=True),
        ],
        _same_rows,
    ),
]
