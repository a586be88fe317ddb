"""The order in which Genie takes the edges of a spanning tree (Gagolewski and others 2016)."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import interruptible
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.scratch import counting, floats, readable
from sqlcluster.neighbours.mst.forest import Edges, root_of

# A merge costs a step for each different size. Among more sites than this, uneven weights are
# counted in so many steps of their mean, which keeps the sizes few.
EXACT_SITES, STEPS = 20_000, 64


def genie_merges(forest: Edges, g: Array, weight: Array, threshold: float) -> Edges:
    """`forest` has its lowest edge first."""
    forest = forest.take(np.argsort(g[forest.one], kind="stable"))
    sites = np.searchsorted(g, np.arange(g.max(initial=0) + 2))
    edges, order, heights = np.searchsorted(g[forest.one], np.arange(len(sites))), [], []
    for group in np.flatnonzero(np.diff(edges)).tolist():
        own, first = slice(*edges[group : group + 2]), sites[group]
        one, other = ((end[own] - first).astype(np.int64) for end in (forest.one, forest.other))
        sizes = _sizes(weight[first : sites[group + 1]])
        order.append(own.start + _order(one, other, sizes, *_tallied(sizes), threshold))
        # A long edge that was taken early counts as no higher than what follows it.
        heights.append(np.minimum.accumulate(forest.height[order[-1]][::-1])[::-1])
    merges = forest.take(np.concatenate([np.empty(0, np.int64), *order]))
    return merges._replace(height=np.concatenate([np.empty(0), *heights]))


def _sizes(weight: Array) -> Array:
    """Whole numbers, whose sums are exact."""
    is_whole, mean = (weight == np.round(weight)).all(), weight.mean()
    if is_whole and (mean <= STEPS or (len(weight) <= EXACT_SITES and mean < 2**20)):
        return weight.astype(float)
    steps = STEPS if len(weight) > EXACT_SITES else 2**20
    sizes: Array = np.maximum(np.round(weight / mean * steps), 1)
    return sizes


def _tallied(sizes: Array) -> tuple[Array, Array, float]:
    """The different sizes, how many clusters have each, and the sum of all pairs' differences."""
    different, counts = np.unique(sizes, return_counts=True)
    ranks = 2 * np.arange(len(sizes)) - len(sizes) + 1
    return different, counts.astype(float), float((ranks * np.sort(sizes)).sum())


@interruptible(lambda one, _, sizes, *__: len(one) * min(np.sqrt(sizes.sum()), len(one)))
def _order(
    halt: Halt,
    given_one: Array,
    given_other: Array,
    sizes: Array,
    different: Array,
    counts: Array,
    differences: float,
    threshold: float,
) -> Array:
    """The lowest edge; or while the Gini index is too high, the lowest at a smallest cluster."""
    one, other, size = readable(given_one), readable(given_other), readable(sizes.copy())
    edges, clusters, total = len(one), len(size), sizes.sum()
    kinds, kind, count = len(different), floats(clusters + 1), floats(clusters + 1)
    for i in range(kinds):
        kind[i], count[i] = different[i], counts[i]
    # The edges that are left, as a forest in which each leads to the next such.
    parent, left, order = counting(clusters), counting(edges + 1), np.empty(edges, np.int64)
    smallest, sought, resume = different[0], 0.0, 0
    for step in range(edges):
        edge = root_of(left, 0)
        if differences > threshold * (clusters - step - 1) * total:
            at = root_of(left, resume if smallest == sought else 0)
            while at < edges and smallest < min(
                size[root_of(parent, one[at])], size[root_of(parent, other[at])]
            ):
                at = root_of(left, at + 1)
            edge, sought, resume = at if at < edges else edge, smallest, at
        a, b = root_of(parent, one[edge]), root_of(parent, other[edge])
        first, second, joint = size[a], size[b], size[a] + size[b]
        order[step], left[edge], parent[b], size[a] = edge, edge + 1, a, joint

        differences -= abs(first - second)
        kept, smallest, is_new = 0, joint, True
        for i in range(kinds):
            own = kind[i]
            others = count[i] - int(own == first) - int(own == second)
            differences += others * (abs(own - joint) - abs(own - first) - abs(own - second))
            if own == joint:
                others, is_new = others + 1, False
            if others > 0:
                kind[kept], count[kept], smallest = own, others, min(smallest, own)
                kept += 1
        kind[kept], count[kept], kinds = joint, 1.0, kept + int(is_new)
        if halt[0]:
            break
    return order
