"""Borůvka's rounds in many dimensions, where matrix products rule out most pairs."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled
from sqlcluster.neighbours import blas
from sqlcluster.neighbours.compiled_metric import (
    CompiledMetric,
    distance_between,
    largest_norm,
    norm_between,
)
from sqlcluster.neighbours.mst.forest import Edges, Forest, comes_first, no_edges, put
from sqlcluster.neighbours.positions import Positions


def boruvka_on_tiles(
    positions: Positions, metric: CompiledMetric, forest: Forest, core: Array, within: float
) -> None:
    points, takes_part = positions.coordinates, np.isfinite(core)
    typical = float(np.median(core[takes_part])) if takes_part.any() else 0.0
    products = blas.Tiles(positions, positions, finest=largest_norm(metric, typical) ** 0.5)
    while len(asking := np.flatnonzero(forest.outside_largest(takes_part))):
        best = no_edges(len(core), within)
        for top in range(0, len(asking), blas.TILE_ROWS):
            rows = asking[top : top + blas.TILE_ROWS]
            for start, base, tile, error in products.band(rows):
                _scan(points, metric, rows, start, base - error, tile, core, forest.part, best)
        if not forest.grow(best):
            return


@compiled
def _scan(
    points: Array,
    metric: CompiledMetric,
    rows: Array,
    start: int,
    base: Array,
    tile: Array,
    core: Array,
    part: Array,
    best: Edges,
) -> None:
    for row, i in enumerate(rows):
        tree = part[i]
        if core[i] > best.height[tree]:
            continue
        # Finite, since a tile marks other groups with infinity.
        limit = min(largest_norm(metric, best.height[tree]), 1e300) - base[row]
        for column in range(tile.shape[1]):
            j = start + column
            if tile[row, column] > limit or part[j] == tree:
                continue
            least = max(core[i], core[j])
            if least < np.inf and comes_first(least, i, j, best, tree):
                norm = norm_between(metric, points, i, points, j)
                height = max(distance_between(metric, points, i, j, norm), least)
                if comes_first(height, i, j, best, tree):
                    put(height, i, j, best, tree)
                    limit = largest_norm(metric, height) - base[row]
