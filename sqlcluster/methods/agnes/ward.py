"""Ward's linkage (Ward 1963) with no matrix: a nearest-neighbour chain in a k-d tree of centres."""

import math
from typing import Any

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, inlined, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import squared
from sqlcluster.neighbours.kdtree import DEPTH, KDTree, kdtree_of
from sqlcluster.neighbours.mst.forest import Edges, no_edges

# Room for the nodes that a search has yet to visit, and for their bounds.
_Stack = tuple[Array, Array]


def ward_merges(points: Array, g: Array, weight: Array) -> Edges:
    """Lowest first. The points are in the order of their groups."""
    if not len(g):
        return no_edges()
    # Centres keep more digits near zero.
    points = points - points[np.searchsorted(g, g)]
    groups = int(g[-1]) + 1
    kdtree = kdtree_of(points, g, points.shape[1], groups)
    edges = Edges(*_nearest_neighbour_chain(kdtree, weight[kdtree.order].astype(float), groups))
    return edges.take(np.argsort(edges.height, kind="stable"))


@inlined
def _factor(a: float, b: Any) -> Any:
    return 2 * (a * b) / (a + b)


@inlined
def _cost(points: Array, weight: Array, i: int, j: int) -> float:
    square = 0.0
    for axis in range(points.shape[1]):
        square += squared(points[i, axis] - points[j, axis])
    cost: float = square * _factor(weight[i], weight[j])
    return cost


@inlined
def _bound(kdtree: KDTree, lightest: Array, weight: Array, i: int, node: int) -> float:
    if lightest[node] == np.inf:
        return math.inf
    square = 0.0
    for axis in range(len(kdtree.columns)):
        x = kdtree.columns[axis, i]
        square += max(kdtree.low[node, axis] - x, x - kdtree.high[node, axis], 0.0) ** 2
    bound: float = square * _factor(weight[i], lightest[node]) * (1 - 1e-12)
    return bound


@borrowing
def _nearest(
    kdtree: KDTree, lightest: Array, weight: Array, root: int, i: int, before: int, stack: _Stack
) -> tuple[int, float]:
    """A tie goes to the cluster `before` it in the chain, and else to the first."""
    points, order, (nodes, bounds) = kdtree.columns.T, kdtree.order, stack
    best, least = before, _cost(points, weight, i, before) if before >= 0 else math.inf
    nodes[0], bounds[0], depth = root, 0.0, 1
    while depth:
        depth -= 1
        node, child = nodes[depth], kdtree.child[nodes[depth]]
        if bounds[depth] > least or lightest[node] == np.inf:
            continue
        if child:
            a = _bound(kdtree, lightest, weight, i, child)
            b = _bound(kdtree, lightest, weight, i, child + 1)
            nodes[depth], nodes[depth + 1] = (child, child + 1) if a > b else (child + 1, child)
            bounds[depth], bounds[depth + 1] = max(a, b), min(a, b)
            depth += 2
            continue
        for j in range(kdtree.start[node], kdtree.stop[node]):
            if weight[j] > 0 and j != i:
                cost = _cost(points, weight, i, j)
                if cost < least or (cost == least and best != before and order[j] < order[best]):
                    best, least = j, cost
    return best, least


@twin_of(_nearest)
def _nearest_of_all(
    kdtree: KDTree, lightest: Array, weight: Array, root: int, i: int, before: int, stack: _Stack
) -> tuple[int, float]:
    first, last = kdtree.start[root], kdtree.stop[root]
    squares, w = np.zeros(last - first), weight[first:last]
    for x in kdtree.columns:
        squares += squared(x[first:last] - x[i])
    # A cluster that is gone has the weight 0, and so the cost NaN.
    costs = squares * _factor(weight[i], w) * (w / w)
    costs[i - first] = np.nan
    least = np.fmin.reduce(costs)
    if before >= 0 and costs[before - first] == least:
        return before, least
    tied = first + (costs == least).nonzero()[0]
    return tied[kdtree.order[tied].argmin()], least


@borrowing
def _refit(kdtree: KDTree, lightest: Array, weight: Array, node: int) -> None:
    low, high, child = kdtree.low, kdtree.high, kdtree.child[node]
    if child:
        lightest[node] = min(lightest[child], lightest[child + 1])
        for axis in range(low.shape[1]):
            low[node, axis] = min(low[child, axis], low[child + 1, axis])
            high[node, axis] = max(high[child, axis], high[child + 1, axis])
        return
    lightest[node] = np.inf
    for axis in range(low.shape[1]):
        low[node, axis], high[node, axis] = np.inf, -np.inf
    for i in range(kdtree.start[node], kdtree.stop[node]):
        if weight[i] > 0:
            lightest[node] = min(lightest[node], weight[i])
            for axis in range(low.shape[1]):
                low[node, axis] = min(low[node, axis], kdtree.columns[axis, i])
                high[node, axis] = max(high[node, axis], kdtree.columns[axis, i])


@twin_of(_refit)
def _leave_boxes(*_: object) -> None:
    """`_nearest_of_all` needs none."""


@interruptible(lambda kdtree, *_: kdtree.columns.size * len(kdtree.order))
def _nearest_neighbour_chain(
    halt: Halt, kdtree: KDTree, weight: Array, groups: int
) -> tuple[Array, Array, Array]:
    """A merged cluster takes the place of its heavier side. The other's weight becomes 0."""
    count, points = len(weight), kdtree.columns.T
    parent, home = np.full(len(kdtree.child), -1), np.empty(count, np.int64)
    lightest = np.empty(len(kdtree.child))
    for node in range(len(parent) - 1, -1, -1):
        _refit(kdtree, lightest, weight, node)
        if kdtree.child[node]:
            parent[kdtree.child[node]] = parent[kdtree.child[node] + 1] = node
        else:
            for i in range(kdtree.start[node], kdtree.stop[node]):
                home[i] = node
    place = np.argsort(kdtree.order)
    height, one, other = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    reached = np.zeros(count)
    chain = np.empty(count, np.int64)
    is_in_chain = np.zeros(count, np.bool_)
    stack, done = (np.empty(DEPTH, np.int64), np.empty(DEPTH)), 0
    for root in range(groups):
        first, length = kdtree.start[root], 0
        for _ in range(kdtree.stop[root] - kdtree.start[root] - 1):
            if halt[0]:
                break
            if not length:
                while weight[place[first]] == 0:
                    first += 1
                chain[0], length, is_in_chain[place[first]] = place[first], 1, True
            while True:
                i, before = chain[length - 1], chain[length - 2] if length > 1 else -1
                j, cost = _nearest(kdtree, lightest, weight, root, i, before, stack)
                if is_in_chain[j]:
                    break
                chain[length], is_in_chain[j] = j, True
                length += 1
            while is_in_chain[j]:  # Only rounding can put j further back than `before`.
                length -= 1
                is_in_chain[chain[length]] = False
            if weight[j] > weight[i]:
                i, j = j, i
            share = weight[j] / (weight[i] + weight[j])
            for axis in range(points.shape[1]):
                points[i, axis] += (points[j, axis] - points[i, axis]) * share
            weight[i], weight[j] = weight[i] + weight[j], 0.0
            reached[i] = height[done] = max(math.sqrt(cost), reached[i], reached[j])
            one[done], other[done] = kdtree.order[i], kdtree.order[j]
            done += 1
            for node in (home[i], home[j]):
                while node >= 0:
                    _refit(kdtree, lightest, weight, node)
                    node = parent[node]
    return height[:done], one[:done], other[:done]
