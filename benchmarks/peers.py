"""What contenders share: reading the table, storing a result, running R, comparing labels."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks.harness import Connection

OURS, SKLEARN = "sqlcluster", "scikit-learn"


def run_ours(
    method: str,
    connection: Connection,
    points: dict[str, Any] | None = None,
    memory_limit: str | None = None,
    **options: Any,
) -> None:
    with sc.connect(connection, memory_limit=memory_limit) as db:
        getattr(sc, method)(db.points("points", id="id", **points or {}), **options).labels.save(
            "result"
        )


def fetch_points(connection: Connection) -> tuple[np.ndarray, np.ndarray]:
    table = connection.execute("FROM points").fetchnumpy()
    return table["id"], np.column_stack([table[name] for name in table if name[0] == "x"])


def store(connection: Connection, **columns: Any) -> None:
    connection.register("outgoing", pa.table(columns))
    connection.execute("CREATE TABLE result AS FROM outgoing")


def timed(
    call: Callable[..., Any], *arguments: Any, **options: Any
) -> tuple[Any, dict[str, float]]:
    """For a peer that is spared reading and storing the tables."""
    start = time.perf_counter()
    return call(*arguments, **options), {"seconds": time.perf_counter() - start}


def in_r(connection: Connection, package: str, work: str, **columns: str) -> dict[str, float]:
    """Times only `found <- work` on the matrix `x`: R is spared its start and both transfers."""
    ids, points = fetch_points(connection)
    script = f"""
        suppressMessages(library({package}))
        x <- matrix(readBin("in", "double", {points.size}), ncol = {points.shape[1]}, byrow = TRUE)
        cat(system.time(found <- {work})[["elapsed"]])
        writeBin(as.double(c({", ".join(columns.values())})), "out")
    """
    with tempfile.TemporaryDirectory() as folder:
        points.tofile(Path(folder) / "in")
        seconds = subprocess.check_output(["Rscript", "-"], input=script, cwd=folder, text=True)
        answers = np.fromfile(Path(folder) / "out").reshape(len(columns), -1)
    store(connection, id=ids, **dict(zip(columns, answers, strict=True)))
    return {"seconds": float(seconds)}


def agreement(results: dict[str, pa.Table], least: float) -> str:
    from sklearn.metrics import adjusted_rand_score

    ours, *_, theirs = (result.sort_by("id")["cluster"].to_numpy() for result in results.values())
    score = adjusted_rand_score(ours, theirs)
    assert score >= least, f"the labels agree only to ARI {score:.3f}"
    return f"ARI {score:.4f} between {ours.max() + 1:,} and {int(theirs.max()) + 1:,} clusters"
