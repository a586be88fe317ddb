"""Vectors rounded to small whole numbers, whose products are exact in 32-bit floats.

BLAS rounds differently on each CPU and for each shape of tile. With nothing to round, a search
that takes its products as they come still gives one answer everywhere.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.tiling import Store, tiles_of
from sqlcluster.neighbours.vectors import Vectors

# No partial sum of a product of two rows of this length reaches 2^24.
LONGEST = 4095
ROWS_FOR_A_MEDIAN = 501


@dataclass(frozen=True)
class Quantised:
    """A row is about its `digits` times its `scale`, from a middle and in a unit of their own."""

    digits: Array
    scale: Array
    # The row's squared length.
    square: Array
    store: Store | None = None

    def __len__(self) -> int:
        return len(self.scale)

    def take(self, rows: slice | Array) -> Quantised:
        """Ready to be multiplied."""
        digits = self.digits[rows].astype(np.float32, copy=False)
        if self.store:
            self.store.release()
        return Quantised(digits, self.scale[rows], self.square[rows])

    def squares_to(self, others: Quantised) -> Array:
        """A matrix of squared distances. Both sides come from `take`."""
        squares: Array = self.digits @ others.digits.T
        squares *= -2 * self.scale[:, None] * others.scale
        squares += self.square[:, None] + others.square
        return squares


def rounded_rows(rows: Array) -> Quantised:
    """It changes `rows`."""
    lengths = np.sqrt((rows * rows).sum(axis=1))
    longest = LONGEST - math.sqrt(rows.shape[1]) / 2
    rows *= (longest / np.maximum(lengths, 1e-290))[:, None]
    digits = np.rint(rows, out=rows).astype(np.float32)
    scale = (np.minimum(lengths, 1e15) / longest).astype(np.float32)
    return Quantised(digits, scale, scale * scale * np.einsum("ij,ij->i", digits, digits))


def middle_of(vectors: Vectors, rows: Array) -> tuple[Array, float]:
    """A point among these rows, and about how far from it they lie. No outlier moves either."""
    sample = vectors.exact(rows[:: len(rows) // ROWS_FOR_A_MEDIAN + 1])
    middle = np.median(sample, axis=0)
    lengths = np.sqrt(((sample - middle) ** 2).sum(axis=1))
    return middle, float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0


def quantised(vectors: Vectors, rows: Array, store: Store | None = None) -> Quantised:
    middle, radius = middle_of(vectors, rows)
    digits = store.values if store else np.empty((len(rows), vectors.width), np.int16)
    scale, square = np.empty((2, len(rows)), np.float32)

    def task(own: slice) -> None:
        offsets = vectors.exact(rows[own])
        offsets -= middle
        offsets *= 1 / radius
        with np.errstate(over="ignore"):
            tile = rounded_rows(offsets)
        digits[own], scale[own], square[own] = tile.digits, tile.scale, tile.square
        if store:
            store.release()

    vectors.each(task, tiles_of(len(rows), 8 * vectors.width))
    return Quantised(digits, scale, square, store)
