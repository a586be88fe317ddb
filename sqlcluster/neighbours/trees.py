"""Nearest neighbours in few dimensions, from SciPy's k-d tree."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.positions import Array, Positions

MOST_DIMENSIONS = 12
# The tree may take this much memory, or half of memory_limit.
MOST_BYTES = 2_000_000_000
_NEIGHBOURS_IN_A_BATCH = 1 << 21


def suits_tree(work: Workspace, snapshot: Snapshot, left: Side, right: Side) -> bool:
    if not (work.engine.is_in_process and snapshot.metric.is_geometric):
        return False
    limit, axes = work.engine.settings.memory_bytes, snapshot.axes
    needed = (left.count + right.count) * (32 + 16 * len(axes))
    widest = max(snapshot.ranges[axis][1] - snapshot.ranges[axis][0] for axis in axes)
    # The tree's powers of distances must neither overflow nor vanish.
    modest = snapshot.metric.shortest**0.3 < widest < snapshot.metric.longest**0.3
    return len(axes) <= MOST_DIMENSIONS and modest and needed < (limit / 2 if limit else MOST_BYTES)


def _in_batches(rows: Array, most: int) -> Iterator[Array]:
    """They grow while each takes well under a second, so that an abandoned one soon ends."""
    start, size = 0, min(most, 4096)
    while start < len(rows):
        began = time.perf_counter()
        yield rows[start : (start := start + size)]
        growth = min(0.3 / (time.perf_counter() - began + 1e-9), 4)
        size = min(max(int(size * growth), 16), most)


def nearest_by_tree(
    left: Positions,
    right: Positions,
    count: int,
    exponent: float,
    threads: int | None,
    last_only: bool,
) -> Iterator[tuple[Array, Array, Array]]:
    """Rids of left and right rows, and the place of the right one from 0.

    Where distances come too close for rounding to tell apart, all candidates get the place -1.
    """
    from scipy.spatial import cKDTree

    ends = [f(side.coordinates, axis=0) for side in (left, right) for f in (np.min, np.max)]
    diameter = float(np.ptp(ends, axis=0).sum()) + 1e-30
    # Differences are exact to their own size, but places on the globe only to the Earth's.
    rounding = float(np.abs(ends).max()) * 1e-14
    grouped = left.g.any() or right.g.any()

    def apart(side: Positions) -> Array:
        return (
            np.column_stack([side.coordinates, side.g * 4 * diameter])
            if grouped
            else side.coordinates
        )

    tree = aside(cKDTree, apart(right), balanced_tree=False)
    probes, options = apart(left), {"p": exponent, "workers": threads or -1}
    # Neighbouring queries walk the same branches.
    order = (tree if left is right else aside(cKDTree, probes, 256, balanced_tree=False)).indices
    for rows in _in_batches(order, max(_NEIGHBOURS_IN_A_BATCH // count, 1)):
        # SciPy's own threads would outlive an interruption, and write to arrays that are gone.
        distances, found = aside(
            tree.query, probes[rows], count + 1, distance_upper_bound=2 * diameter, **options
        )
        margins = distances[:, :-1] * (1 + 1e-9) + rounding
        close = np.isfinite(distances[:, 1:]) & (distances[:, 1:] <= margins)
        tied = close[:, -2 if last_only else 0 :].any(axis=1)
        wanted = np.arange(count) >= (count - 1 if last_only else 0)
        i, place = np.nonzero(np.isfinite(margins) & ~tied[:, None] & wanted)
        yield left.rid[rows[i]], right.rid[found[i, place]], place
        if tied.any():
            radii = np.minimum(margins[tied, -1], 2 * diameter)
            balls = aside(tree.query_ball_point, probes[rows[tied]], radii, **options)
            others = right.rid[np.concatenate(balls).astype(np.int64)]
            ones = np.repeat(left.rid[rows[tied]], [len(ball) for ball in balls])
            yield ones, others, np.full(len(ones), -1)
