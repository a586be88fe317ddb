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
    # Unless fetched by column, mapped from a temporary file that the system can page out.
    coordinates: Array


def fetch_positions(
    work: Workspace,
    snapshot: Snapshot,
    side: Side,
    columns: Sequence[str] = (),
    *,
    ordered: bool = False,
    by_column: bool = False,
) -> Positions:
    """The axes, a vector's elements, or else `columns`. `ordered` is by group and then `rid`.

    `by_column` is for a k-d tree, which takes them in memory and a column at a time.
    """
    is_vector = not snapshot.metric.is_geometric
    columns = columns or (snapshot.measured if is_vector else snapshot.axes)
    width = snapshot.roles.dimensions if is_vector else len(columns)
    if by_column:
        coordinates = np.empty((width, side.count)).T
    else:
        with tempfile.TemporaryFile() as file:
            coordinates = np.memmap(file, np.float64, "w+", shape=(max(side.count, 1), width))
    rid, g = np.empty((2, side.count), np.int64)
    select = work.render("neighbours/positions", side=side, columns=columns, ordered=ordered)
    done = 0
    for batch in work.points("positions", select, max(_VALUES_IN_A_BATCH // width, 1)):
        rows = slice(done, done + batch.num_rows)
        rid[rows], g[rows], *values = (
            (column.flatten() if is_vector and place > 1 else column).to_numpy()
            for place, column in enumerate(batch.columns)
        )
        if is_vector:
            coordinates[rows] = values[0].reshape(-1, width)
        elif by_column:
            for axis, column in enumerate(values):
                coordinates[rows, axis] = column
        else:
            coordinates[rows] = np.column_stack(values)
        done = rows.stop
    return Positions(rid[:done], g[:done], np.asarray(coordinates[:done]))
