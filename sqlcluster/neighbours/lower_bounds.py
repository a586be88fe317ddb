"""The exact eps-join of long rows, pruned on their leading principal axes.

Two rows are at least as far apart as their projections are, together with the difference between
the lengths of what the projection leaves out. Only pairs that pass this are measured.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.halting import stop_if_halted
from sqlcluster.compute.tiling import TILE_VALUES, tiles_of
from sqlcluster.neighbours.positions import Positions
from sqlcluster.neighbours.vectors import Vectors

SAMPLE_ROWS, AXES = 1500, (4, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# With fewer pairs, finding the axes takes longer than multiplying all of them.
FEW_PAIRS = 20_000_000
# In the time that one more axis takes for a pair: testing its bound, and measuring it by element.
TO_TEST, TO_MEASURE, TO_MEASURE_AN_ELEMENT = 12, 3000, 15
BAND, TILE, BANDS_AT_A_TIME = 512, 512, 16


def principal_axes(rows: Any, count: int) -> Array:
    """Of centred rows, as orthonormal columns (Halko, Martinsson and Tropp 2011)."""
    axes = np.random.default_rng(0).normal(size=(rows.shape[1], min(count, *rows.shape)))
    for _ in range(3):
        axes = np.linalg.qr(rows.T @ (rows @ axes))[0]
    ordered: Array = axes @ np.linalg.svd(rows @ axes, full_matrices=False)[2].T
    return ordered


def _projected(offsets: Array, axes: Array) -> Array:
    along = offsets @ axes
    rest = np.einsum("ij,ij->i", offsets, offsets) - np.einsum("ij,ij->i", along, along)
    return np.column_stack([along, np.sqrt(np.maximum(rest, 0))])


def _factors(places: Array) -> tuple[Array, Array]:
    """Their product is at most a squared distance, however 32-bit floats round it."""
    squares = np.einsum("ij,ij->i", places, places) * (1 - (places.shape[1] + 64) * 2.0**-21)
    left, right = [-2 * places, squares, squares * 0 + 1], [places, squares * 0 + 1, squares]
    return np.column_stack(left).astype(np.float32), np.column_stack(right).astype(np.float32)


class Projection(NamedTuple):
    middle: Array
    axes: Array


def projection_for(left: Positions, right: Positions, reach: float) -> Projection | None:
    """On as many axes as cost least, by a sample. None if all pairs cost less."""
    if len(left.rid) * len(right.rid) <= FEW_PAIRS:
        return None
    random, width = np.random.default_rng(0), right.coordinates.shape[1]
    fitted, ones, others = (
        side.coordinates[np.unique(random.integers(len(side.rid), size=SAMPLE_ROWS))]
        for side in (right, left, right)
    )
    middle = np.median(fitted, axis=0)
    ends = [f(side.coordinates) for side in (left, right) for f in (np.min, np.max)]
    if not (max(ends) - min(ends)) * math.sqrt(width) < reach * 1e15:
        return None
    axes = principal_axes((fitted - middle) / reach, min(AXES[-1], width // 2))
    ones, others = (ones - middle) / reach, (others - middle) / reach

    def passing(count: int) -> float:
        a, b = (_factors(_projected(rows, axes[:, :count])) for rows in (ones, others))
        return float(np.mean(a[0] @ b[1].T <= 1))

    near = float(np.mean(_factors(ones)[0] @ _factors(others)[1].T <= 1))
    measuring = TO_MEASURE + TO_MEASURE_AN_ELEMENT * width
    costs = {
        count: count + (passing(count) - near / 2) * measuring
        for count in AXES
        if count <= axes.shape[1]
    }
    best = min(costs, key=costs.__getitem__, default=0)
    return Projection(middle, axes[:, :best]) if best and costs[best] + TO_TEST < width else None


class _Side(NamedTuple):
    """By group, and then along the first axis."""

    vectors: Vectors
    order: Array
    g: Array
    first: Array
    factors: tuple[Array, Array]


def _prepared(side: Positions, projection: Projection, reach: float, threads: int | None) -> _Side:
    ones = np.ones(len(side.rid))
    vectors = Vectors(side.rid, side.g, ones, side.coordinates, ones, threads)

    def task(own: slice) -> Array:
        return _projected((side.coordinates[own] - projection.middle) / reach, projection.axes)

    places = np.vstack(vectors.each(task, tiles_of(len(ones), 4 * vectors.width)))
    order = np.lexsort((places[:, 0], side.g))
    return _Side(vectors, order, side.g[order], places[order, 0], _factors(places[order]))


def close_by_bounds(
    left: Positions,
    right: Positions,
    projection: Projection,
    reach: float,
    once: bool,
    threads: int | None,
) -> Iterator[tuple[Array, Array, Array]]:
    """As `blas.close_by_tiles`."""
    a = _prepared(left, projection, reach, threads)
    b = a if left is right else _prepared(right, projection, reach, threads)
    window = 1 + 1e-6 + 1e-9 * math.sqrt(max(a.factors[1][:, -1].max(), b.factors[1][:, -1].max()))

    def candidates(band: slice) -> tuple[Array, Array]:
        low, high = b.g.searchsorted([a.g[band.start], a.g[band.start] + 1])
        span = a.first[band.start] - window, a.first[band.stop - 1] + window
        start, stop = low + b.first[low:high].searchsorted(span)
        rows, found = a.factors[0][band], [np.empty((2, 0), np.int64)]
        room = np.empty(len(rows) * TILE, np.float32)
        for first in range(max(start, band.start * once), stop, TILE):
            stop_if_halted()
            columns = b.factors[1][first : min(first + TILE, stop)]
            tile = room[: len(rows) * len(columns)]
            np.matmul(rows, columns.T, tile.reshape(len(rows), -1))
            if len(near := (tile <= 1.001).nonzero()[0]):
                i, j = np.divmod(near, len(columns))
                found.append(np.array([band.start + i, first + j]))
        i, j = np.hstack(found)
        kept = i < j if once else slice(None)
        return a.order[i[kept]], b.order[j[kept]]

    bands = tiles_of(len(a.g), TILE_VALUES // BAND, a.g)
    for first in range(0, len(bands), BANDS_AT_A_TIME):
        found = a.vectors.each(candidates, bands[first : first + BANDS_AT_A_TIME])
        i, j = map(np.concatenate, zip(*found, strict=True))
        shares = a.vectors.squares(i, right.coordinates, j) / (reach * reach)
        kept = shares <= 1 + 1e-9
        yield left.rid[i[kept]], right.rid[j[kept]], shares[kept] < 1 - 1e-9
