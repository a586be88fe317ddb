"""Elkan's bounds (Elkan 2003) for long rows: one for each row and centre, where those fit.

In many dimensions the next centre is never much farther, so Hamerly's one bound settles few rows.
These leave a row a few centres to measure. One with many in doubt takes the matrix product.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import bounding, compiled
from sqlcluster.compute.loops import are_compiled
from sqlcluster.compute.placement import fits
from sqlcluster.compute.tiling import tiles_of
from sqlcluster.methods.kmeans.hamerly import RunningSums
from sqlcluster.methods.kmeans.long_rows import LongRows
from sqlcluster.methods.kmeans.screening import Bounds
from sqlcluster.neighbours.sparse_vectors import SparseVectors

# With fewer centres, a product takes no longer than reading the rows does.
FEWEST_CENTRES = 16
# A product takes as long as measuring this share of the centres.
MOST_IN_DOUBT = 0.12
# Gathering more of the rows takes longer than multiplying the others too.
NEARLY_ALL = 0.85
# More than 32-bit floats round a bound by.
_SHRINK, _GROW = np.float32(1 - 2.0**-21), 1 + 2.0**-21


class LongSums(RunningSums):
    def __init__(self, rows: LongRows) -> None:
        super().__init__(len(rows.vectors))
        self._rows = rows
        self._bounds: Bounds | None = None

    def _update(self, centres: Array, k_of: Array, drift: Array) -> None:
        rows, label, g = self._rows, self._label, self._rows.vectors.g
        found = label.copy()
        if not self._centres.size and self._repays_bounds(centres.shape[1]):
            self._bounds = Bounds(
                np.zeros((len(g), centres.shape[1]), np.float32), np.zeros(len(g))
            )
        if self._bounds and (label >= 0).any():
            self._measure_a_few(self._bounds, centres, k_of, found)
        elif not self._bounds:
            self._slack -= drift[g, label]
            found[self._slack <= 0] = -1
        doubted = np.flatnonzero((found < 0) & (k_of[g] > 0))
        if len(doubted) > len(g) * NEARLY_ALL:
            doubted = np.flatnonzero(k_of[g])
        found[doubted], self._slack[doubted] = rows.nearest(doubted, centres, k_of, self._bounds)

        movers = np.flatnonzero((found != label) & (k_of[g] > 0))
        leavers = movers[label[movers] >= 0]
        rows.add(leavers, -1, label[leavers], centres, self._sums)
        label[movers] = found[movers]
        rows.add(movers, 1, label[movers], centres, self._sums)
        # Weights lie on a grain, so an empty cluster weighs exactly 0. Its other sums must too.
        self._sums[self._sums[..., 0] == 0] = 0
        np.maximum(self._peak, self._sums[..., 1], out=self._peak)
        rows.latest = centres.copy(), label

    def _repays_bounds(self, k: int) -> bool:
        vectors = self._rows.vectors
        is_large = k >= FEWEST_CENTRES and are_compiled()
        is_dense = not isinstance(vectors, SparseVectors)
        return is_large and is_dense and fits(self._rows.work, 4 * k * len(vectors))

    def _measure_a_few(self, bounds: Bounds, centres: Array, k_of: Array, found: Array) -> None:
        vectors, screen = self._rows.vectors, self._rows.screen
        with np.errstate(over="ignore"):
            moves = np.sqrt(((centres - self._centres) ** 2).sum(axis=2)) * screen.unit
            moves = np.minimum(moves * _GROW + 1e-30, 1e35).astype(np.float32)
            places = ((centres - screen.middle) * screen.unit).clip(-1e16, 1e16).astype(np.float32)

        def task(own: slice) -> None:
            if k := k_of[g := vectors.g[own.start]]:
                rows = vectors.values[own], vectors.factor[own], screen.squares[own]
                model = _Centres(screen.middle, screen.unit, places[g, :k], moves[g, :k])
                _tighten(*rows, model, Bounds(bounds.lower[own], bounds.upper[own]), found[own])

        width = max(vectors.width, centres.shape[1]) // 2
        vectors.each(task, tiles_of(len(found), width, vectors.g))


class _Centres(NamedTuple):
    """From the screen's middle, and in its unit."""

    middle: Array
    unit: float
    places: Array
    moves: Array


@compiled
def _tighten(
    values: Array, factor: Array, squares: Array, centres: _Centres, bounds: Bounds, label: Array
) -> None:
    """A row gets -1 if too many centres are in doubt, or two are too close to call."""
    middle, unit, places, moves = centres
    x, doubted = np.empty(len(middle), np.float32), np.empty(len(moves) + 1, np.uintp)
    error = (len(middle) + 16) * 2.0**-24
    for i in range(len(label)):
        lower, own, doubts = bounds.lower[i], label[i], np.int32(0)
        upper = bounds.upper[i] = bounds.upper[i] + moves[own]
        limit = np.float32(min(upper * _GROW, 1e37))
        for j in range(len(moves)):
            lower[j] = (lower[j] - moves[j]) * _SHRINK
            doubts = np.int32(doubts + (lower[j] <= limit))
        if doubts > MOST_IN_DOUBT * len(moves) or squares[i] > 1e28:
            label[i] = -1
        elif doubts:
            row, scale, count = values[i], factor[i], 0
            for axis in range(len(x)):
                x[axis] = (row[axis] * scale - middle[axis]) * unit
            rounding = math.sqrt(squares[i]) * 2.0**-22 + 1e-18
            distance = _rough_distance(x, places[own])
            best, upper = own, distance * (1 + error) + rounding
            lower[own], limit = distance * (1 - error) - rounding, np.float32(upper * _GROW)
            for j in range(len(moves)):
                doubted[count] = j
                count += lower[j] <= limit
            for j in doubted[:count]:
                if j != own and lower[j] <= upper:
                    distance = _rough_distance(x, places[j])
                    lower[j] = distance * (1 - error) - rounding
                    if distance * (1 + error) + rounding < upper:
                        best, upper = np.int32(j), distance * (1 + error) + rounding
            bounds.upper[i], lower[best], label[i] = upper, np.inf, best
            for j in doubted[:count]:
                label[i] = -1 if lower[j] <= upper or upper > 1e15 else label[i]


@bounding
def _rough_distance(x: Array, place: Array) -> float:
    total = np.float32(0)
    for axis in range(len(x)):
        total += (x[axis] - place[axis]) * (x[axis] - place[axis])
    return math.sqrt(total)
