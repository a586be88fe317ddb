"""The joins in the driver. Compiled code proposes pairs, and SQL decides every close call."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import fits, require_memory
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics.general import Vector
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours import kdtree_search
from sqlcluster.neighbours.blas import close_by_tiles, nearest_by_tiles
from sqlcluster.neighbours.kdtree_search import Search
from sqlcluster.neighbours.lower_bounds import close_by_bounds, projection_for
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.positions import Positions, fetch_positions

# With more Euclidean columns, a k-d tree prunes less than matrix products gain. With more than
# the fewer, those still beat SQL, where the rows are too many for a tree in memory.
MOST_TREE_COLUMNS, FEWEST_TILE_COLUMNS = 32, 13
# Rids of left and right rows, and what is known of each pair.
Found = Iterator[tuple[Array, Array, Array]]


def tree_bytes(snapshot: Snapshot, rows: int) -> int:
    return rows * (64 + 20 * len(snapshot.axes))


def welcome_vectors(work: Workspace, snapshot: Snapshot) -> None:
    """A server takes far longer to join vectors than to send them."""
    size = 4 * snapshot.rows * snapshot.roles.dimensions
    work.takes_rows |= isinstance(snapshot.metric, Vector) and fits(work, size)


def takes_tiles(work: Workspace, snapshot: Snapshot) -> bool:
    columns, metric = snapshot.roles.dimensions, snapshot.metric
    is_short = not fits(work, tree_bytes(snapshot, snapshot.rows))
    is_wide = columns > MOST_TREE_COLUMNS or (is_short and columns >= FEWEST_TILE_COLUMNS)
    return metric.exponent == 2 and (is_wide or not metric.is_geometric)


def obstacle_to_driver(work: Workspace, snapshot: Snapshot) -> str:
    metric, by_tiles = snapshot.metric, takes_tiles(work, snapshot)
    if not (metric.is_geometric or by_tiles):
        return f"only SQL measures {metric.name} distance"
    widest = max(
        (high - low for low, high in (snapshot.ranges[a] for a in snapshot.axes)), default=0
    )
    # Powers of distances must neither overflow nor vanish.
    ends = (-1, 1e100) if by_tiles else (metric.shortest**0.3, metric.longest**0.3)
    return (
        ""
        if widest == 0 or ends[0] < widest < ends[1]
        else "the rows' extent is too small or too large"
    )


def bytes_needed(work: Workspace, snapshot: Snapshot, left: Side, right: Side) -> int:
    """Tiles read their coordinates from a file."""
    rows = right.count + left.count * (left is not right)
    return 0 if takes_tiles(work, snapshot) else tree_bytes(snapshot, rows)


def _fetched(work: Workspace, snapshot: Snapshot, left: Side, right: Side) -> list[Positions]:
    needed = bytes_needed(work, snapshot, left, right)
    require_memory(work, "The k-d tree", needed, "set execution to sql")
    fetch = partial(fetch_positions, work, snapshot, by_column=needed > 0)
    first = fetch(left)
    return [first, first if left is right else fetch(right)]


def _uploaded(work: Workspace, found: Found) -> Relation:
    schema = pa.schema({"one": pa.int64(), "other": pa.int64(), "known": pa.int32()})
    batches = (pa.record_batch([a, b, known.astype("i4")], schema=schema) for a, b, known in found)
    return work.upload("candidates", pa.RecordBatchReader.from_batches(schema, batches))


def eps_candidates(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, near: Neighbourhood, once: bool
) -> Relation:
    """`one`, `other` and `known`, which is 1 for sure neighbours in space, and else 0."""
    first, second = _fetched(work, snapshot, left, right)

    def by_tree() -> Found:
        exponent = snapshot.metric.exponent or 2
        search = Search(second.coordinates, second.g, snapshot.group_count, exponent)
        for i, j, norms in search.within(first.coordinates, first.g, near.ball.outer * (1 + 1e-9)):
            kept = i < j if once else slice(None)
            is_sure = norms[kept] < near.ball.inner * (1 - 1e-9)
            yield first.rid[i[kept]], second.rid[j[kept]], is_sure

    if not (len(first.rid) and len(second.rid)):
        return _uploaded(work, iter([]))
    if not takes_tiles(work, snapshot):
        return _uploaded(work, by_tree())
    metric = snapshot.metric
    reach = near.ball.reach if metric.is_geometric else metric.pivot_reach(near.eps)
    if projection := projection_for(first, second, reach):
        threads = work.engine.settings.threads
        return _uploaded(work, close_by_bounds(first, second, projection, reach, once, threads))
    return _uploaded(work, close_by_tiles(first, second, reach, once))


def knn_candidates(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, k: int, last_only: bool
) -> Relation:
    """`one`, `other` and `known`: the neighbour's place from 1, or below 0 where SQL must rank."""
    first, second = _fetched(work, snapshot, left, right)
    # Ask for one more where a row will find itself.
    own = int(np.isin(first.rid[:1] if left is right else first.rid, second.rid).any())
    if not (len(first.rid) and len(second.rid)):
        return _uploaded(work, iter([]))
    if takes_tiles(work, snapshot):
        found = nearest_by_tiles(first, second, k + own)
    else:
        found = _nearest_by_tree(work, snapshot, first, second, k + own, last_only)
    return _uploaded(work, ((a, b, np.where(at < 0, -1, at + 1 - own)) for a, b, at in found))


def _nearest_by_tree(
    work: Workspace,
    snapshot: Snapshot,
    left: Positions,
    right: Positions,
    count: int,
    last_only: bool,
) -> Found:
    """With places from 0. Where rounding could decide one, all of a row's candidates get -1."""
    exponent = snapshot.metric.exponent or 2
    power = 1 if exponent == math.inf else exponent
    search = Search(right.coordinates, right.g, snapshot.group_count, exponent)
    # Differences are exact to their own size, but places on the globe only to the Earth's.
    rounding = max(np.abs(side.coordinates).max() for side in (left, right)) * 1e-14
    # Neighbouring probes walk the same branches.
    order = (search if left is right else Search(left.coordinates, left.g)).tree.order
    wanted = np.arange(count) >= (count - 1 if last_only else 0)
    batches = len(order) * count // kdtree_search.PAIRS_IN_A_BATCH + 1
    for rows in np.array_split(order, min(batches, len(order))):
        probes, g = left.coordinates[rows], left.g[rows]
        norms, found = search.nearest(probes, g, count + 1, work.engine.settings.threads)
        margins = (norms[:, :-1] ** (1 / power) * (1 + 1e-9) + rounding) ** power
        close = np.isfinite(norms[:, 1:]) & (norms[:, 1:] <= margins)
        tied = close[:, -2 if last_only else 0 :].any(axis=1)
        i, place = np.nonzero(np.isfinite(margins) & ~tied[:, None] & wanted)
        yield left.rid[rows[i]], right.rid[found[i, place]], place
        for i, j, _ in search.within(probes[tied], g[tied], margins[tied, -1]):
            yield left.rid[rows[tied]][i], right.rid[j], np.full(len(i), -1)
