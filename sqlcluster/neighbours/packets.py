"""Packet traversal (Wald and others 2001): the points of a leaf search a k-d tree together.

Each step measures all the lanes of a leaf against one point or one box. A set of lanes is the bits
of an integer.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import in_threads, inlined
from sqlcluster.compute.lanes import LANES, count_lanes, squares_to_box, squares_to_point
from sqlcluster.neighbours.compiled_metric import CompiledMetric, with_term
from sqlcluster.neighbours.kdtree import DEPTH, KDTree

Result = TypeVar("Result")


class Packet(NamedTuple):
    """What one thread searches from, and room for its search."""

    leaves: Array
    norms: Array
    # For each probe, the greatest norm that it still cares for.
    limits: Array
    # The nodes that are yet to be visited.
    waiting: Array


def in_packets(
    search: Callable[[Packet], Result], leaves: Array, threads: int | None
) -> list[Result]:
    def share(start: int, stop: int) -> Result:
        room = np.zeros(LANES), np.zeros(LANES), np.zeros(DEPTH + 1, np.int64)
        return search(Packet(leaves[start:stop], *room))

    return in_threads(share, len(leaves), threads, 64)


def all_pairs_steps(packet: Packet, tree: KDTree, *_: Any) -> float:
    """For `interruptible`."""
    return len(packet.leaves) * LANES * tree.columns.size


@inlined
def lanes_of(tree: KDTree, leaf: int) -> int:
    return int((1 << (tree.stop[leaf] - tree.start[leaf])) - 1)


@inlined
def first_lane(lanes: int) -> int:
    return int(count_lanes((lanes - 1) & ~lanes))


@inlined
def measure_to_box(
    metric: CompiledMetric, probes: Array, first: int, tree: KDTree, node: int, norms: Array
) -> None:
    """Fills `norms`, for the probes from `first` on."""
    if metric.exponent == 2:
        squares_to_box(probes, first, metric.axes, norms, tree.low, tree.high, node)
    else:
        for lane in range(LANES):
            total = 0.0
            for axis in range(metric.axes):
                x = probes[axis, first + lane]
                gap = max(tree.low[node, axis] - x, x - tree.high[node, axis], 0.0)
                total = with_term(metric, total, gap)
            norms[lane] = total


@inlined
def measure_to_leaf(
    metric: CompiledMetric, probes: Array, i: int, tree: KDTree, leaf: int, norms: Array
) -> None:
    """Fills the leaf's lanes of `norms`, for probe `i`. The others may hold anything."""
    first = tree.start[leaf]
    if metric.exponent == 2:
        squares_to_point(tree.columns, first, metric.axes, norms, probes, i)
    else:
        for j in range(first, tree.stop[leaf]):
            total = 0.0
            for axis in range(metric.axes):
                total = with_term(metric, total, probes[axis, i] - tree.columns[axis, j])
            norms[j - first] = total


@inlined
def descend(tree: KDTree, node: int, probes: Array, i: int, waiting: Array, depth: int) -> int:
    """Puts a node's children on the stack, the nearer to probe `i` on top. Returns its depth."""
    child, axis = tree.child[node], tree.axis[node]
    x = probes[axis, i]
    nearer = int(tree.low[child + 1, axis] - x < x - tree.high[child, axis])
    waiting[depth], waiting[depth + 1] = child + 1 - nearer, child + nearer
    return depth + 2
