"""Euclidean neighbours in many dimensions, found tile by tile as matrix products.

A product's rounding error is bounded, so it can only propose too many pairs, never too few.
Whatever lies within that bound of a limit is left for SQL to decide.
"""

from collections.abc import Iterator

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.neighbours.positions import Positions

TILE_ROWS, TILE_COLUMNS = 2048, 2048


class Tiles:
    """Squared distances from left rows to right rows, each with a bound on its error."""

    def __init__(self, left: Positions, right: Positions, finest: float) -> None:
        self._left, self._right = left, right
        self._centre = np.median(right.coordinates[:: len(right.rid) // 1000 + 1], axis=0)
        ends = [f(side.coordinates, axis=0) for side in (left, right) for f in (np.min, np.max)]
        farthest = np.linalg.norm(np.abs(np.array(ends) - self._centre).max(axis=0))
        terms = len(self._centre) + 8
        # Single precision is twice as fast, where it leaves few pairs in doubt.
        sample = right.coordinates[:: len(right.rid) // 1000 + 1] - self._centre
        typical = float(np.median(np.einsum("ij,ij->i", sample, sample)))
        single = 1e-12 < finest < farthest < 1e12 and typical * terms * 2.0**-22 < finest**2 / 100
        self._type = np.float32 if single else np.float64
        self._error = terms * float(np.finfo(self._type).eps) * 2

    def _prepared(self, rows: Array) -> tuple[Array, Array]:
        extended: Array = np.ones((len(rows), rows.shape[1] + 1), self._type)
        np.subtract(rows, self._centre, out=extended[:, :-1], casting="unsafe")
        return extended, np.einsum("ij,ij->i", extended[:, :-1], extended[:, :-1], dtype=np.float64)

    def band(
        self, rows: slice | Array, first: int = 0
    ) -> Iterator[tuple[int, Array, Array, Array]]:
        """For these left rows: each tile's first column, and `base`, `tile` and `error`.

        A squared distance is `base[i] + tile[i, j]`, give or take `error[i]`.
        """
        left, base = self._prepared(self._left.coordinates[rows])
        left[:, :-1] *= -2
        groups = self._left.g[rows]
        for start in range(first, len(self._right.rid), TILE_COLUMNS):
            theirs = self._right.g[start : start + TILE_COLUMNS]
            if theirs.min() > groups.max() or theirs.max() < groups.min():
                continue
            right, squares = self._prepared(self._right.coordinates[start : start + TILE_COLUMNS])
            right[:, -1] = squares
            tile = left @ right.T
            if min(groups.min(), theirs.min()) < max(groups.max(), theirs.max()):
                tile[groups[:, None] != theirs] = np.inf
            yield start, base, tile, self._error * (base + squares.max()) + 1e-300


def _at_most(tile: Array, limits: Array) -> tuple[Array, Array, Array]:
    finite = np.minimum(limits, np.finfo(tile.dtype).max / 2).astype(tile.dtype)
    places = np.flatnonzero(tile <= np.nextafter(finite, np.inf)[:, None])
    i, j = np.divmod(places, tile.shape[1])
    return i, j, tile.ravel()[places]


def close_by_tiles(
    left: Positions, right: Positions, reach: float, once: bool
) -> Iterator[tuple[Array, Array, Array]]:
    """Rids of pairs that may be within `reach`, and whether surely. With `once`, no pair twice."""
    tiles, limit = Tiles(left, right, reach), reach * reach
    for top in range(0, len(left.rid), TILE_ROWS):
        for start, base, tile, error in tiles.band(slice(top, top + TILE_ROWS), top * once):
            i, j, values = _at_most(tile, limit * (1 + 1e-9) + error - base)
            sure = values + base[i] + error[i] < limit * (1 - 1e-9)
            kept = top + i < start + j if once else slice(None)
            yield left.rid[top + i[kept]], right.rid[start + j[kept]], sure[kept]


def nearest_by_tiles(
    left: Positions, right: Positions, count: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Pairs of rids among which are each left row's `count` nearest right rows, ties included."""
    tiles = Tiles(left, right, _usual_gap(right))
    for top in range(0, len(left.rid), TILE_ROWS):
        best = np.full((len(left.rid[top : top + TILE_ROWS]), count), np.inf)
        found = []
        for start, base, tile, error in tiles.band(slice(top, top + TILE_ROWS)):
            # Once a row has its count, a tile holds few that come nearer, and is not sorted.
            fresh = np.flatnonzero(np.isinf(limit := best.max(axis=1)))
            if tile.shape[1] >= count:
                last = np.partition(tile[fresh], count - 1, axis=1)[:, count - 1]
                limit[fresh] = (last + (base + error)[fresh]) * (1 + 1e-9)
            i, j, values = _at_most(tile, limit + error - base)
            found.append((i, start + j, values + (base - error)[i]))
            place = np.arange(len(i)) - i.searchsorted(i)
            upper = np.full((len(best), place.max(initial=0) + 1), np.inf)
            upper[i, place] = (values + (base + error)[i]) * (1 + 1e-9)
            best = np.partition(np.hstack([best, upper]), count - 1, axis=1)[:, :count]
        if found:
            i, j, lower = map(np.concatenate, zip(*found, strict=True))
            kept = lower <= best.max(axis=1)[i]
            yield left.rid[top + i[kept]], right.rid[j[kept]], np.full(kept.sum(), -1)


def _usual_gap(rows: Positions) -> float:
    """Less than most rows lie from their nearest, as a few show."""
    from scipy.spatial.distance import cdist

    probes, gaps = rows.coordinates[:: len(rows.rid) // 16 + 1], []
    for first in range(0, len(rows.rid), TILE_COLUMNS):
        apart = cdist(probes, rows.coordinates[first : first + TILE_COLUMNS])
        gaps.append(np.where(apart > 0, apart, np.inf).min(axis=1))
    return float(np.sort(np.min(gaps, axis=0))[len(probes) // 4])
