"""Runs on PostgreSQL and Spark. Loading the table beforehand is not timed."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import data, density
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import timed
from sqlcluster.faces import state_of


@contextmanager
def postgres_with_points(connection: Connection) -> Iterator[str]:
    """A throwaway server with default settings, from the system's PostgreSQL, and its URL."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")), shutil.which("pg_ctl")]
    if not found[0]:
        raise SystemExit("This needs PostgreSQL and PostGIS: Debian's postgresql-15-postgis-3.")
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def pg_ctl(*arguments: str) -> None:
            command = [str(found[0]), "--silent", "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        pg_ctl("initdb", "-o", "--username postgres --auth trust")
        pg_ctl("start", "-l", f"{folder}/log", "-o", f"-h '' -k {folder}")
        try:
            url = f"postgresql://postgres@/postgres?host={folder}"
            with sc.connect(url) as db:
                loading = (
                    state_of(db).workspace().upload("points", connection.sql("FROM points").arrow())
                )
                db.query(f"SELECT * FROM {loading}").save("points")
            yield url
        finally:
            pg_ctl("stop", "--mode", "immediate")


def _keep_result(connection: Connection, db: sc.Database) -> None:
    density.store(connection, **db.query("SELECT * FROM result").df())


def _timed_dbscan(db: sc.Database, eps: float, min_pts: int) -> dict[str, Any]:
    start = time.perf_counter()
    with sc.dbscan(db.points("points", id="id"), eps=eps, min_pts=min_pts) as found:
        found.labels.save("result")
    seconds, statements = time.perf_counter() - start, state_of(found).work.statements
    fetched = sum(s.rows or 0 for s in statements if not s.step.startswith("_sqlcluster"))
    return {"seconds": seconds, "statements": len(statements) + 1, "rows to Python": fetched}


def on_postgres(connection: Connection, **call: Any) -> dict[str, Any]:
    with postgres_with_points(connection) as url, sc.connect(url) as db:
        figures = _timed_dbscan(db, **call)
        _keep_result(connection, db)
    return figures


def hdbscan_on_postgres(connection: Connection, **call: Any) -> dict[str, Any]:
    with postgres_with_points(connection) as url, sc.connect(url) as db:
        points = db.points("points", id="id", metric="haversine")
        sc.hdbscan(points, **call | {"execution": "auto"}).close()  # The warm-up.
        _, figures = timed(lambda: sc.hdbscan(points, **call).labels.save("result"))
        _keep_result(connection, db)
    return figures


def postgis(connection: Connection, eps: float, min_pts: int) -> dict[str, Any]:
    import psycopg

    with postgres_with_points(connection) as url:
        with psycopg.connect(url, autocommit=True) as session:
            session.execute("CREATE EXTENSION postgis; SET work_mem = '128MB'")
            start = time.perf_counter()
            session.execute(
                f"""CREATE TABLE result AS
                    SELECT id, coalesce(ST_ClusterDBSCAN(ST_MakePoint(x0, x1), {eps}, {min_pts})
                                        OVER (), -1) AS cluster
                    FROM points"""
            )
            seconds = time.perf_counter() - start
        with sc.connect(url) as db:
            _keep_result(connection, db)
    return {"seconds": seconds}


def on_spark(connection: Connection, **call: Any) -> dict[str, Any]:
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # Spark keeps its catalog in the working folder.
        try:
            connection.execute("COPY points TO 'points.parquet'")
            with sc.connect("spark:local", memory_limit="6GB") as db:
                db.query(f"SELECT * FROM parquet.`{folder}/points.parquet`").save("points")
                figures = _timed_dbscan(db, **call)
            connection.execute("CREATE TABLE result AS FROM 'spark-warehouse/result/*.parquet'")
        finally:
            os.chdir(home)
    return figures


def same_labels(results: dict[str, pa.Table]) -> str:
    """PostGIS numbers its clusters otherwise."""
    *others, last = (rows.sort_by("id") for name, rows in results.items() if name != "PostGIS")
    assert all(rows[name].equals(last[name]) for rows in others for name in rows.column_names)
    return "every label is the same as on DuckDB"


def _as_postgis_and_duckdb(results: dict[str, pa.Table]) -> str:
    cluster, core = density.clusters_and_core(results[density.OURS])
    theirs = results["PostGIS"].sort_by("id")["cluster"].to_numpy()
    assert np.array_equal(cluster < 0, theirs < 0), "noise differs from PostGIS's"
    assert density.same_partition(cluster[core], theirs[core]), "clusters differ from PostGIS's"
    return f"noise and clusters as PostGIS; {same_labels(results)}"


W1, W4 = {"eps": 2, "min_pts": 10}, {"eps": 4, "min_pts": 20}

CONTESTS = [
    Contest(
        "postgres",
        "W1 on PostgreSQL; memory is the Python process's",
        partial(data.blobs, 1_000_000, 2),
        [
            Contender(density.OURS, partial(on_postgres, **W1), warms_up=False),
            Contender("PostGIS", partial(postgis, **W1), target=0.5, warms_up=False),
            Contender("on DuckDB", partial(density.ours, **W1)),
        ],
        _as_postgis_and_duckdb,
        by_default=False,
    ),
    Contest(
        "spark",
        "W4 on spark:local; memory is the Python process's",
        partial(data.blobs, 10_000_000, 2),
        [
            Contender(density.OURS, partial(on_spark, **W4), once=True, warms_up=False),
            Contender("on DuckDB", partial(density.ours, **W4), once=True),
        ],
        same_labels,
        on_disk=True,
        by_default=False,
    ),
]
