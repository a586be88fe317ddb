"""Each long row's nearest centre: screened in 32-bit floats, with close calls measured.

The product's rounding error is bounded, so the answer is that of measuring every centre.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array, as_run
from sqlcluster.neighbours.quantised import middle_of
from sqlcluster.neighbours.vectors import Vectors

# Rows that lie no farther from the origin than this many radii are multiplied where they are.
FARTHEST_ORIGIN = 3


class Bounds(NamedTuple):
    """On distances times the screen's `unit`: to each centre but a row's own, and to that."""

    lower: Array
    upper: Array


class Screen:
    def __init__(self, vectors: Vectors) -> None:
        self._vectors, every = vectors, np.arange(len(vectors))
        self.middle, radius = middle_of(vectors, every)
        self.unit, self._origin = 1 / radius, self.middle
        squares = vectors.squares(every, self.middle[None], every * 0)
        shift, factor = float(np.linalg.norm(self.middle)), vectors.factor
        is_moderate = 1e-9 < radius < 1e9 and 1e-9 < factor.min() <= factor.max() < 1e9
        self._is_direct = (
            vectors.values.dtype == np.float32 and is_moderate and shift < FARTHEST_ORIGIN * radius
        )
        if self._is_direct:
            self.unit, self._origin = 1.0, self.middle * 0
        self._shift = shift * self._is_direct
        self._error = (vectors.width + 16) * 2.0**-23
        with np.errstate(over="ignore"):
            self.squares = (np.sqrt(squares) * self.unit) ** 2
            self._doubt = self._error * (np.sqrt(self.squares) + self._shift) ** 2 + 1e-30
        self._is_scaled = self._is_direct and bool((factor != 1).any())

    def nearest_of(
        self, centres: Array, bounds: Bounds | None = None
    ) -> Callable[[Array], tuple[Array, Array]]:
        """A function of rows: each one's centre, and how much farther the next lies at least.

        It also renews their `bounds`.
        """
        vectors, k = self._vectors, len(centres)
        with np.errstate(all="ignore"):
            offsets = (centres - self.middle) * self.unit
            squares = (offsets * offsets).sum(axis=1)
            doubt = self._error * (2 * squares + self._shift * np.sqrt(squares))
            bias = squares + 2 * (offsets @ (self.middle - self._origin)) - doubt
            bias, factors = bias.astype(np.float32), (-2 * offsets).T.astype(np.float32, "C")
        is_wild = not squares.max() < 1e30

        @np.errstate(all="ignore")
        def nearest(rows: Array) -> tuple[Array, Array]:
            # But for a row's own terms, each is a lower bound of its cost at a centre.
            tile, each = self._single(rows) @ factors, np.arange(len(rows))
            if self._is_scaled:
                tile *= vectors.factor[rows, None].astype(np.float32)
            tile += bias
            label = tile.argmin(axis=1)
            best, own = tile[each, label], self._doubt[rows]
            tile[each, label] = np.inf
            second, most = tile[each, tile.argmin(axis=1)], best + 2 * (doubt[label] + own)
            base = self.squares[rows] - own
            slack = (np.sqrt(np.maximum(second + base, 0)) - np.sqrt(most + base)) / self.unit
            is_unknown = is_wild | ~(base < 1e30)
            close = np.flatnonzero(~(second > most) | is_unknown)
            tile[close, label[close]] = best[close]
            if len(close):
                i, j = np.nonzero((tile[close] <= most[close, None]) | is_unknown[close, None])
                costs = np.full((len(close), k), np.inf)
                costs[i, j] = vectors.squares(rows[close[i]], centres, j)
                label[close], slack[close] = costs.argmin(axis=1), 0
            if bounds:
                tile += base.astype(np.float32)[:, None]
                tile[is_unknown] = 0
                np.sqrt(np.maximum(tile, 0, out=tile), out=tile)
                tile[each, label] = np.inf
                bounds.lower[rows, :k] = tile
                bounds.upper[rows] = np.where(is_unknown, np.inf, np.sqrt(most + base))
            return label, slack

        return nearest

    def _single(self, rows: Array) -> Array:
        own = as_run(rows)
        if self._is_direct:
            values: Array = self._vectors.values[own]
            return values
        offsets = self._vectors.exact(own)
        offsets -= self._origin
        return np.multiply(
            offsets, self.unit, np.empty(offsets.shape, np.float32), casting="unsafe"
        )


def nearest_of_sparse(vectors: Vectors, centres: Array) -> Callable[[Array], tuple[Array, Array]]:
    """The same for sparse rows, whose products are cheap in 64 bits and add in one order."""
    factors, squares = np.ascontiguousarray(-2 * centres.T), (centres * centres).sum(axis=1)
    return lambda rows: ((vectors.values[rows] @ factors + squares).argmin(axis=1), rows * 0.0)
