"""Rows of a snapshot as arrays, for the searches that compiled code does better than SQL."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side

# How many coordinates one batch from the engine holds.
_VALUES_IN_A_BATCH = 1 << 22


@dataclass(frozen=True)
class Positions:
    rid: Array
    g: Array
    # Mapped from a temporary file, so that the system can page them out.
    coordinates: Array


def fetch_positions(
    work: Workspace,
    snapshot: Snapshot,
    side: Side,
    columns: Sequence[str] = (),
    *,
    ordered: bool = False,
) -> Positions:
    """The axes, a vector's elements, or else `columns`. `ordered` is by group and then `rid`."""
    is_vector = not snapshot.metric.is_geometric
    columns = columns or (snapshot.measured if is_vector else snapshot.axes)
    width = snapshot.roles.dimensions if is_vector else len(columns)
    with tempfile.TemporaryFile() as file:
        coordinates = np.memmap(file, np.float64, "w+", shape=(max(side.count, 1), width))
    rid, g = np.empty((2, side.count), np.int64)
    select = work.render("neighbours/positions", side=side, columns=columns, ordered=ordered)
    done = 0
    for batch in work.points("positions", select, max(_VALUES_IN_A_BATCH // width, 1)):
        rows = slice(done, done + batch.num_rows)
        rid[rows], g[rows] = (column.to_numpy() for column in batch.columns[:2])
        if is_vector:
            coordinates[rows] = batch.column(2).flatten().to_numpy().reshape(-1, width)
        else:
            coordinates[rows] = np.column_stack([c.to_numpy() for c in batch.columns[2:]])
        done = rows.stop
    return Positions(rid[:done], g[:done], np.asarray(coordinates[:done]))
