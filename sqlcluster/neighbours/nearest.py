"""The kNN join for any metric. Candidates come from a tree, from tiles or from eps-joins."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.pairs import close_pairs, with_distances
from sqlcluster.neighbours.positions import Array, positions_of_both
from sqlcluster.neighbours.tiles import nearest_by_tiles, suits_tiles
from sqlcluster.neighbours.trees import MOST_DIMENSIONS, nearest_by_tree, suits_tree

FOLDER = "neighbours/nearest/"
# Once no more pairs than this remain, they are all measured.
FEW_PAIRS = 2_000_000
PROBES = 16
_CANDIDATES = pa.schema({"one": pa.int64(), "other": pa.int64(), "known": pa.int32()})


def nearest(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    k: int,
    *,
    within: float = math.inf,
    last_only: bool = False,
) -> str:
    """A query of `one`, `other`, `distance` and `place` from 1 to k. Ties go to the smaller id.

    A row is not its own neighbour. `left` is part of `right`, or shares no row with it.
    To save work, rows beyond `within` may be left out, and with `last_only` places before k.
    """
    right = _without_surplus_copies(work, snapshot, right, k)
    if not (left.count and right.count) or snapshot.supplied:
        return _ranked(work, snapshot, all_pairs(work, snapshot, left, right), k)
    by_tree = suits_tree(work, snapshot, left, right)
    if not (by_tree or suits_tiles(work, snapshot, MOST_DIMENSIONS + 1)):
        return _by_growing_radius(work, snapshot, left, right, k, within)

    first, second = positions_of_both(work, snapshot, left, right)
    # Ask for one more where a row will find itself.
    own = int(np.isin(first.rid[:1] if left is right else first.rid, second.rid).any())
    found: Iterator[tuple[Array, Array, Array]]
    if not (len(first.rid) and len(second.rid)):
        found = iter([])
    elif by_tree:
        exponent, threads = snapshot.metric.exponent or 2, work.engine.settings.threads
        found = nearest_by_tree(first, second, k + own, exponent, threads, last_only)
    else:
        found = ((a, b, np.full(len(a), -1)) for a, b in nearest_by_tiles(first, second, k + own))
    batches = (
        pa.record_batch([a, b, np.where(at < 0, -1, at + 1 - own).astype("i4")], schema=_CANDIDATES)
        for a, b, at in found
    )
    candidates = work.upload("candidates", pa.RecordBatchReader.from_batches(_CANDIDATES, batches))
    placed = with_distances(work, snapshot, f"SELECT * FROM {candidates} WHERE known > 0")
    tied = _ranked(work, snapshot, f"SELECT one, other FROM {candidates} WHERE known < 0", k)
    return work.render(FOLDER + "placed_or_tied", placed=placed, tied=tied)


def _without_surplus_copies(work: Workspace, snapshot: Snapshot, side: Side, k: int) -> Side:
    """Of rows at one place only the first k + 1 can be anybody's neighbours."""
    if side.is_distinct or not snapshot.measured:
        return side
    [(most,)] = work.fetch(FOLDER + "most_copies", rows=side.rows, snapshot=snapshot)
    if most <= k + 1:
        return side
    kept = work.table(FOLDER + "first_copies", rows=side.rows, snapshot=snapshot, copies=k + 1)
    return replace(side, rows=kept.select, count=kept.rows)


def all_pairs(work: Workspace, snapshot: Snapshot, left: Side, right: Side) -> str:
    template = "neighbours/pairs/supplied" if snapshot.supplied else FOLDER + "all_pairs"
    return work.render(template, snapshot=snapshot, left=left, right=right, half=False)


def _ranked(work: Workspace, snapshot: Snapshot, pairs: str, k: int) -> str:
    return work.render(FOLDER + "ranked", pairs=with_distances(work, snapshot, pairs), k=k)


def next_distance(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, radius: float
) -> float | None:
    """The least distance beyond `radius` that a few of the left rows have, if any."""
    [(found,)] = work.fetch(
        FOLDER + "next_distance",
        snapshot=snapshot,
        left=left,
        right=right,
        radius=radius,
        probes=PROBES,
    )
    return None if found is None or found > snapshot.metric.longest else float(found)


def _by_growing_radius(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, k: int, within: float
) -> str:
    """Each round is an eps-join, for the rows that have not yet found k neighbours.

    The radius follows the densest rows that remain, so that none of them meets a crowd, and
    leaps over distances at which nothing lies.
    """
    growth = max(4 ** (1 / max(snapshot.roles.dimensions, 2)), 1.1)
    radius = 0.0
    done: list[Relation] = []
    while left.count * right.count > FEW_PAIRS:
        work.stage(f"Finding neighbours of {left.count:,} rows")
        beyond = next_distance(work, snapshot, left, right, radius)
        if beyond is None:
            break  # These rows have met all of their group; so, probably, have the others.
        radius = min(max(beyond, radius * growth, snapshot.metric.shortest), within)
        with work.scratch() as keep:
            ranked = _ranked(work, snapshot, close_pairs(work, snapshot, left, right, radius), k)
            if radius == within:
                return _union(done, keep(work.store("ranked", ranked)).select)
            done.append(keep(work.table(FOLDER + "complete", ranked=ranked, k=k)))
            pending = keep(work.table(FOLDER + "pending", rows=left.rows, done=done[-1]))
        left = replace(left, rows=pending.select, count=pending.rows)
    return _union(done, _ranked(work, snapshot, all_pairs(work, snapshot, left, right), k))


def _union(done: list[Relation], rest: str) -> str:
    return "\nUNION ALL\n".join([*(table.select for table in done), rest])
