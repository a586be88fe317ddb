"""Sets, weighted words and the rows of a sparse matrix in the driver, where they stay sparse."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.general import Jaccard, Sparse, TfIdf
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.vectors import Vectors, keys_of

FOLDER = "neighbours/driver/"
BYTES_FOR_AN_ENTRY = 60


class SparseVectors(Vectors):
    """`values` is a CSR matrix, and every `factor` is 1."""

    @property
    def values_in_a_row(self) -> int:
        return int(self.values.nnz // max(len(self), 1) + 1)

    @cached_property
    def owner(self) -> Array:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.values.indptr))

    @cached_property
    def squared_lengths(self) -> Array:
        return np.bincount(self.owner, self.values.data**2, len(self)).astype(float)

    def exact(self, rows: slice | Array) -> Array:
        dense: Array = self.values[rows].toarray()
        return dense

    def squares(self, rows: Array, places: Array, j: Array, factor: Array | None = None) -> Array:
        own = self.values[rows]
        owner = np.repeat(np.arange(len(rows)), np.diff(own.indptr))
        dots = np.bincount(owner, own.data * places[j[owner], own.indices], len(rows))
        sizes = self.squared_lengths[rows] + (places * places).sum(axis=1)[j]
        squares: Array = np.maximum(sizes - 2 * dots, 0)
        return squares

    def add(self, rows: Array, w: Array, places: Array, j: Array, sums: Array) -> None:
        members = sparse.csr_matrix((w, (j, rows)), shape=(len(places), len(self)))
        weight = np.bincount(j, w, len(places))
        sums[:, 0] += weight
        sums[:, 1] += np.bincount(j, w * self.squares(rows, places, j), len(places))
        sums[:, 2:] += (members @ self.values).toarray() - weight[:, None] * places

    def squares_from(self, chosen: Array) -> Array:
        """A matrix, with a row for each of these."""
        dots, lengths = (self.values @ self.values[chosen].T).T.toarray(), self.squared_lengths
        squares: Array = np.maximum(lengths[chosen, None] + lengths - 2 * dots, 0)
        return squares

    def _keys(self) -> Array:
        keys: Array = self.values @ np.random.default_rng(0).random(self.width)
        return keys

    def _are_equal(self, rows: Array, others: Array) -> Array:
        same: Array = np.diff((self.values[rows] != self.values[others]).indptr) == 0
        return same


def is_sparse(snapshot: Snapshot) -> bool:
    return isinstance(snapshot.metric, Jaccard | Sparse)


def has_tokens(snapshot: Snapshot) -> bool:
    """Whether rows at a distance of 1 share nothing, so that only an id makes them neighbours."""
    return is_sparse(snapshot) and snapshot.metric.name != "euclidean"


def width_of(work: Workspace, snapshot: Snapshot) -> int:
    if not isinstance(snapshot.metric, TfIdf):
        return snapshot.roles.dimensions
    [(words,)] = work.fetch("inputs/words/count_words", vocabulary=snapshot.steps[0][0])
    return int(words) + 1


def sparse_bytes(work: Workspace, snapshot: Snapshot, rows: str) -> int:
    [(entries,)] = work.fetch(FOLDER + "count_entries", rows=rows, keys=snapshot.measured[0])
    return int(entries) * BYTES_FOR_AN_ENTRY


def fetch_sparse(
    work: Workspace, snapshot: Snapshot, rows: str = "", *, width: int = 0, weight: str = ""
) -> SparseVectors:
    """A set has a 1 for each element. With `width`, rows under cosine distance have length 1."""
    rows = rows or snapshot.usable_rows
    needed = sparse_bytes(work, snapshot, rows)
    require_memory(work, "The sparse rows", needed, "use dbscan, which leaves them in the database")
    rid, g, w = keys_of(work, snapshot, rows, weight)
    values = {"rows": rows, "columns": snapshot.measured[:2], "ordered": True}
    select = work.render(FOLDER + "values", **values)
    _, keys, *entries = pa.Table.from_batches(list(work.points("vectors", select))).columns
    ends = np.append(0, np.cumsum(pc.list_value_length(keys).to_numpy(), dtype=np.int64))
    flat = pc.list_flatten(keys)
    if isinstance(snapshot.metric, Jaccard):
        flat = pc.index_in(flat, pc.unique(flat))
    indices = np.array(flat.to_numpy(), np.int64)
    data = np.array(pc.list_flatten(entries[0]).to_numpy()) if entries else np.ones(len(indices))
    shape = len(rid), width or int(indices.max(initial=0)) + 1
    matrix = sparse.csr_matrix((data, indices, ends), shape=shape)
    found = SparseVectors(rid, g, w, matrix, np.ones(len(rid)), work.engine.settings.threads)
    if width and snapshot.metric.is_angular:
        matrix.data /= np.sqrt(found.squared_lengths)[found.owner]
        return replace(found)
    return found
