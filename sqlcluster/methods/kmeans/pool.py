"""The *pool*: each group's different rows, or a weighted sample of a large group, in id order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, listed, warn
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.sites import Sites, sites_of

FOLDER = "methods/kmeans/"
POOL_ROWS, ROWS_IN_ALL_POOLS = 20_000, 2_000_000


# A table of each group's means and variance, and the columns that it has means of.
Middles = tuple[Relation, Sequence[str]]


def pool_size(snapshot: Snapshot, k: int) -> int:
    return max(min(POOL_ROWS, ROWS_IN_ALL_POOLS // max(snapshot.group_count, 1)), 50 * k)


def is_whole(snapshot: Snapshot, size: int) -> bool:
    return snapshot.rows - snapshot.skipped <= size


def pool_of(
    work: Workspace, snapshot: Snapshot, size: int, seed: int, middles: Middles | None = None
) -> Sites:
    """With `middles`, half the sample goes by squared distance from those, to catch far rows."""
    if not is_whole(snapshot, size):
        table, numbers = middles or (None, ())
        values = {"size": size, "seed": seed, "middles": table, "numbers": numbers}
        carried = [name for name in (*snapshot.carried, *snapshot.chart) if name != "w"]
        sample = work.table(FOLDER + "pool", snapshot=snapshot, carried=carried, **values)
        weight = snapshot.roles.weight or replace(snapshot.roles.ids[0], work="w")
        [(heaviest,)] = work.fetch(FOLDER + "heaviest", rows=sample)
        roles = replace(snapshot.roles, weight=weight)
        ranges = snapshot.ranges | {"w": (0.0, heaviest or 1.0)}
        snapshot = replace(snapshot.over(sample), roles=roles, ranges=ranges)
    return sites_of(work, snapshot, 1)


def affordable_k(
    work: Workspace, snapshot: Snapshot, in_pool: Array, k: int, least: int | None = None
) -> Array:
    """For each group, k or else its number of different rows. One must have `least`, or k."""
    least = least or k
    counts = np.zeros(max(snapshot.group_count, 1), np.int64)
    counts[: len(in_pool)] = in_pool
    if (counts < least).any() and snapshot.measured:
        for g, count in work.fetch(FOLDER + "different_rows", snapshot=snapshot):
            counts[g] = count
    most = int(counts.max())
    if 0 < most < least:
        where = "No group has more than" if snapshot.roles.groups else "There are only"
        rows = counted(most, "different row")
        if snapshot.roles.dimensions == 1 and most <= 12 and not snapshot.roles.groups:
            values = [v for (v,) in work.fetch(FOLDER + "different_values", snapshot=snapshot)]
            rows = f"{counted(most, 'distinct value')} ({listed([_shown(v) for v in values])})"
        raise InputError(f"{where} {rows}, too few for {least:,} clusters. Lower k.")
    if short := int(((counts > 0) & (counts < least)).sum()):
        groups = counted(short, "group")
        warn(f"In {groups} there are fewer than {least} different rows, and so fewer clusters.")
    return np.minimum(counts, k)


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)
