"""The k-d tree (Bentley 1975), as plain arrays, so that a search can keep figures at each node.

A node is cut at the mean of its most varied axis, as a sample shows them (Muja and Lowe 2009).
"""

from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, in_threads, inlined, twin_of
from sqlcluster.compute.lanes import LANES
from sqlcluster.interrupts import aside

LEAF_POINTS = LANES
# No path has more nodes, and a search holds one for each.
DEPTH = 128
# From this level on nodes are halved as they stand, which only freak data comes to.
_LAST_CUT = DEPTH - 48
_SAMPLE = 16


class KDTree(NamedTuple):
    """Node i holds the points from `start[i]` to before `stop[i]`. Node g is the root of group g.

    Its children are `child[i]` and the next node, which lies beyond that on `axis[i]`. A leaf has
    the child 0. If it holds any point, `root[i]` is its group.
    """

    # A row for each column, and so long that LEAF_POINTS values can be read from any point on.
    columns: Array
    # Where each point stood in the input.
    order: Array
    start: Array
    stop: Array
    child: Array
    axis: Array
    root: Array
    low: Array
    high: Array

    @property
    def leaves(self) -> Array:
        """Those that hold points, in shuffled runs, so that any slice is a fair share of work."""
        leaves = np.flatnonzero((self.child == 0) & (self.start < self.stop))
        start = self.start[leaves]
        return leaves[np.argsort((start >> 11) * 40503 % 65536 * len(self.order) + start)]


def kdtree_of(points: Array, g: Array, axes: int, groups: int, threads: int | None = 1) -> KDTree:
    """A tree on the first `axes` columns. Further columns only travel with their points."""
    count, is_sorted = len(g), bool((g[1:] >= g[:-1]).all())
    order = np.arange(count) if is_sorted else np.argsort(g, kind="stable")
    ends = np.searchsorted(g if is_sorted else g[order], np.arange(groups + 1))
    columns = np.zeros((points.shape[1], count + LEAF_POINTS))
    columns[:, :count] = (points if is_sorted else points[order]).T

    # One thread divides the points into boughs, which all then share.
    roots = np.column_stack([ends[:-1], ends[1:], np.zeros((groups, 3), np.int64)])
    nodes = aside(_divide, columns, order, roots, axes, max(count // 16, 1 << 14))
    boughs = np.flatnonzero(nodes[:, _CHILD] == 0)
    middles = (nodes[boughs, 0] + nodes[boughs, 1]) // 2

    def divide(first: int, last: int) -> tuple[Array, Array]:
        own = boughs[(first <= middles) & (middles < last)]
        return own, _divide(columns, order, nodes[own], axes, LEAF_POINTS)

    for own, grown in in_threads(divide, count + 1, threads, 1 << 14):
        grown[grown[:, _CHILD] > 0, _CHILD] += len(nodes) - len(own)
        nodes[own] = grown[: len(own)]
        nodes = np.concatenate([nodes, grown[len(own) :]])
    start, stop, child, axis, _ = np.ascontiguousarray(nodes.T)
    root: Array = np.asarray(np.searchsorted(ends[1:], start, "right"))
    return KDTree(columns, order, start, stop, child, axis, root, *_boxes(columns, nodes, axes))


# While the tree grows, a node is a row of its start, stop, child, axis and level.
_CHILD, _AXIS, _LEVEL = 2, 3, 4


@compiled
def _divide(columns: Array, order: Array, roots: Array, axes: int, most: int) -> Array:
    """The roots and then their descendants, of which the leaves have at most `most` points."""
    points, count = 0, len(roots)
    for root in range(len(roots)):
        points += roots[root, 1] - roots[root, 0]
    # Room for the worst case costs nothing until it is written to.
    nodes = np.empty((count + 2 * points, 5), np.int64)
    strays, waiting = np.empty((2, points // 2 + 1), np.uint64), np.empty(DEPTH, np.int64)
    for root in range(len(roots)):
        for field in range(5):
            nodes[root, field] = roots[root, field]
        waiting[0], depth = root, 1
        while depth:
            depth -= 1
            node = waiting[depth]
            start, stop, level = nodes[node, 0], nodes[node, 1], nodes[node, _LEVEL]
            if stop - start <= most:
                continue
            middle, step = start, max((stop - start) // _SAMPLE, 1)
            # Where the sample is all alike, the next try looks at every point.
            while middle in (start, stop) and step and level < _LAST_CUT:
                nodes[node, _AXIS], cut = _cut(columns, axes, start, stop, step)
                middle = _partition(columns, order, start, stop, nodes[node, _AXIS], cut, strays)
                step = int(step > 1)
            if middle in (start, stop):
                middle = (start + stop) // 2
            nodes[node, _CHILD] = count
            for first, last in ((start, middle), (middle, stop)):
                nodes[count, 0], nodes[count, 1], nodes[count, _LEVEL] = first, last, level + 1
                nodes[count, _CHILD] = nodes[count, _AXIS] = 0
                waiting[depth], depth, count = count, depth + 1, count + 1
    return nodes[:count]


@inlined
def _cut(columns: Array, axes: int, start: int, stop: int, step: int) -> tuple[int, float]:
    best, widest, cut, count = 0, -1.0, 0.0, (stop - start + step - 1) // step
    for axis in range(axes):
        origin, total, squares = columns[axis, start], 0.0, 0.0
        for i in range(count):
            offset = columns[axis, max(start + i * step, 0)] - origin
            total, squares = total + offset, squares + offset * offset
        spread = squares - total * total / count
        if spread > widest:
            best, widest, cut = axis, spread, origin + total / count
    return best, cut


@inlined
def _partition(
    columns: Array, order: Array, start: int, stop: int, axis: int, cut: float, strays: Array
) -> int:
    """Moves the points below `cut` to the front. No branch rests on a value (BlockQuicksort)."""
    start = middle = max(start, 0)  # The compiler then knows that no index counts from the end.
    for i in range(start, stop):
        middle += int(columns[axis, i] < cut)
    early = late = 0
    for i in range(start, middle if middle < stop else start):
        strays[0, early] = i
        early += int(not columns[axis, i] < cut)
    for i in range(middle, stop):
        if late == early:
            break
        strays[1, late] = i
        late += int(columns[axis, i] < cut)
    for pair in range(early):
        a, b = strays[0, pair], strays[1, pair]
        order[a], order[b] = order[b], order[a]
    for column in range(len(columns)):
        for pair in range(early):
            a, b = strays[0, pair], strays[1, pair]
            columns[column, a], columns[column, b] = columns[column, b], columns[column, a]
    return middle


@twin_of(_partition)
def _partition_in_numpy(
    columns: Array, order: Array, start: int, stop: int, axis: int, cut: float, strays: Array
) -> int:
    is_below = columns[axis, start:stop] < cut
    count = np.count_nonzero(is_below)
    a, b = start + (~is_below[:count]).nonzero()[0], start + count + is_below[count:].nonzero()[0]
    order[a], order[b] = order[b], order[a]
    columns[:, a], columns[:, b] = columns[:, b], columns[:, a]
    return int(start + count)


@compiled
def _boxes(columns: Array, nodes: Array, axes: int) -> tuple[Array, Array]:
    low, high = np.empty((len(nodes), axes)), np.empty((len(nodes), axes))
    for node in range(len(nodes) - 1, -1, -1):
        child = nodes[node, _CHILD]
        for axis in range(axes):
            least, most = np.inf, -np.inf
            if child:
                least = min(low[child, axis], low[child + 1, axis])
                most = max(high[child, axis], high[child + 1, axis])
            else:
                for i in range(max(nodes[node, 0], 0), nodes[node, 1]):
                    least, most = min(least, columns[axis, i]), max(most, columns[axis, i])
            low[node, axis], high[node, axis] = least, most
    return low, high


@compiled
def least_in_nodes(kdtree: KDTree, values: Array) -> Array:
    """For each node the least of its points' values, which stand in the tree's order."""
    least = np.empty(len(kdtree.child))
    for node in range(len(least) - 1, -1, -1):
        child, found = kdtree.child[node], np.inf
        if child:
            found = min(least[child], least[child + 1])
        else:
            for i in range(kdtree.start[node], kdtree.stop[node]):
                found = min(found, values[i])
        least[node] = found
    return least
