"""DBSCAN of a billion rows in a DuckDB file: its time, memory and disk.

The rows are W1's blobs, and eps shrinks as they grow, so that a point keeps its neighbours.
"""

import argparse
import contextlib
import resource
import tempfile
import threading
import time
from pathlib import Path

import duckdb
import numpy as np

import sqlcluster as sc
from benchmarks.harness import in_fresh_process
from sqlcluster.faces import state_of

MIN_PTS = 50


def generate(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    (x, y), deviations = random.uniform(0, 1000, (40, 2)).T, random.uniform(4, 14, 40)
    u, v, blob = (f"(hash(id + {salt * rows}) >> 11) / 2 ** 53" for salt in range(3))
    with duckdb.connect(path, config={"memory_limit": "4GB"}) as connection:
        connection.execute(
            f"""SET enable_progress_bar = false;
            CREATE TABLE points AS
            SELECT id, if(blob > 40, 1000 * u, x + radius * cos(2 * pi() * v)) AS x0,
                       if(blob > 40, 1000 * v, y + radius * sin(2 * pi() * v)) AS x1
            FROM (
                SELECT *, ({x.tolist()}::DOUBLE[])[blob] AS x, ({y.tolist()}::DOUBLE[])[blob] AS y,
                       ({deviations.tolist()}::DOUBLE[])[blob] * sqrt(-2 * ln(1 - u)) AS radius
                FROM (
                    SELECT id, {u} AS u, {v} AS v, 1 + floor({blob} * 40 / 0.95)::INT AS blob
                    FROM range({rows}) AS numbers (id)
                )
            )"""
        )


def _bytes_in(folder: Path) -> int:
    total = 0
    for file in folder.rglob("*"):
        with contextlib.suppress(OSError):  # Spill files come and go.
            total += file.stat().st_blocks * 512
    return total


def run(path: Path, eps: float, memory_limit: str) -> str:
    sizes, is_done = [_bytes_in(path.parent)], threading.Event()

    def watch() -> None:
        while not is_done.wait(1):
            sizes.append(_bytes_in(path.parent))

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    with sc.connect(path, memory_limit=memory_limit) as db:
        found = sc.dbscan(db.points("points", id="id"), eps=eps, min_pts=MIN_PTS)
        clustered = time.perf_counter()
        found.labels.save("result", replace=True)
    end, memory = time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    is_done.set()
    slowest = sorted(state_of(found).work.statements, key=lambda one: -one.seconds)[:8]
    return (
        f"{end - start:.0f} s, of which saving {end - clustered:.0f} s; {memory / 1e9:.1f} GB of "
        f"memory; {(max(sizes) - sizes[0]) / 1e9:.1f} GB of disk beside the table's "
        f"{sizes[0] / 1e9:.1f} GB; {found.n_clusters:,} clusters\n"
        + "\n".join(f"  {one.seconds:6.0f} s  {one.step}, {one.rows:,} rows" for one in slowest)
    )


def check(path: Path, rows: int, eps: float) -> str:
    """Roles in a strip across a blob's edge, against SciPy's count of neighbours."""
    from scipy.spatial import cKDTree

    x, y = np.random.default_rng(0).uniform(0, 1000, 2)
    with duckdb.connect(path, read_only=True, config={"memory_limit": "4GB"}) as connection:
        connection.execute("SET enable_progress_bar = false")
        [counts] = connection.execute("SELECT count(*), sum(id) FROM result").fetchall()
        strip = connection.execute(
            f"""SELECT x0, x1, role FROM points JOIN result USING (id)
                WHERE x0 BETWEEN {x + 10} AND {x + 80} AND abs(x1 - {y}) < {4 * eps}"""
        ).df()
    assert counts == (rows, rows * (rows - 1) // 2), "rows were lost or repeated"
    points = strip[["x0", "x1"]].to_numpy()
    is_core = cKDTree(points).query(points, [MIN_PTS])[0][:, 0] <= eps
    is_near = cKDTree(points[is_core]).query(points)[0] <= eps
    role = np.where(is_core, "core", np.where(is_near, "border", "noise"))
    inside = (np.abs(points - [x + 45, y]) < [35 - 2 * eps, 2 * eps]).all(axis=1)
    assert (role == strip["role"])[inside].all(), "roles differ from SciPy's"
    return f"one label a row; as SciPy in a strip: {strip['role'][inside].value_counts().to_dict()}"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.billion", description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000_000)
    parser.add_argument("--memory-limit", default="8GB")
    parser.add_argument("--folder", type=Path, help="keeps the table there for the next run")
    arguments = parser.parse_args()
    eps = (100_000_000 / arguments.rows) ** 0.5
    with tempfile.TemporaryDirectory() as temporary:
        path = (arguments.folder or Path(temporary)) / f"{arguments.rows}.duckdb"
        if not path.exists():
            in_fresh_process(generate, path, arguments.rows)
        print(f"{arguments.rows:,} rows, eps {eps:.3g}, min_pts {MIN_PTS}", flush=True)
        print(in_fresh_process(run, path, eps, arguments.memory_limit), flush=True)
        print("checked:", in_fresh_process(check, path, arguments.rows, eps))


if __name__ == "__main__":
    main()
