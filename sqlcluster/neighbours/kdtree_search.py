"""The nearest points in a k-d tree, and those within a radius (Friedman, Bentley and Finkel 1977).

A probe meets only the points of its own group `g`. Lengths are norms: see `norm_between`.
"""

from collections.abc import Iterator

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import inlined, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.lanes import at_most
from sqlcluster.neighbours.compiled_metric import (
    CompiledMetric,
    largest_norm_before,
    minkowski,
    norm_to_box,
    rank_between,
)
from sqlcluster.neighbours.kdtree import DEPTH, LEAF_POINTS, KDTree, kdtree_of
from sqlcluster.neighbours.metric_in_numpy import norms_in_numpy
from sqlcluster.neighbours.packets import (
    Packet,
    all_pairs_steps,
    descend,
    first_lane,
    in_packets,
    lanes_of,
    measure_to_box,
    measure_to_leaf,
)
from sqlcluster.neighbours.searches_in_numpy import Leaves, nearest_by_mass

PAIRS_IN_A_BATCH = 1 << 21
# A longer list of neighbours is kept as a heap, and not in order.
LONGEST_SORTED = 128


class Search:
    """`g` defaults to one group. `groups` must also count those that only probes are in."""

    def __init__(
        self, points: Array, g: Array | None = None, groups: int = 0, exponent: float = 2
    ) -> None:
        self._metric = minkowski(exponent, points.shape[1])
        self.tree = self._tree_of(points, g, groups)

    def _tree_of(self, points: Array, g: Array | None, groups: int = 0) -> KDTree:
        g = _groups(points, g)
        return kdtree_of(points, g, self._metric.axes, max(groups, int(g.max(initial=0)) + 1))

    def nearest(
        self, probes: Array, g: Array | None, count: int, threads: int | None = None
    ) -> tuple[Array, Array]:
        """For each probe its `count` least norms in order, and whose they are; or else inf, -1.

        Nothing may rest on the order of equally near points, or on which of them are left out.
        """
        asking = self._tree_of(probes, g)
        norms, found = nearest_in(self.tree, self._metric, asking, count, threads)
        place = np.empty_like(asking.order)
        place[asking.order] = np.arange(len(place))
        return norms[place], np.append(self.tree.order, -1)[found[place]]

    def within(
        self, probes: Array, g: Array | None, limits: Array | float
    ) -> Iterator[tuple[Array, Array, Array]]:
        """In batches: a probe, a point whose norm is at most the probe's limit, and that norm."""
        probes, g = np.require(probes.T, float, ["C", "W"]), _groups(probes, g)
        limits, done, size = np.zeros(len(g)) + limits, 0, len(self.tree.order)
        while done < len(g):
            room = min(PAIRS_IN_A_BATCH, (len(g) - done - 1) * size) + size
            pairs, norms = np.empty((2, room), np.int64), np.empty(room)
            out = pairs, norms, np.empty(DEPTH, np.int64), np.zeros(LEAF_POINTS)
            done, count = _within(self.tree, self._metric, probes, g, limits, done, *out)
            yield pairs[0, :count], pairs[1, :count], norms[:count]


def spacing(points: Array, some: Array) -> Array:
    """The Euclidean distance from each of `some` of the points to its nearest other."""
    return np.sqrt(Search(points).nearest(some, None, 2)[0][:, 1])


def _groups(points: Array, g: Array | None) -> Array:
    """In one layout, so that the searches are compiled once."""
    return np.zeros(len(points), np.int64) if g is None else np.require(g, np.int64, ["C", "W"])


def nearest_in(
    tree: KDTree, metric: CompiledMetric, probes: KDTree, count: int, threads: int | None
) -> tuple[Array, Array]:
    """As `Search.nearest`, by `rank_between` and with both sides in their trees' order."""
    shape = len(probes.order), count
    ranks, found = np.empty(shape), np.empty(shape, np.int32)
    in_packets(
        lambda own: _nearest(own, tree, metric, probes, ranks, found), probes.leaves, threads
    )
    return ranks, found


@inlined
def _insert(ranks: Array, found: Array, i: int, rank: float, point: int) -> None:
    """Into a list in order, whose last drops out."""
    place = ranks.shape[1] - 1
    while place > 0 and ranks[i, place - 1] > rank:
        ranks[i, place], found[i, place] = ranks[i, place - 1], found[i, place - 1]
        place -= 1
    ranks[i, place], found[i, place] = rank, point


@inlined
def _sift(ranks: Array, found: Array, i: int, size: int, rank: float, point: int) -> None:
    """Puts a point in place of the top of a heap, which has the farthest there."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += int(child + 1 < size and ranks[i, child + 1] > ranks[i, child])
        if ranks[i, child] <= rank:
            break
        ranks[i, place], found[i, place], place = ranks[i, child], found[i, child], child
    ranks[i, place], found[i, place] = rank, point


@interruptible(all_pairs_steps, borrows=True)
def _nearest(
    halt: Halt,
    packet: Packet,
    tree: KDTree,
    metric: CompiledMetric,
    probes: KDTree,
    ranks: Array,
    found: Array,
) -> None:
    leaves, norms, limits, waiting = packet
    count, at = ranks.shape[1], probes.columns
    is_heap = count > LONGEST_SORTED
    farthest = 0 if is_heap else count - 1
    for leaf in leaves:
        first, last = probes.start[leaf], probes.stop[leaf]
        for i in range(first, last):
            limits[i - first] = np.inf
            for place in range(count):
                ranks[i, place], found[i, place] = np.inf, -1
        waiting[0], depth = probes.root[leaf], 1
        while depth and not halt[0]:
            depth -= 1
            node = waiting[depth]
            measure_to_box(metric, at, first, tree, node, norms)
            near = at_most(norms, limits) & lanes_of(probes, leaf)
            if near and tree.child[node]:
                depth = descend(tree, node, at, first + first_lane(near), waiting, depth)
                continue
            while near:
                lane, near = first_lane(near), near & (near - 1)
                i = first + lane
                measure_to_leaf(metric, at, i, tree, node, norms)
                close = at_most(norms, limits[lane]) & lanes_of(tree, node)
                while close:
                    other, close = first_lane(close), close & (close - 1)
                    j = tree.start[node] + other
                    rank = rank_between(metric, at.T, i, tree.columns.T, j, norms[other])
                    if rank < ranks[i, farthest] and is_heap:
                        _sift(ranks, found, i, count, rank, j)
                    elif rank < ranks[i, farthest]:
                        _insert(ranks, found, i, rank, j)
                limits[lane] = largest_norm_before(metric, ranks[i, farthest])
        for i in range(first, last if is_heap else first):
            for end in range(count - 1, 0, -1):  # Heapsort.
                rank, j = ranks[i, end], found[i, end]
                ranks[i, end], found[i, end] = ranks[i, 0], found[i, 0]
                _sift(ranks, found, i, end, rank, j)


@twin_of(_nearest)
def _nearest_in_numpy(
    halt: Halt, packet: Packet, tree: KDTree, metric: CompiledMetric, probes: KDTree, *filled: Array
) -> None:
    (ranks, found), leaves, ones = filled, Leaves(tree, metric), np.ones(len(tree.order))
    for leaf in packet.leaves:
        if halt[0]:
            break
        rows = slice(probes.start[leaf], probes.stop[leaf])
        at, g = probes.columns[:, rows], probes.root[leaf]
        least, points = nearest_by_mass(leaves, at, g, ones, ranks.shape[1])
        ranks[rows], found[rows] = np.inf, -1
        ranks[rows, : least.shape[1]] = least
        found[rows, : least.shape[1]] = np.where(least < np.inf, points, -1)


@interruptible(lambda tree, metric, probes, *_: tree.columns.size * probes.shape[1], borrows=True)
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
    nodes: Array,
    lanes: Array,
) -> tuple[int, int]:
    """From probe `i` on, while any probe's pairs would fit. Returns the next, and their count."""
    count = 0
    while i < len(g) and count + len(tree.order) <= len(norms) and not halt[0]:
        nodes[0], waiting = g[i], 1
        while waiting:
            waiting -= 1
            node = nodes[waiting]
            if norm_to_box(metric, probes.T, i, tree.low, tree.high, node) > limits[i]:
                continue
            if tree.child[node]:
                nodes[waiting], nodes[waiting + 1] = tree.child[node], tree.child[node] + 1
                waiting += 2
                continue
            measure_to_leaf(metric, probes, i, tree, node, lanes)
            close = at_most(lanes, limits[i]) & lanes_of(tree, node)
            while close:
                lane, close = first_lane(close), close & (close - 1)
                pairs[0, count], pairs[1, count] = i, tree.order[tree.start[node] + lane]
                norms[count], count = lanes[lane], count + 1
        i += 1
    return i, count


@twin_of(_within)
def _within_in_numpy(
    halt: Halt,
    tree: KDTree,
    metric: CompiledMetric,
    probes: Array,
    g: Array,
    limits: Array,
    i: int,
    *room: Array,
) -> tuple[int, int]:
    (pairs, norms, *_), count, size = room, 0, len(tree.order)
    leaves = np.flatnonzero(tree.child == 0)
    leaves = leaves[np.argsort(tree.start[leaves])]
    sizes = tree.stop[leaves] - tree.start[leaves]
    # In the order in which the search meets them.
    order = np.argsort(-tree.start[leaves].repeat(sizes), kind="stable")
    points, groups = tree.columns[:, None, order], tree.root[leaves].repeat(sizes)[order]
    while i < len(g) and count + size <= len(norms) and not halt[0]:
        rows = slice(i, i + max(min(len(norms) - count, 1 << 16) // max(size, 1), 1))
        found = norms_in_numpy(metric, probes[:, rows, None], points)
        probe, point = np.divmod(np.flatnonzero(found <= limits[rows, None]), max(size, 1))
        is_own = g[i + probe] == groups[point]
        probe, point = probe[is_own], point[is_own]
        new = slice(count, count + len(probe))
        pairs[:, new], norms[new] = (i + probe, tree.order[order[point]]), found[probe, point]
        i, count = i + len(found), new.stop
    return i, count
