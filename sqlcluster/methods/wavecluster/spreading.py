"""How many cells the transform would fill, since its filter spreads each one along every axis."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_room, room
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot

FOLDER = "methods/wavecluster/"
SAMPLE_CELLS = 400


def refuse_too_many_cells(
    work: Workspace,
    snapshot: Snapshot,
    counted: Relation,
    intervals: int,
    levels: int,
    taps: Collection[int],
) -> None:
    axes = snapshot.roles.dimensions
    # A pass groups into one hash table while it reads another. A cell has a slot for each tap.
    size = 2 * (16 + 8 * axes + 16 * len(taps))
    most, fullest = room(work, snapshot.rows) / size, 0.0
    for level in range(1, levels + 1):
        # Cell j of this level draws on the counted cells from `width` j + `low` to that + `high`.
        width = 2**level
        low, high = min(taps) * (width - 1), max(taps) * (width - 1)
        from_each = counted.rows * ((high - low) // width + 1) ** axes
        in_grid = snapshot.group_count * ((intervals + high - low) // width + 1) ** axes
        if min(from_each, in_grid) > most:
            fullest = max(fullest, _filled(work, counted, axes, width, low, high))
    found = f"The filter would spread {counted.rows:,} cells over about {fullest:.1e}. They"
    cure = "Use fewer intervals, levels or columns, use the haar wavelet"
    require_room(work, found, fullest * size, snapshot.rows, cure)


def _filled(
    work: Workspace, counted: Relation, axes: int, width: int, low: int, high: int
) -> float:
    """The size of a union (Karp and Luby 1983): a cell that n others reach counts 1/n for each."""
    g, *columns = work.columns(
        FOLDER + "some_cells", counted=counted, axes=range(axes), sample=SAMPLE_CELLS
    )
    cells = np.array(columns, np.int64)
    first, last = -((high - cells) // width), (cells - low) // width
    reached: Array = np.random.default_rng(0).integers(first, last + 1) * width
    boxes = {"probe": np.arange(len(g)), "g": g}
    for axis, corner in enumerate(reached):
        boxes |= {f"lo{axis}": corner + low, f"hi{axis}": corner + high}
    with work.scratch():
        probes = work.upload("probes", pa.table(boxes))
        [sources] = work.columns(
            FOLDER + "sources", counted=counted, probes=probes, axes=range(axes)
        )
    return float(counted.rows * ((last - first + 1).prod(axis=0) / sources).mean())
