"""Rows of a snapshot as arrays, for the searches that compiled code does better than SQL."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side

Array = np.ndarray[Any, Any]
# How many coordinates one batch from the engine holds.
_VALUES_IN_A_BATCH = 1 << 22


@dataclass(frozen=True)
class Positions:
    rid: Array
    g: Array
    # Mapped from a temporary file, so that the system can page them out.
    coordinates: Array


def fetch_positions(work: Workspace, snapshot: Snapshot, side: Side) -> Positions:
    is_vector = not snapshot.metric.is_geometric
    columns = snapshot.measured if is_vector else snapshot.axes
    width = snapshot.roles.dimensions if is_vector else len(columns)
    with tempfile.TemporaryFile() as file:
        coordinates = np.memmap(file, np.float64, "w+", shape=(max(side.count, 1), width))
    rid, g = np.empty((2, side.count), np.int64)
    select, done = f"SELECT rid, g, {', '.join(columns)} FROM ({side.rows}) AS side", 0
    for batch in work.batches("positions", select, max(_VALUES_IN_A_BATCH // width, 1)):
        rows = slice(done, done + batch.num_rows)
        rid[rows], g[rows] = (column.to_numpy() for column in batch.columns[:2])
        if is_vector:
            coordinates[rows] = batch.column(2).flatten().to_numpy().reshape(-1, width)
        else:
            coordinates[rows] = np.column_stack([c.to_numpy() for c in batch.columns[2:]])
        done = rows.stop
    return Positions(rid[:done], g[:done], np.asarray(coordinates[:done]))
