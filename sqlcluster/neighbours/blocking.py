"""What the eps-join in SQL is blocked on: a grid, or in many columns leaves."""

from typing import NamedTuple

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.leaves import can_have_leaves
from sqlcluster.neighbours.neighbourhood import Neighbourhood

FOLDER = "neighbours/blocking/"
BLOCK_SAMPLE, GAP_SAMPLE = 30_000, 2000
# Up to this many pairs for a row, or in all, leaves do not repay their making.
PAIRS_FOR_A_ROW, FEW_PAIRS = 1000, 4_000_000


class Blocking(NamedTuple):
    near: Neighbourhood
    by_leaves: bool


def typical_block(work: Workspace, side: Side, near: Neighbourhood) -> float:
    stride = 1 << (side.count // BLOCK_SAMPLE).bit_length()
    [(rows,)] = work.fetch(FOLDER + "typical_block", rows=side.rows, near=near, stride=stride)
    return float(rows)


def blocking_of(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, eps: float, time_eps: float | None
) -> Blocking:
    """Leaves are for more columns than a grid has, unless its own already set the rows apart."""

    def is_crowded(near: Neighbourhood) -> bool:
        pairs = typical_block(work, right, near) * len(near.blocks.steps)
        return pairs > PAIRS_FOR_A_ROW and left.count * pairs > FEW_PAIRS

    near = Neighbourhood(work.engine.dialect, snapshot, eps, time_eps)
    is_wide = near.has_unblocked_axes and can_have_leaves(snapshot) and not snapshot.chart
    if not (is_wide and left.count * right.count > FEW_PAIRS and is_crowded(near)):
        return Blocking(near, by_leaves=False)
    if discrete := _discrete_axes(work, snapshot, near.ball.reach * (1 + 1e-9)):
        near = Neighbourhood(work.engine.dialect, snapshot, eps, time_eps, discrete)
        if not (near.has_unblocked_axes and is_crowded(near)):
            return Blocking(near, by_leaves=False)
    return Blocking(near, by_leaves=not snapshot.roles.time)


def _discrete_axes(work: Workspace, snapshot: Snapshot, reach: float) -> dict[str, float]:
    """Such as flags and ratings, with their least gaps. A few rows rule out most other axes."""
    gaps = dict.fromkeys(snapshot.axes, 0.0)
    for rows in (f"{snapshot.usable_rows} LIMIT {GAP_SAMPLE}", snapshot.usable_rows):
        found = work.fetch(FOLDER + "least_gaps", rows=rows, axes=gaps) if gaps else []
        gaps = {axis: gap or 2 * reach for axis, gap in sorted(found) if gap is None or gap > reach}
    # The grid needs one axis to step along.
    return dict(list(gaps.items())[: len(snapshot.axes) - 1])
