"""The mean vector of each cluster, and how far a row lies from it."""

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.means import means_of_elements
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.vectors import as_directions, as_lists, fetch_vectors

FOLDER = "results/"


def vector_means(
    work: Workspace, snapshot: Snapshot, rows: str, key: str
) -> tuple[Relation, Array]:
    """A table of `key`, `total_weight`, the mean `v0`, and that of the measured vectors as `mean`.

    Those also come as a matrix, in the order of the keys.
    """
    width, is_angular = snapshot.roles.dimensions, snapshot.metric.is_angular
    is_near = work.engine.is_in_process or work.fetched >= snapshot.rows - snapshot.skipped
    if is_near and work.execution != "sql":
        keyed = work.render(FOLDER + "vectors_by_key", rows=rows, key=key)
        vectors = fetch_vectors(work, snapshot, keyed, as_given=True)
        keys, places = np.unique(vectors.g, return_inverse=True)
        given, weight, _ = vectors.means(places, len(keys))
        measured = as_directions(vectors).means(places, len(keys))[0] if is_angular else given
    else:
        columns = dict.fromkeys(["v0", snapshot.measured[0]])
        cells = [means_of_elements(work, rows, key, column, width) for column in columns]
        given, measured = (cells[i]["e"].to_numpy().reshape(-1, width) for i in (0, -1))
        keys = cells[0]["g"].to_numpy()[::width] // width
        weight = cells[0]["total_weight"].to_numpy()[::width].copy()
    means = {"v0": as_lists(given), "mean": as_lists(measured)}
    lengths = {"length": np.linalg.norm(measured, axis=1)}
    table = pa.table({key: keys, "total_weight": weight, **means, **lengths})
    return work.upload("centres", table), measured


def to_mean(work: Workspace, snapshot: Snapshot) -> str:
    """SQL for the distance from the row `p` to the row `c` of that table."""
    sql = work.engine.dialect.sql
    if not snapshot.metric.is_angular:
        return str(sql.vector_distance("p.v0", "c.mean"))
    row, length = (
        ("p.v0", f" * {sql.vector_length('p.v0')}")
        if snapshot.roles.values[0].is_single
        else ("p.u0", "")
    )
    cosine = f"{sql.vector_dot(row, 'c.mean')} / nullif(c.length{length}, 0)"
    return f"greatest(1 - coalesce({cosine}, 0), 0)"
