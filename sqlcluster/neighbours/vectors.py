"""Long rows in the driver, each as one vector, and the exact arithmetic on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array, as_run
from sqlcluster.compute.compiled import compiled, twin_of
from sqlcluster.compute.sums import weighted_sum, weighted_sums
from sqlcluster.compute.tiling import Store, each_with_blas, tiles_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.general import Vector
from sqlcluster.inputs.snapshot import Snapshot

FOLDER = "neighbours/driver/"
VALUES_IN_A_BATCH = 1 << 21
Result = TypeVar("Result")
Same = TypeVar("Same", bound="Vectors")


@dataclass(frozen=True, eq=False)
class Vectors:
    """By group and then by `rid`. A row is its `values` times its `factor`, in 64-bit floats."""

    rid: Array
    g: Array
    w: Array
    # As the source has them, so that 32-bit floats take half the room and lose nothing.
    values: Any
    factor: Array
    threads: int | None = None
    store: Store | None = None

    def __len__(self) -> int:
        return len(self.rid)

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    @property
    def values_in_a_row(self) -> int:
        return self.width

    def take(self: Same, rows: Array) -> Same:
        keys = {name: getattr(self, name)[rows] for name in ("rid", "g", "w", "factor", "values")}
        if self.store:
            self.store.release()
        return replace(self, **keys, store=None)

    def each(
        self, task: Callable[[slice], Result], tiles: Sequence[slice], is_scattered: bool = False
    ) -> list[Result]:
        def run(place: int) -> Result:
            if self.store and place % 8 == 0:
                self.store.release(is_scattered)
            return task(tiles[place])

        return each_with_blas(run, len(tiles), self.threads)

    def exact(self, rows: slice | Array) -> Array:
        values: Array = self.values[rows] * self.factor[rows, None]
        return values

    def squares(self, rows: Array, places: Array, j: Array, factor: Array | None = None) -> Array:
        """The squared distance from each of these rows to `places[j]`, times `factor[j]`."""
        found, factor = np.empty(len(rows)), np.ones(len(places)) if factor is None else factor

        def task(own: slice) -> None:
            _squares(self.values, self.factor, rows[own], places, factor, j[own], found[own])

        self.each(task, tiles_of(len(rows), self.width), is_scattered=places is self.values)
        return found

    def add(self, rows: Array, w: Array, places: Array, j: Array, sums: Array) -> None:
        """Adds to `sums[j]` each row's weight, its cost at `places[j]`, and its offsets from it."""
        for own in tiles_of(len(rows), self.width // 8):
            _add(self.values, self.factor, rows[own], w[own], places, j[own], sums)
            if self.store:
                self.store.release()

    def means(self, key: Array, count: int) -> tuple[Array, Array, Array]:
        """For each key from 0: its rows' mean, their weight, and their squares about the mean."""
        first, sums = np.zeros((count, self.width)), np.zeros((count, 2 + self.width))
        present, at = np.unique(key, return_index=True)
        first[present] = self.exact(at)
        self.add(np.arange(len(self)), self.w, first, key, sums)
        steps = sums[:, 2:] / np.maximum(sums[:, :1], 1e-300)
        squares = sums[:, 1] - sums[:, 0] * (steps * steps).sum(axis=1)
        return first + steps, sums[:, 0], np.maximum(squares, 0)

    def first_copies(self) -> Array:
        """For each row, the first of its group that equals it."""
        every, first = np.arange(len(self)), np.arange(len(self))
        key = self._keys()
        order = np.lexsort((key, self.g))
        begins = np.append(True, (np.diff(key[order]) != 0) | (np.diff(self.g[order]) != 0))
        # Rows with one key are compared with the first of them, until none is left.
        waiting, run = order, np.cumsum(begins[: len(order)])
        while len(waiting):
            _, at, of = np.unique(run, return_index=True, return_inverse=True)
            leader, is_copy = waiting[at][of], np.zeros(len(waiting), bool)
            is_copy[at] = True
            is_copy[~is_copy] = self._are_equal(waiting[~is_copy], leader[~is_copy])
            first[waiting[is_copy]] = every[leader[is_copy]]
            waiting, run = waiting[~is_copy], run[~is_copy]
        return first

    def _keys(self) -> Array:
        odd = np.random.default_rng(0).integers(2**62, size=self.width, dtype=np.uint64) * 2 + 1

        def task(own: slice) -> Array:
            bits = (self.exact(own) + 0.0).view(np.uint64)  # Adding zero drops its sign.
            bits ^= bits >> np.uint64(32)
            keys: Array = np.einsum("ij,j->i", bits, odd)
            return keys

        keys = self.each(task, tiles_of(len(self), 4 * self.width))
        return np.concatenate([np.empty(0, np.uint64), *keys])

    def _are_equal(self, rows: Array, others: Array) -> Array:
        def task(own: slice) -> Array:
            same: Array = (self.exact(rows[own]) == self.exact(others[own])).all(axis=1)
            return same

        return np.concatenate(
            [np.empty(0, bool), *self.each(task, tiles_of(len(rows), self.width))]
        )


@compiled
def _squares(
    values: Array, factor: Array, rows: Array, places: Array, theirs: Array, j: Array, found: Array
) -> None:
    gaps = np.empty(values.shape[1])
    for i in range(len(rows)):
        x, place, ours, other = values[rows[i]], places[j[i]], factor[rows[i]], theirs[j[i]]
        for axis in range(len(gaps)):
            gaps[axis] = x[axis] * ours - place[axis] * other
        found[i] = weighted_sum(gaps, gaps, 0.0)


@twin_of(_squares)
def _squares_in_numpy(
    values: Array, factor: Array, rows: Array, places: Array, theirs: Array, j: Array, found: Array
) -> None:
    gaps = values[rows] * factor[rows, None] - places[j] * theirs[j, None]
    found[:] = weighted_sums(gaps, gaps)


@compiled
def _add(
    values: Array, factor: Array, rows: Array, w: Array, places: Array, j: Array, sums: Array
) -> None:
    gaps = np.empty(values.shape[1])
    for i in range(len(rows)):
        x, place, offsets = values[rows[i]], places[j[i]], sums[j[i], 2:]
        ours, weight = factor[rows[i]], w[i]
        for axis in range(len(gaps)):
            gaps[axis] = x[axis] * ours - place[axis]
        for axis in range(len(gaps)):
            offsets[axis] += weight * gaps[axis]
        sums[j[i], 0] += weight
        sums[j[i], 1] += weight * weighted_sum(gaps, gaps, 0.0)


@twin_of(_add)
def _add_in_numpy(
    values: Array, factor: Array, rows: Array, w: Array, places: Array, j: Array, sums: Array
) -> None:
    gaps = values[rows] * factor[rows, None] - places[j]
    terms = np.column_stack([np.ones(len(rows)), weighted_sums(gaps, gaps), gaps])
    np.add.at(sums, j, w[:, None] * terms)


def has_vectors(snapshot: Snapshot) -> bool:
    """Whether `fetch_vectors` can take its rows."""
    return snapshot.metric.exponent == 2 and snapshot.metric.name != "haversine"


def keys_of(work: Workspace, snapshot: Snapshot, rows: str, weight: str = "") -> list[Array]:
    """`rid`, `g` and `w`, in order. `weight` names a column to take in place of the snapshot's."""
    return work.columns(FOLDER + "keys", snapshot=snapshot, rows=rows, weight=weight)


def fetch_vectors(
    work: Workspace, snapshot: Snapshot, rows: str = "", *, weight: str = "", as_given: bool = False
) -> Vectors:
    """Of the usable rows, or these. Under cosine distance they have length 1, unless `as_given`."""
    rows, is_listed = rows or snapshot.usable_rows, isinstance(snapshot.metric, Vector)
    rid, g, w = keys_of(work, snapshot, rows, weight)
    is_single = is_listed and snapshot.roles.values[0].is_single
    width = snapshot.roles.dimensions if is_listed else len(snapshot.axes)
    store = Store(work, len(rid), width, np.float32 if is_single else float)
    by_rid = np.argsort(rid)
    known = rid[by_rid]
    # A sort in the engine would copy every vector, so they are put in their places as they come.
    select = work.render(
        FOLDER + "values", rows=rows, columns=["v0"] if is_listed else snapshot.axes
    )
    for batch in work.points("vectors", select, VALUES_IN_A_BATCH // width + 1):
        ids, *columns = batch.columns
        flat = [(column.flatten() if is_listed else column).to_numpy() for column in columns]
        block = flat[0].reshape(-1, width) if is_listed else np.array(flat).T
        store.values[as_run(by_rid[known.searchsorted(ids.to_numpy())])] = block
        store.release()
    found = Vectors(rid, g, w, store.values, np.ones(len(rid)), work.engine.settings.threads, store)
    return (
        as_directions(found) if is_listed and snapshot.metric.is_angular and not as_given else found
    )


def as_directions(vectors: Vectors) -> Vectors:
    """Of length 1. Values of 64 bits are changed in place."""

    def without_extremes(own: slice) -> None:
        values = vectors.values[own]
        np.ldexp(values, -np.frexp(np.abs(values).max(axis=1, keepdims=True))[1], out=values)

    if vectors.values.dtype == float:
        vectors.each(without_extremes, tiles_of(len(vectors), vectors.width))
    every = np.arange(len(vectors))
    squares = vectors.squares(every, np.zeros((1, vectors.width)), every * 0)
    return replace(vectors, factor=1 / np.sqrt(squares))


def as_lists(matrix: Array) -> pa.Array:
    """For the engine, a list for each row."""
    ends = np.arange(len(matrix) + 1, dtype=np.int32) * matrix.shape[1]
    return pa.ListArray.from_arrays(ends, np.ascontiguousarray(matrix, float).ravel())
