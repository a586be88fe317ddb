"""The nearest points in a k-d tree, and those within a radius (Friedman, Bentley and Finkel 1977).

A probe meets only the points of its own group `g`. Lengths are norms: see `norm_between`.
"""

from collections.abc import Iterator

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import Halt, in_threads, inlined, interruptible
from sqlcluster.neighbours.compiled_metric import (
    CompiledMetric,
    minkowski,
    norm_between,
    norm_to_box,
)
from sqlcluster.neighbours.kdtree import DEPTH, KDTree, kdtree_of

PAIRS_IN_A_BATCH = 1 << 21


class Search:
    """`g` defaults to one group. `groups` must also count those that only probes are in."""

    def __init__(
        self, points: Array, g: Array | None = None, groups: int = 0, exponent: float = 2
    ) -> None:
        points, g = _plain(points, g)
        self.tree = kdtree_of(points, g, points.shape[1], max(groups, int(g.max(initial=0)) + 1))
        self._metric = minkowski(exponent, points.shape[1])

    def nearest(
        self, probes: Array, g: Array | None, count: int, threads: int | None = None
    ) -> tuple[Array, Array]:
        """For each probe its `count` least norms in order, and whose they are; or else inf, -1."""
        probes, g = _plain(probes, g)
        norms, found = np.full((len(g), count), np.inf), np.full((len(g), count), -1)

        def search(start: int, stop: int) -> None:
            _nearest(self.tree, self._metric, *(a[start:stop] for a in (probes, g, norms, found)))

        in_threads(search, len(g), threads, 2048)
        return norms, found

    def within(
        self, probes: Array, g: Array | None, limits: Array | float
    ) -> Iterator[tuple[Array, Array, Array]]:
        """In batches: a probe, a point whose norm is at most the probe's limit, and that norm."""
        probes, g = _plain(probes, g)
        limits, done, size = np.zeros(len(g)) + limits, 0, len(self.tree.order)
        while done < len(g):
            room = min(PAIRS_IN_A_BATCH, (len(g) - done - 1) * size) + size
            pairs, norms = np.empty((2, room), np.int64), np.empty(room)
            done, count = _within(self.tree, self._metric, probes, g, limits, done, pairs, norms)
            yield pairs[0, :count], pairs[1, :count], norms[:count]


def spacing(points: Array, some: Array) -> Array:
    """The Euclidean distance from each of `some` of the points to its nearest other."""
    return np.sqrt(Search(points).nearest(some, None, 2)[0][:, 1])


def _plain(points: Array, g: Array | None) -> tuple[Array, Array]:
    """In one layout, so that the searches are compiled once."""
    groups = np.zeros(len(points), np.int64) if g is None else np.require(g, np.int64, ["C", "W"])
    return np.require(points, float, ["C", "W"]), groups


@inlined
def _sift(norms: Array, found: Array, i: int, size: int, norm: float, point: int) -> None:
    """Puts a point in place of the top of a heap, which has the farthest there."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += int(child + 1 < size and norms[i, child + 1] > norms[i, child])
        if norms[i, child] <= norm:
            break
        norms[i, place], found[i, place], place = norms[i, child], found[i, child], child
    norms[i, place], found[i, place] = norm, point


@interruptible(lambda tree, metric, probes, *_: tree.points.size * len(probes))
def _nearest(
    halt: Halt,
    tree: KDTree,
    metric: CompiledMetric,
    probes: Array,
    g: Array,
    norms: Array,
    found: Array,
) -> None:
    points, order, start, stop, child, low, high = tree
    nodes, bounds, count = np.empty(DEPTH, np.int64), np.empty(DEPTH), norms.shape[1]
    for i in range(len(g)):
        nodes[0], bounds[0], waiting = g[i], 0.0, int(not halt[0])
        while waiting:
            waiting -= 1
            node = nodes[waiting]
            if bounds[waiting] >= norms[i, 0]:
                continue
            first = child[node]
            if first > 0:
                to_first = norm_to_box(metric, probes, i, low, high, first)
                to_second = norm_to_box(metric, probes, i, low, high, first + 1)
                nearer = int(to_second < to_first)
                nodes[waiting], bounds[waiting] = first + 1 - nearer, max(to_first, to_second)
                nodes[waiting + 1], bounds[waiting + 1] = first + nearer, min(to_first, to_second)
                waiting += 2
                continue
            for j in range(start[node], stop[node]):
                norm = norm_between(metric, probes, i, points, j)
                if norm < norms[i, 0]:
                    _sift(norms, found, i, count, norm, order[j])
        for last in range(count - 1, 0, -1):  # Heapsort.
            norm, point = norms[i, last], found[i, last]
            norms[i, last], found[i, last] = norms[i, 0], found[i, 0]
            _sift(norms, found, i, last, norm, point)


@interruptible(lambda tree, metric, probes, *_: tree.points.size * len(probes))
def _within(
    halt: Halt,
    tree: KDTree,
    metric: CompiledMetric,
    probes: Array,
    g: Array,
    limits: Array,
    i: int,
    pairs: Array,
    norms: Array,
) -> tuple[int, int]:
    """From probe `i` on, while any probe's pairs would fit. Returns the next, and their count."""
    points, order, start, stop, child, low, high = tree
    nodes, count = np.empty(DEPTH, np.int64), 0
    while i < len(g) and count + len(order) <= len(norms) and not halt[0]:
        nodes[0], waiting = g[i], 1
        while waiting:
            waiting -= 1
            node = nodes[waiting]
            if norm_to_box(metric, probes, i, low, high, node) > limits[i]:
                continue
            if child[node] > 0:
                nodes[waiting], nodes[waiting + 1] = child[node], child[node] + 1
                waiting += 2
                continue
            for j in range(start[node], stop[node]):
                norm = norm_between(metric, probes, i, points, j)
                if norm <= limits[i]:
                    pairs[0, count], pairs[1, count], norms[count] = i, order[j], norm
                    count += 1
        i += 1
    return i, count
