"""Borůvka's algorithm (1926) on a k-d tree: in a round, each tree takes its lowest edge out.

Most edges are among the sites' listed neighbours. Only a site that might have a lower one beyond
its list searches, as in March, Ram and Gray (KDD 2010).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, compiled, inlined, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.lanes import at_most
from sqlcluster.neighbours.compiled_metric import CompiledMetric, distance_between, largest_norm
from sqlcluster.neighbours.kdtree import KDTree, least_in_nodes
from sqlcluster.neighbours.metric_in_numpy import distances_in_numpy
from sqlcluster.neighbours.mst.forest import Edges, comes_first, in_order, no_edges, put, root_of
from sqlcluster.neighbours.mst.site_tree import SiteTree
from sqlcluster.neighbours.packets import (
    Packet,
    all_pairs_steps,
    descend,
    first_lane,
    in_packets,
    measure_to_box,
    measure_to_leaf,
)
from sqlcluster.neighbours.searches_in_numpy import Leaves, norm_within

_MIXED, _NO_TREE = -1, -2


class _Round(NamedTuple):
    """Sites are in the k-d tree's order."""

    core: Array
    # Each site's tree. No edge to another, but for its listed ones, is lower than its floor.
    part: Array
    floor: Array
    # For each node: its sites' least core distance, and the tree that holds them all.
    least_core: Array
    whole: Array
    # For each tree, whether it seeks an edge. The largest of a group is spared that.
    asks: Array


def boruvka_on_kdtree(sites: SiteTree, core: Array, within: float) -> Edges:
    kdtree, leaves, trees = sites.kdtree, sites.kdtree.leaves, len(core)
    core, part, place = core[kdtree.order], np.arange(trees), np.empty(trees, np.int64)
    place[kdtree.order] = part
    floor, least_core = np.maximum(core, sites.distances[:, -1]), least_in_nodes(kdtree, core)
    has_listed, grown = np.isfinite(core), [no_edges()]

    def search(state: _Round, listed: Edges, packet: Packet) -> Edges:
        best = Edges(*map(np.copy, listed))
        _lowest_edges(packet, kdtree, sites.metric, state, best)
        return best

    while True:
        state = _Round(core, part, floor, least_core, *_survey(kdtree, core, part, trees))
        if not state.asks.any():
            break
        best = no_edges(trees, within)
        _lowest_listed(kdtree.order, sites.near, sites.distances, has_listed, state, best)
        for more in in_packets(partial(search, state, best), leaves, sites.threads):
            _keep_lower(best, more)
        joins, trees = _merge(best, state.asks, place, part)
        if not joins.any():
            break
        grown.append(best.take(np.flatnonzero(joins)))
    return in_order(*grown)


@compiled
def _survey(kdtree: KDTree, core: Array, part: Array, trees: int) -> tuple[Array, Array]:
    """`whole` and `asks`. A site that is never core counts for nothing."""
    whole, size = np.empty(len(kdtree.child), np.int64), np.zeros(trees, np.int64)
    largest = np.full(len(kdtree.child), -1)
    for node in range(len(whole) - 1, -1, -1):
        child, tree = kdtree.child[node], _NO_TREE
        if child:
            tree = _shared(whole[child], whole[child + 1])
        for i in range(kdtree.start[node], 0 if child else kdtree.stop[node]):
            if core[i] < np.inf:
                tree, group = _shared(tree, part[i]), kdtree.root[node]
                size[part[i]] += 1
                if largest[group] < 0 or size[part[i]] > size[largest[group]]:
                    largest[group] = part[i]
        whole[node] = tree
    for tree in largest:
        if tree >= 0:
            size[tree] = 0
    return whole, size > 0


@inlined
def _shared(one: int, other: int) -> int:
    return max(one, other) if one == other or min(one, other) == _NO_TREE else _MIXED


@compiled
def _merge(best: Edges, asks: Array, place: Array, part: Array) -> tuple[Array, int]:
    """Renumbers `part`. Returns which edges joined two trees, and how many trees are left."""
    parent, joins = np.arange(len(asks)), np.zeros(len(asks), np.bool_)
    for tree in range(len(asks)):
        if asks[tree] and best.one[tree] < len(part):
            a = root_of(parent, part[place[best.one[tree]]])
            b = root_of(parent, part[place[best.other[tree]]])
            parent[max(a, b)], joins[tree] = min(a, b), a != b
    count = 0
    for tree in range(len(asks)):  # A parent comes first, and so has its new number.
        is_root = parent[tree] == tree
        parent[tree] = count if is_root else parent[parent[tree]]
        count += int(is_root)
    for i in range(len(part)):
        part[i] = parent[part[i]]
    return joins, count


@borrowing
def _keep_lower(best: Edges, more: Edges) -> None:
    for tree in range(len(best.height)):
        if comes_first(more.height[tree], more.one[tree], more.other[tree], best, tree):
            put(more.height[tree], more.one[tree], more.other[tree], best, tree)


@borrowing
def _lowest_listed(
    site: Array, near: Array, distances: Array, has_listed: Array, state: _Round, best: Edges
) -> None:
    core, part = state.core, state.part
    for i in range(len(part)):
        tree = part[i]
        if not has_listed[i] or core[i] > best.height[tree]:
            continue
        has_listed[i] = False
        for place in range(near.shape[1]):
            j = near[i, place]
            if j >= 0 and part[j] != tree:
                has_listed[i], height = True, max(distances[i, place], core[i], core[j])
                if height < np.inf and comes_first(height, site[i], site[j], best, tree):
                    put(height, site[i], site[j], best, tree)


@interruptible(all_pairs_steps, borrows=True)
def _lowest_edges(
    halt: Halt, packet: Packet, kdtree: KDTree, metric: CompiledMetric, state: _Round, best: Edges
) -> None:
    part, floor = state.part, state.floor
    for leaf in packet.leaves:
        first, asking = kdtree.start[leaf], 0
        for i in range(first, kdtree.stop[leaf]):
            is_open = floor[i] <= best.height[part[i]] and floor[i] < np.inf
            asking |= int(is_open and state.asks[part[i]]) << (i - first)
        while asking and not halt[0]:
            tree, together = part[first + first_lane(asking)], 0
            for i in range(first, kdtree.stop[leaf]):
                together |= int(part[i] == tree) << (i - first)
            together, asking = together & asking, asking & ~together
            _search(packet, kdtree, metric, state, best, leaf, together)
            while together:
                i, together = first + first_lane(together), together & (together - 1)
                floor[i] = (
                    max(floor[i], best.height[tree]) if best.one[tree] < len(part) else np.inf
                )


@borrowing
def _search(
    packet: Packet,
    kdtree: KDTree,
    metric: CompiledMetric,
    state: _Round,
    best: Edges,
    leaf: int,
    lanes: int,
) -> None:
    """From some sites of a leaf, which are all in one tree."""
    _, norms, _, waiting = packet
    at, site, core, first = kdtree.columns, kdtree.order, state.core, kdtree.start[leaf]
    tree = state.part[first + first_lane(lanes)]
    bound, limit = best.height[tree], largest_norm(metric, best.height[tree])
    waiting[0], depth = kdtree.root[leaf], 1
    while depth:
        depth -= 1
        node = waiting[depth]
        if state.whole[node] in (tree, _NO_TREE) or state.least_core[node] > bound:
            continue
        measure_to_box(metric, at, first, kdtree, node, norms)
        near = at_most(norms, limit) & lanes
        if near and kdtree.child[node]:
            depth = descend(kdtree, node, at, first + first_lane(near), waiting, depth)
            continue
        begin, foreign = kdtree.start[node], 0
        for j in range(begin, kdtree.stop[node] if near else begin):
            foreign |= int((state.part[j] != tree) & (core[j] <= bound)) << (j - begin)
        while near and foreign:
            i, near = first + first_lane(near), near & (near - 1)
            if state.floor[i] > bound:
                lanes &= ~(1 << (i - first))
                continue
            measure_to_leaf(metric, at, i, kdtree, node, norms)
            close = at_most(norms, limit) & foreign
            while close:
                j, close = begin + first_lane(close), close & (close - 1)
                height = max(core[i], core[j])
                if comes_first(height, site[i], site[j], best, tree):
                    height = max(height, distance_between(metric, at.T, i, j, norms[j - begin]))
                    if height < np.inf and comes_first(height, site[i], site[j], best, tree):
                        put(height, site[i], site[j], best, tree)
                        bound, limit = height, largest_norm(metric, height)


@twin_of(_lowest_edges)
def _lowest_edges_in_numpy(
    halt: Halt, packet: Packet, kdtree: KDTree, metric: CompiledMetric, state: _Round, best: Edges
) -> None:
    (core, part, floor, _, whole, asks), site, leaves = state, kdtree.order, Leaves(kdtree, metric)
    for leaf in packet.leaves:
        own = np.arange(kdtree.start[leaf], kdtree.stop[leaf])
        own = own[(floor[own] <= best.height[part[own]]) & (floor[own] < np.inf) & asks[part[own]]]
        if halt[0] or not len(own):
            continue
        others, gaps = leaves.around(kdtree.columns[:, own], kdtree.root[leaf])
        held_by = whole[leaves.nodes[others]]
        for tree in dict.fromkeys(part[own].tolist()):
            i = own[part[own] == tree]
            is_foreign = (held_by != tree) & (held_by != _NO_TREE)
            # The nearest leaf with another tree gives a bound, if there is none yet.
            first = is_foreign & (gaps <= gaps[is_foreign].min(initial=np.inf))
            for among in (first, is_foreign & ~first):
                j = leaves.points(others[among & (gaps <= norm_within(metric, best.height[tree]))])
                if not len(j := j[(part[j] != tree) & (core[j] <= best.height[tree])]):
                    continue
                at = kdtree.columns[:, i, None], kdtree.columns[:, None, j]
                heights = np.maximum(
                    distances_in_numpy(metric, *at), np.maximum(core[i, None], core[j])
                )
                if (height := heights.min()) < np.inf and height <= best.height[tree]:
                    for a, b in np.argwhere(heights == height):
                        if comes_first(height, site[i[a]], site[j[b]], best, tree):
                            put(height, site[i[a]], site[j[b]], best, tree)
            floor[i] = (
                np.maximum(floor[i], best.height[tree]) if best.one[tree] < len(part) else np.inf
            )
