"""The kNN join for any metric. Candidates come from a tree, tiles, leaves or eps-joins."""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import KNN_JOIN, in_driver
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side, whole
from sqlcluster.neighbours.candidates import (
    bytes_needed,
    knn_candidates,
    obstacle_to_driver,
    welcome_vectors,
)
from sqlcluster.neighbours.eps_join import with_distances
from sqlcluster.neighbours.growing_radius import GrowingRadius, are_many
from sqlcluster.neighbours.inverted_index import nearest_by_index
from sqlcluster.neighbours.leaves import can_have_leaves, leaves_of_both
from sqlcluster.neighbours.neighbourhood import FARTHEST, Neighbourhood
from sqlcluster.neighbours.sparse_vectors import is_sparse, sparse_bytes

FOLDER = "neighbours/knn_join/"
# A centre's number shares a BIGINT with its distance.
MOST_CENTRES = 2**22
# A row's radius comes from this many times k rows. More cost more, but give a tighter one.
ENOUGH = 2


def nearest_neighbours(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    k: int,
    *,
    within: float = math.inf,
    last_only: bool = False,
    by_eps_joins: bool = False,
) -> str:
    """A query of `one`, `other`, `distance` and `place` from 1 to k. Ties go to the smaller id.

    A row is not its own neighbour. `left` is part of `right`, or shares no row with it.
    To save work, rows beyond `within` may be left out, and with `last_only` places before k.
    `by_eps_joins` is for a caller whose own step is an eps-join.
    """
    welcome_vectors(work, snapshot)
    right = _without_surplus_copies(work, snapshot, right, k)
    size = left.count + right.count, bytes_needed(work, snapshot, left, right)
    if is_sparse(snapshot) and not by_eps_joins:
        if in_driver(work, KNN_JOIN, size[0], sparse_bytes(work, snapshot, snapshot.usable_rows)):
            return nearest_by_index(work, snapshot, left, right, k)
        return _by_growing_radius(work, snapshot, left, right, k, within)
    if by_eps_joins or not in_driver(
        work, KNN_JOIN, *size, obstacle=obstacle_to_driver(work, snapshot)
    ):
        has_leaves = can_have_leaves(snapshot) and are_many(left, right)
        search = _by_leaves if has_leaves else _by_growing_radius
        return search(work, snapshot, left, right, k, within)
    candidates = knn_candidates(work, snapshot, left, right, k, last_only)
    placed = with_distances(work, snapshot, f"SELECT * FROM {candidates} WHERE known > 0")
    tied = with_distances(work, snapshot, f"SELECT one, other FROM {candidates} WHERE known < 0")
    return work.render(FOLDER + "placed_or_tied", placed=placed, tied=ranked(work, tied, k))


def _without_surplus_copies(work: Workspace, snapshot: Snapshot, side: Side, k: int) -> Side:
    """Of rows at one place only the first k + 1 can be anybody's neighbours."""
    if side.is_distinct or not snapshot.measured:
        return side
    [(most,)] = work.fetch(FOLDER + "most_copies", rows=side.rows, snapshot=snapshot)
    if most <= k + 1:
        return side
    kept = work.table(FOLDER + "first_copies", rows=side.rows, snapshot=snapshot, copies=k + 1)
    return replace(side, rows=kept.select, count=kept.rows)


def ranked(work: Workspace, pairs: str, k: int) -> str:
    """As `nearest_neighbours`, among these pairs with their distances."""
    return work.render(FOLDER + "ranked", pairs=pairs, k=k)


def _by_leaves(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, k: int, within: float
) -> str:
    work.stage(f"Finding neighbours of {left.count:,} rows")
    leaves, own = leaves_of_both(work, snapshot, left, right)
    dialect = work.engine.dialect
    most = Neighbourhood(dialect, snapshot, min(within, snapshot.metric.longest)).radius
    most = most if within < snapshot.metric.longest else dialect.double(FARTHEST / 1e10)
    with work.scratch() as keep:
        near = leaves.nearest(own.seekers(own.points, "0"), ENOUGH * (k + 1))
        values = {"leaves": leaves, "probes": own.points, "count": k + 1, "most": most}
        bounded = keep(work.table(FOLDER + "bounded", near=near, **values))
    near = leaves.within_reach(own.seekers(bounded, "radius"))
    values = {"snapshot": snapshot, "leaves": leaves, "bounded": bounded, "near": near}
    return ranked(work, work.render(FOLDER + "within_bounds", **values), k)


def _by_growing_radius(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, k: int, within: float
) -> str:
    growth = 2 if is_sparse(snapshot) else max(4 ** (1 / max(snapshot.roles.dimensions, 2)), 1.1)
    join, done = GrowingRadius(work, snapshot, growth, within), []
    while join.grow(left, right) and not join.is_last:
        with work.scratch() as keep:
            found = ranked(work, join.pairs(left, right), k)
            complete = keep(work.table(FOLDER + "complete", ranked=found, k=k))
            pending = keep(work.table(FOLDER + "pending", rows=left.rows, done=complete))
        done.append(complete.select)
        left = replace(left, rows=pending.select, count=pending.rows)
    join.takes_all |= not left.count
    last = ranked(work, join.pairs(left, right), k)
    return "\nUNION ALL\n".join(
        [*done, last if join.takes_all else work.store("ranked", last).select]
    )


def nearest_centres(
    work: Workspace, snapshot: Snapshot, g: Array, places: Array, reach: float
) -> str:
    """A query of each usable row as `one`, and as `other` the centre that is nearest on the axes.

    It keeps one number for a row, and ranks no pairs. `reach` is about how far that centre lies.
    """
    dialect, axes, done = work.engine.dialect, snapshot.axes, []
    on_axes = replace(snapshot, metric=Euclidean(dialect), measured=axes, chart=())
    columns = {axis: places[:, i].copy() for i, axis in enumerate(axes)}
    centres = work.upload("centres", pa.table({"rid": np.arange(len(g)), "g": g, **columns}))
    left, right = whole(snapshot), Side(centres.select, np.bincount(g, minlength=1).max(), "", [])
    join, least = GrowingRadius(work, on_axes, 3), max(reach, 1e-90)
    while join.grow(left, right, least) and not join.is_last:
        # The blocks cover what the centres reach, wherever the rows may lie.
        far = join.radius * 1.01
        ranges = {axis: (at.min() - far, at.max() + far) for axis, at in columns.items()}
        near = Neighbourhood(dialect, replace(on_axes, ranges=ranges), join.radius)
        values = {"rows": left.rows, "centres": centres, "most": MOST_CENTRES}
        done.append(work.table(FOLDER + "centre_within", near=near, ranges=ranges, **values))
        pending = work.table(FOLDER + "pending", rows=left.rows, done=done[-1])
        left = replace(left, rows=pending.select, count=pending.rows)
    done.append(work.table(FOLDER + "nearest_centre", axes=axes, rows=left.rows, centres=centres))
    return "\nUNION ALL\n".join(table.select for table in done)
