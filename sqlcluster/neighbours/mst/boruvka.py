"""Borůvka's algorithm (1926) on a k-d tree: in a round, each tree takes its lowest edge out."""

from functools import partial

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import Halt, compiled, in_threads, interruptible
from sqlcluster.neighbours.compiled_metric import (
    CompiledMetric,
    distance_between,
    largest_norm,
    norm_between,
    norm_to_box,
)
from sqlcluster.neighbours.kdtree import DEPTH, KDTree, kdtree_of
from sqlcluster.neighbours.mst.forest import Edges, Forest, comes_first, no_edges, put
from sqlcluster.neighbours.positions import Positions


def boruvka_on_kdtree(
    positions: Positions,
    metric: CompiledMetric,
    forest: Forest,
    core: Array,
    within: float,
    threads: int | None,
) -> None:
    kdtree = kdtree_of(positions.coordinates, forest.g, metric.axes, int(forest.g.max()) + 1)
    takes_part = np.isfinite(core)
    g, core = forest.g[kdtree.order], core[kdtree.order]
    least_core = _least(kdtree, core)
    # No edge from a point to another tree is lower than this. It only ever rises.
    floor = core.copy()

    def search(asking: Array, part: Array, whole: Array, start: int, stop: int) -> Edges:
        best = no_edges(int(part.max()) + 1, within)
        state = (g, core, least_core, part, whole, floor)
        _lowest_edges(kdtree, metric, asking[start:stop], *state, best)
        return best

    while len(asking := np.flatnonzero(forest.outside_largest(takes_part)[kdtree.order])):
        part = _renumbered(forest.part[kdtree.order])
        least = _least(kdtree, part.astype(float))
        # The tree that holds all of a node's points, or -1.
        whole = np.where(least == -_least(kdtree, -part.astype(float)), least, -1).astype(np.int64)
        found = in_threads(partial(search, asking, part, whole), len(asking), threads)
        for more in found[1:]:
            _keep_lower(found[0], more)
        if not forest.grow(found[0]):
            return


@compiled
def _renumbered(part: Array) -> Array:
    """From 0 in the order met, which keeps a search's writes close together."""
    number, count = np.full(len(part), -1), 0
    for i in range(len(part)):
        if number[part[i]] < 0:
            number[part[i]], count = count, count + 1
        part[i] = number[part[i]]
    return part


@compiled
def _least(kdtree: KDTree, values: Array) -> Array:
    least = np.full(len(kdtree.child), np.inf)
    for node in range(len(least) - 1, -1, -1):
        child = kdtree.child[node]
        if child > 0:
            least[node] = min(least[child], least[child + 1])
        else:
            for i in range(kdtree.start[node], kdtree.stop[node]):
                least[node] = min(least[node], values[i])
    return least


@compiled
def _keep_lower(best: Edges, more: Edges) -> None:
    for tree in range(len(best.height)):
        if comes_first(more.height[tree], more.one[tree], more.other[tree], best, tree):
            put(more.height[tree], more.one[tree], more.other[tree], best, tree)


@interruptible(lambda kdtree, metric, asking, *_: kdtree.points.size * len(asking))
def _lowest_edges(
    halt: Halt,
    kdtree: KDTree,
    metric: CompiledMetric,
    asking: Array,
    g: Array,
    core: Array,
    least_core: Array,
    part: Array,
    whole: Array,
    floor: Array,
    best: Edges,
) -> None:
    points, site, start, stop, child, low, high = kdtree
    nodes, norms = np.empty(DEPTH, np.int64), np.empty(DEPTH)
    for i in asking:
        if halt[0]:
            break
        tree = part[i]
        bound = best.height[tree]
        if floor[i] > bound:
            continue
        limit = largest_norm(metric, bound)
        nodes[0], norms[0], waiting = g[i], 0.0, 1
        while waiting:
            waiting -= 1
            node = nodes[waiting]
            if norms[waiting] > limit or whole[node] == tree or least_core[node] > bound:
                continue
            first = child[node]
            if first > 0:
                to_first = norm_to_box(metric, points, i, low, high, first)
                to_second = norm_to_box(metric, points, i, low, high, first + 1)
                nearer = int(to_second < to_first)
                nodes[waiting], norms[waiting] = first + 1 - nearer, max(to_first, to_second)
                nodes[waiting + 1], norms[waiting + 1] = first + nearer, min(to_first, to_second)
                waiting += 2
                continue
            for j in range(start[node], stop[node]):
                if part[j] == tree or core[j] > bound:
                    continue
                norm = norm_between(metric, points, i, points, j)
                if norm <= limit:
                    height = max(distance_between(metric, points, i, j, norm), core[i], core[j])
                    if height < np.inf and comes_first(height, site[i], site[j], best, tree):
                        put(height, site[i], site[j], best, tree)
                        bound, limit = height, largest_norm(metric, height)
        floor[i] = bound
