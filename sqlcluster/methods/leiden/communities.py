"""A graph's communities: at a resolution, or as many as are wanted."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.leiden.iteration import Network, aggregated, iterate, renumber

# Iterations end with the first that gains less modularity than this.
LEAST_GAIN, MOST_ITERATIONS = 2e-4, 20
# A graph with few edges gets more starts, since one unlucky move counts for more there.
MOST_STARTS, EDGES_IN_ALL_STARTS = 10, 30_000
MOST_RESOLUTIONS, FINEST_STEP = 30, 1.05
# Below it, communities are what a random graph has too (Clauset, Newman and Moore 2004).
LEAST_MODULARITY = 0.3


class Communities(NamedTuple):
    # Numbered from 0.
    part: Array
    resolution: float

    @property
    def k(self) -> int:
        return int(self.part.max()) + 1


def modularity(graph: Network, part: Array, resolution: float = 1.0) -> float:
    if not (total := graph.strength.sum()):
        return 0.0
    between = aggregated(graph, part, int(part.max()) + 1)
    shares = between.strength / total
    return float(1 - between.weights.sum() / total - resolution * (shares * shares).sum())


def at_resolution(graph: Network, resolution: float, seed: int) -> Communities:
    random, alone = np.random.default_rng(seed), np.arange(len(graph.strength))
    price, best = resolution / (graph.strength.sum() or 1), (-math.inf, alone)
    for _ in range(min(EDGES_IN_ALL_STARTS // (len(graph.ends) + 1) + 1, MOST_STARTS)):
        quality, part = -math.inf, alone
        for _ in range(MOST_ITERATIONS):
            before, part = quality, iterate(graph, price, part, int(random.integers(2**30)))
            if (quality := modularity(graph, part, resolution)) > best[0] + 1e-12:
                best = quality, part
            if quality < before + LEAST_GAIN:
                break
    return Communities(best[1], resolution)


def as_many_as(graph: Network, k: int, seed: int) -> Communities:
    """Seeks the resolution by bisection. The graph has fewer than k connected pieces."""
    low, high, resolution = 0.0, math.inf, 1.0
    best = Communities(np.arange(len(graph.strength)), math.inf)
    for _ in range(MOST_RESOLUTIONS):
        found = at_resolution(graph, resolution, seed)
        if k <= found.k <= best.k:
            best = found
        low, high = (resolution, high) if found.k < k else (low, resolution)
        if found.k == k or high < low * FINEST_STEP:
            break
        # The count grows about as the root of the resolution.
        guess = resolution * (k / found.k) ** 2
        guess = max(guess, 1.5 * resolution) if found.k < k else min(guess, resolution / 1.5)
        resolution = math.sqrt(low * high) if low and high < math.inf else guess
        resolution = float(f"{resolution:.3g}")
    return _merged_down(graph, best._replace(resolution=min(best.resolution, resolution * 1e3)), k)


def _merged_down(graph: Network, found: Communities, k: int) -> Communities:
    """Where the count leaps past k: the linked pair merges that loses least, again and again."""
    part, price = found.part, found.resolution / graph.strength.sum()
    graph = aggregated(graph, part, found.k)
    for count in range(found.k, k, -1):
        ones = np.repeat(np.arange(count), np.diff(graph.starts))
        edge = (graph.weights - price * graph.strength[ones] * graph.strength[graph.ends]).argmax()
        merged = np.arange(count)
        merged[ones[edge]] = graph.ends[edge]
        graph, part = aggregated(graph, merged, renumber(merged)), merged[part]
    return found._replace(part=part)
