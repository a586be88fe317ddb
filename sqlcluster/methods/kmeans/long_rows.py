"""Long rows, whose passes are matrix products: from memory, or streamed from a temporary file."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import (
    LONG_PASSES,
    PASSES,
    in_driver,
    only_in_driver,
    require_memory,
)
from sqlcluster.compute.tiling import tiles_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.rows import Block
from sqlcluster.methods.kmeans.screening import Bounds, Screen, nearest_of_sparse
from sqlcluster.methods.kmeans.space import Space
from sqlcluster.neighbours.sparse_vectors import SparseVectors, fetch_sparse
from sqlcluster.neighbours.vectors import Vectors, fetch_vectors


@dataclass
class LongRows:
    work: Workspace
    vectors: Vectors
    # The centres of the latest pass over all rows, and the labels that it left.
    latest: tuple[Array, Array] | None = None

    @property
    def threads(self) -> int | None:
        return self.vectors.threads

    @cached_property
    def block(self) -> Block:
        """For the steps that need each column, and so take only a sample."""
        vectors, cure = self.vectors, "use kmeans with its usual init and no sizes"
        require_memory(
            self.work, "A dense copy of the rows", 32 * len(vectors) * vectors.width, cure
        )
        values = np.ascontiguousarray(vectors.exact(slice(None)).T)
        return Block(values, vectors.w, vectors.g, vectors.rid)

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.vectors)

    def nearest(
        self, rows: Array, centres: Array, k_of: Array, bounds: Bounds | None = None
    ) -> tuple[Array, Array]:
        """Each one's centre, and how much farther the next lies at least."""
        label, slack, g = np.empty(len(rows), np.int64), np.empty(len(rows)), self.vectors.g[rows]
        searches = {
            own: nearest_of_sparse(self.vectors, centres[own, : k_of[own]])
            if isinstance(self.vectors, SparseVectors)
            else self.screen.nearest_of(centres[own, : k_of[own]], bounds)
            for own in g[_firsts(g)]
        }

        def task(own: slice) -> None:
            label[own], slack[own] = searches[g[own.start]](rows[own])

        width = max(min(self.vectors.values_in_a_row, 2048), min(centres.shape[1], 2048), 64)
        self.vectors.each(task, tiles_of(len(rows), width, g))
        return label, slack

    def labels(self, centres: Array, k_of: Array) -> Array:
        """0 in a group that has no centre."""
        if self.latest and np.array_equal(self.latest[0], centres) and (self.latest[1] >= 0).all():
            return self.latest[1].astype(np.int64)
        label, rows = np.zeros(len(self.vectors), np.int64), np.flatnonzero(k_of[self.vectors.g])
        label[rows] = self.nearest(rows, centres, k_of)[0]
        return label

    def labelled(self, centres: Array, k_of: Array) -> tuple[Array, Array]:
        """Each row's centre, and its cost."""
        label, vectors = self.labels(centres, k_of), self.vectors
        places, j = centres.reshape(-1, vectors.width), vectors.g * centres.shape[1] + label
        return label, vectors.squares(np.arange(len(label)), places, j)

    def add(self, rows: Array, sign: int, label: Array, centres: Array, sums: Array) -> None:
        """Counts these rows into the sums of their centres, or out of them."""
        vectors, (groups, k, width) = self.vectors, centres.shape
        places, j = centres.reshape(-1, width), vectors.g[rows] * k + label
        vectors.add(rows, sign * vectors.w[rows], places, j, sums.reshape(groups * k, -1))

    def farthest(self, centres: Array, k_of: Array) -> Array:
        """For each group, the row that costs most, and of those the first."""
        order = np.lexsort((-self.labelled(centres, k_of)[1], self.vectors.g))
        rows, places = order[_firsts(self.vectors.g)], np.zeros_like(centres[:, 0])
        places[self.vectors.g[rows]] = self.vectors.exact(rows)
        return places


def _firsts(g: Array) -> Array:
    return np.flatnonzero(np.diff(g, prepend=-1))


def fetch_long(
    work: Workspace, snapshot: Snapshot, space: Space, rows: str = "", weight: str = ""
) -> LongRows:
    if space.form == "sparse":
        return LongRows(work, fetch_sparse(work, snapshot, rows, width=space.width, weight=weight))
    return LongRows(work, fetch_vectors(work, snapshot, rows, weight=weight))


def are_long_in_driver(work: Workspace, snapshot: Snapshot, space: Space) -> bool:
    if space.form == "sparse":
        only_in_driver(work, "Each pass over sparse rows")
        return True
    step = LONG_PASSES if space.form == "vector" else PASSES
    return space.is_long and in_driver(work, step, snapshot.rows - snapshot.skipped)
