"""The sites in a k-d tree, each with its nearest few: for core distances and Borůvka's rounds."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, inlined, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.lanes import at_most
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.compiled_metric import (
    CompiledMetric,
    compiled_metric,
    distances_of,
    largest_norm_before,
    norm_to_box,
    rank_between,
)
from sqlcluster.neighbours.kdtree import KDTree, kdtree_of
from sqlcluster.neighbours.kdtree_search import nearest_in
from sqlcluster.neighbours.packets import (
    Packet,
    all_pairs_steps,
    descend,
    first_lane,
    in_packets,
    lanes_of,
    measure_to_leaf,
)
from sqlcluster.neighbours.searches_in_numpy import Leaves, nearest_by_mass

# The lists reach a little past a core neighbourhood, and so settle most of the first rounds.
FEWEST_LISTED, MOST_LISTED, SPARE = 6, 18, 1
# A site's core distance is first sought within this many times the rank of the one before it.
LEEWAY = 1.25


class SiteTree:
    """`near` and `distances` have a row for each site, which begins with itself.

    They and their numbers are in the tree's order. `reach` is how many sites a core neighbourhood
    may need.
    """

    def __init__(
        self, work: Workspace, snapshot: Snapshot, points: Array, g: Array, reach: int = 0
    ) -> None:
        self.metric = metric = compiled_metric(snapshot)
        self.threads = threads = work.engine.settings.threads
        self.kdtree = kdtree_of(points, g, metric.axes, int(g.max()) + 1, threads)
        self._lists_all = reach + SPARE <= MOST_LISTED
        count = max((reach + SPARE) * self._lists_all, FEWEST_LISTED)
        ranks, self.near = nearest_in(self.kdtree, metric, self.kdtree, count, threads)
        self.distances = distances_of(metric, ranks)

    def core_distances(self, weight: Array, min_pts: int) -> Array:
        """Within which each site's neighbourhood weighs min_pts, or infinity. Both are by site."""
        tree, least = self.kdtree, float(min_pts)
        weight, found, core = weight[tree.order], np.empty(len(weight)), np.empty(len(weight))

        def select(packet: Packet) -> None:
            held = np.empty(len(weight)), np.empty(len(weight))
            _by_selection(packet, tree, self.metric, weight, least, found, *held)

        if self._lists_all:
            _from_lists(self.near, self.distances, weight, least, found)
        else:
            in_packets(select, tree.leaves, self.threads)
            distances_of(self.metric, found)
        core[tree.order] = found
        return core


@compiled
def _from_lists(near: Array, distances: Array, weight: Array, least: float, core: Array) -> None:
    for i in range(len(core)):
        total, core[i] = 0.0, np.inf
        for place in range(near.shape[1]):
            total += weight[near[i, place]] if near[i, place] >= 0 else 0.0
            if total >= least:
                core[i] = distances[i, place]
                break


@inlined
def _to_front(
    ranks: Array, masses: Array, first: int, last: int, pivot: float, or_equal: bool
) -> tuple[int, float]:
    """Lomuto's partition, with no branch. Returns where the lower ranks end, and their mass."""
    end, total = max(first, 0), 0.0
    for j in range(end, last):
        rank, mass = ranks[j], masses[j]
        ranks[j], masses[j] = ranks[end], masses[end]
        ranks[end], masses[end] = rank, mass
        is_lower = (rank < pivot) | (or_equal & (rank == pivot))
        end, total = end + int(is_lower), total + mass * is_lower
    return end, total


@inlined
def _select(ranks: Array, masses: Array, count: int, wanted: float) -> tuple[float, int]:
    """Quickselect: the rank at which the masses reach `wanted`, and how many it put up to there."""
    first, last = 0, count
    while first < last:
        pivot = ranks[(first + last) // 2]
        lower, below = _to_front(ranks, masses, first, last, pivot, False)
        if below >= wanted:
            last = lower
            continue
        first, equal = _to_front(ranks, masses, lower, last, pivot, True)
        wanted -= below + equal
        if wanted <= 0:
            return pivot, first
    return np.inf, count


@interruptible(all_pairs_steps, borrows=True)
def _by_selection(
    halt: Halt,
    packet: Packet,
    tree: KDTree,
    metric: CompiledMetric,
    weight: Array,
    least: float,
    found: Array,
    ranks: Array,
    masses: Array,
) -> None:
    """It keeps no site's neighbours, so that a large min_pts takes no memory."""
    leaves, norms, _, waiting = packet
    at, bound = tree.columns, np.inf
    for leaf in leaves:
        i = tree.start[leaf]
        while i < tree.stop[leaf] and not halt[0]:
            guess = bound = bound * LEEWAY if bound > 0 else np.inf
            waiting[0], depth, count, mass, enough = tree.root[leaf], 1, 0, 0.0, 2 * least
            while depth:
                depth -= 1
                node, limit = waiting[depth], largest_norm_before(metric, bound)
                if norm_to_box(metric, at.T, i, tree.low, tree.high, node) > limit:
                    continue
                if tree.child[node]:
                    depth = descend(tree, node, at, i, waiting, depth)
                    continue
                measure_to_leaf(metric, at, i, tree, node, norms)
                close = at_most(norms, limit) & lanes_of(tree, node)
                while close:
                    lane, close = first_lane(close), close & (close - 1)
                    j = tree.start[node] + lane
                    ranks[count] = rank_between(metric, at.T, i, at.T, j, norms[lane])
                    masses[count], mass = weight[j], mass + weight[j]
                    count += int(ranks[count] < bound)
                if mass >= enough:
                    kth, count = _select(ranks, masses, count, least)
                    bound, mass = min(bound, kth), enough - least
            found[i] = bound = _select(ranks, masses, count, least)[0]
            i += int(bound < np.inf or guess == np.inf)


@twin_of(_by_selection)
def _by_selection_in_numpy(
    halt: Halt,
    packet: Packet,
    tree: KDTree,
    metric: CompiledMetric,
    weight: Array,
    least: float,
    found: Array,
    *_: Array,
) -> None:
    leaves = Leaves(tree, metric)
    for leaf in packet.leaves:
        if halt[0]:
            break
        rows = slice(tree.start[leaf], tree.stop[leaf])
        ranks, points = nearest_by_mass(
            leaves, tree.columns[:, rows], tree.root[leaf], weight, least
        )
        found[rows] = np.where(weight[points].cumsum(axis=1) >= least, ranks, np.inf).min(axis=1)
