"""Many dimensions, the kNN join, and reading a large CSV file."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data, density
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, SKLEARN
from sqlcluster.faces import state_of
from sqlcluster.inputs.roles import open_source


def sklearn_cosine(connection: Connection, eps: float, min_pts: int) -> None:
    from sklearn.cluster import DBSCAN

    table = pa.table(connection.sql("FROM points"))
    vectors = table["v"].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
    model = DBSCAN(eps=eps, min_samples=min_pts, metric="cosine", n_jobs=-1).fit(vectors)
    core = np.zeros(len(table), bool)
    core[model.core_sample_indices_] = True
    density.store(connection, id=table["id"], cluster=model.labels_, core=core)


def _nearly_the_same(results: dict[str, pa.Table]) -> str:
    """scikit-learn measures in the column's single precision, so pairs at eps may differ."""
    (cluster, core), (theirs, their_core) = map(density.clusters_and_core, results.values())
    differing, both = int((core != their_core).sum()), core & their_core
    assert differing <= len(core) / 10_000, f"{differing} core points differ"
    assert density.same_partition(cluster[both], theirs[both]), "clusters differ"
    return f"{cluster.max() + 1} clusters, {core.sum():,} core, as {SKLEARN} but for {differing}"


def our_knn(connection: Connection, k: int) -> None:
    with sc.connect(connection) as db:
        sc.knn_join(db.points("points", id="id"), k=k).save("result")


def scipy_knn(connection: Connection, k: int) -> None:
    from scipy.spatial import cKDTree

    ids, points = density.fetch_points(connection)
    distance, found = (
        array[:, 1:].ravel() for array in cKDTree(points).query(points, k + 1, workers=-1)
    )
    rank = np.tile(np.arange(1, k + 1, dtype=np.int32), len(ids))
    density.store(connection, a=np.repeat(ids, k), b=ids[found], distance=distance, rank=rank)


def _same_neighbours(results: dict[str, pa.Table]) -> str:
    ours, theirs = (
        t.sort_by([("a", "ascending"), ("rank", "ascending")]) for t in results.values()
    )
    assert ours["b"].equals(theirs["b"]), "neighbours differ"
    assert np.allclose(ours["distance"], theirs["distance"], rtol=1e-12, atol=0), "distances differ"
    return f"the same {len(ours):,} pairs"


def _from_csv(
    read: Callable[[Connection, Path], float], connection: Connection
) -> dict[str, float]:
    """Each reads the file into a temporary table, which is then copied for the comparison."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        connection.execute(f"COPY points TO '{path}'")
        return {"seconds": read(connection, path)}


def our_csv(connection: Connection, path: Path) -> float:
    with sc.connect(connection) as db:
        start = time.perf_counter()
        rows = open_source(state_of(db).workspace(), state_of(db.points(path, id="id")))
        seconds = time.perf_counter() - start
        names = ", ".join(f'"{column.name}"' for column in rows.columns)
        connection.execute(f"CREATE TABLE result AS SELECT {names} FROM ({rows.select})")
    return seconds


def duckdb_csv(connection: Connection, path: Path) -> float:
    start = time.perf_counter()
    connection.execute(f"CREATE TEMP TABLE loaded AS FROM '{path}'")
    seconds = time.perf_counter() - start
    connection.execute("CREATE TABLE result AS FROM loaded; DROP TABLE loaded")
    return seconds


def _same_rows(results: dict[str, pa.Table]) -> str:
    ours, theirs = results.values()
    assert ours.equals(theirs), "the rows differ"
    return "the same rows"


WIDE, COSINE = {"eps": 20, "min_pts": 10}, {"eps": 0.18, "min_pts": 10}

CONTESTS = [
    Contest(
        "wide",
        "DBSCAN, 200,000 rows, 8 columns, eps 20, min_pts 10",
        partial(data.blobs, 200_000, 8),
        [
            Contender(OURS, partial(density.ours, **WIDE)),
            Contender(SKLEARN, partial(density.sklearn, **WIDE), target=0.5, once=True),
        ],
        density.same_clustering,
    ),
    Contest(
        "cosine",
        "DBSCAN, 100,000 vectors of 384 dimensions, cosine, eps 0.18, min_pts 10",
        partial(data.embeddings, 100_000, 384),
        [
            Contender(OURS, partial(density.ours, metric="cosine", **COSINE), once=True),
            Contender(SKLEARN, partial(sklearn_cosine, **COSINE), target=1, once=True),
        ],
        _nearly_the_same,
        by_default=False,
    ),
    Contest(
        "knn",
        "the 10 nearest neighbours of each of W1's points",
        partial(data.blobs, 1_000_000, 2),
        [
            Contender(OURS, partial(our_knn, k=10)),
            Contender("SciPy cKDTree", partial(scipy_knn, k=10), target=3),
        ],
        _same_neighbours,
    ),
    *(
        Contest(
            name,
            f"reading a clean CSV file of {what}",
            rows,
            [
                Contender(OURS, partial(_from_csv, our_csv)),
                Contender("DuckDB", partial(_from_csv, duckdb_csv), target=1.5),
            ],
            _same_rows,
        )
        for name, what, rows in (
            ("csv", "5,000,000 rows and 3 columns", partial(data.blobs, 5_000_000, 2)),
            ("csv-places", "1.4 million places and 6 columns", data.city_rows),
        )
    ),
]
