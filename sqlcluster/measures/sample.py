"""The rows whose pairs are measured: a whole group, or some of each cluster of a large one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.measures.members import Members
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.neighbours.sites import Sites, as_sites

FOLDER = "measures/sample/"
# A small cluster gives this many rows, unless there are too many clusters.
LEAST_ROWS = 20
FOLDS = 10
# Student's t for 95% and FOLDS - 1 degrees of freedom.
_T = 2.262


@dataclass(frozen=True)
class Sample:
    """Rows stand by cluster, and in each in a random order."""

    work: Workspace
    members: Members
    sites: Sites
    c: Array
    w: Array

    @cached_property
    def distances(self) -> Distances:
        return Distances(self.work, self.sites)

    def groups(self) -> Iterator[tuple[int, Array]]:
        g = self.members.g[self.c]
        for rows in runs_of(g):
            yield int(g[rows[0]]), rows

    def is_whole(self, g: int, rows: Array) -> bool:
        first, last = np.searchsorted(self.members.g, [g, g + 1])
        return bool(len(rows) == self.members.size[first:last].sum())

    def margins(
        self, rows: Array, measure: Callable[[Array], dict[str, float]]
    ) -> dict[str, float]:
        """Half a 95% interval, from how a measure varies between disjoint parts of the sample."""
        # A cluster that was taken whole does not vary.
        taken = np.bincount(self.c, minlength=len(self.members.g))
        is_whole = (taken == self.members.size)[self.c[rows]]
        place = np.arange(len(rows)) % FOLDS
        parts = [measure(rows[is_whole | (place == fold)]) for fold in range(min(FOLDS, len(rows)))]
        shared = [name for name in parts[0] if all(name in part for part in parts)]
        return {
            name: _T * float(np.std([part[name] for part in parts], ddof=1)) / math.sqrt(FOLDS)
            for name in shared
            if len(parts) > 1
        }


def shares_of(g: Array, sizes: Array, size: int) -> Array:
    """By cluster, the share of its rows that a sample of `size` from each group takes."""
    rows, clusters = (np.bincount(g, values)[g] for values in (sizes, None))
    least = np.minimum(size // (4 * clusters), LEAST_ROWS)
    shares: Array = np.maximum(size / rows, least / sizes)
    return shares


def sample_of(work: Workspace, members: Members, size: int, seed: int) -> Sample:
    share = shares_of(members.g, members.size, size)
    snapshot = members.snapshot
    needed = (np.minimum(share, 1) @ members.size) * (120 + 16 * snapshot.roles.dimensions)
    require_memory(work, "The sample", needed, "lower sample_size")
    with work.scratch() as keep:
        shares = work.upload("shares", pa.table({"c": np.arange(len(share)), "share": share}))
        select = work.render(FOLDER + "drawn", members=members, shares=shares, seed=seed)
        table = keep(work.numbered("sample", select, "rid", ["c", "lot", "first_rid"]))
    c, w = work.columns(FOLDER + "figures", sample=table)
    return Sample(work, members, as_sites(work, snapshot, table), c, w)
