"""The k-d tree (Bentley 1975), as plain arrays, so that a search can keep figures at each node."""

from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled
from sqlcluster.interrupts import aside

LEAF_POINTS = 24
# Halving ends within this many levels, and a search holds one node for each.
DEPTH = 66


class KDTree(NamedTuple):
    """Node i holds `points[start[i]:stop[i]]`. Node g is the root of group g.

    Its children are `child[i]` and the next node; a leaf has the child 0.
    """

    points: Array
    # Where each of `points` stood in the input.
    order: Array
    start: Array
    stop: Array
    child: Array
    low: Array
    high: Array


def kdtree_of(points: Array, g: Array, axes: int, groups: int) -> KDTree:
    """A tree on the first `axes` columns. Further columns only travel with their points."""
    order = np.argsort(g, kind="stable")
    ends = np.searchsorted(g[order], np.arange(groups + 1))
    arranged = np.ascontiguousarray(points[order])
    return KDTree(arranged, order, *aside(_divide, arranged, order, ends, axes))


@compiled
def _divide(
    points: Array, order: Array, ends: Array, axes: int
) -> tuple[Array, Array, Array, Array, Array]:
    count = len(ends) - 1
    most = count + 4 * len(points) // LEAF_POINTS + 2
    start, stop = np.empty(most, np.int64), np.empty(most, np.int64)
    child = np.zeros(most, np.int64)
    low, high = np.full((most, axes), np.inf), np.full((most, axes), -np.inf)
    for node in range(count):
        start[node], stop[node] = ends[node], ends[node + 1]
    node = 0
    while node < count:
        widest = 0
        for axis in range(axes):
            for i in range(start[node], stop[node]):
                low[node, axis] = min(low[node, axis], points[i, axis])
                high[node, axis] = max(high[node, axis], points[i, axis])
            if high[node, axis] - low[node, axis] > high[node, widest] - low[node, widest]:
                widest = axis
        if stop[node] - start[node] > LEAF_POINTS:
            middle = (start[node] + stop[node]) // 2
            _select(points, order, start[node], stop[node] - 1, middle, widest)
            child[node] = count
            start[count], stop[count] = start[node], middle
            start[count + 1], stop[count + 1] = middle, stop[node]
            count += 2
        node += 1
    return start[:count], stop[:count], child[:count], low[:count], high[:count]


@compiled
def _select(points: Array, order: Array, first: int, last: int, middle: int, axis: int) -> None:
    """Hoare's selection: no point before `middle` lies beyond one after it."""
    while first < last:
        a, b, c = points[first, axis], points[middle, axis], points[last, axis]
        pivot = max(min(a, b), min(max(a, b), c))
        i, j = first, last
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                for column in range(points.shape[1]):
                    points[i, column], points[j, column] = points[j, column], points[i, column]
                i, j = i + 1, j - 1
        if j < middle:
            first = i
        if middle < i:
            last = j
