"""Density-based clustering validation (Moulavi and others, SDM 2014)."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, compiled, twin_of
from sqlcluster.measures.sample import Sample

MOST_ROWS = 5_000


def validities(sample: Sample, rows: Array) -> tuple[Array, Array]:
    """One group's clusters, and the validity of each from -1 to 1. Copies are one node."""
    rows = rows[np.lexsort((sample.distances.figures.first_rid[rows], sample.c[rows]))]
    place = np.argsort(np.argsort(rows))
    ordered = np.sort(rows)
    matrix = sample.distances.between(ordered, ordered)
    clusters, starts = np.unique(sample.c[rows], return_index=True)
    dimensions = max(sample.members.snapshot.roles.dimensions, 1)
    core, sparseness, inner = np.zeros(len(rows)), np.zeros(len(clusters)), []
    for number, own in enumerate(np.split(place, starts[1:])):
        own = own[_by_position(matrix[np.ix_(own, own)])]
        within = matrix[np.ix_(own, own)]
        core[own] = _core_distances(within, sample.w[ordered[own]], dimensions)
        different = (within == 0).argmax(axis=1) == np.arange(len(own))
        nodes = own[different]
        apart = within[np.ix_(different, different)]
        sparseness[number], is_inner = _sparseness(apart, core[nodes])
        inner.append(nodes[is_inner])
    if len(clusters) < 2:
        return clusters, np.full(len(clusters), np.nan)

    nodes = np.concatenate(inner)
    owner = np.repeat(np.arange(len(inner)), [len(own) for own in inner])
    separation = np.empty(len(clusters))
    for number, own in enumerate(inner):
        others = nodes[owner != number]
        reach = np.maximum(matrix[np.ix_(own, others)], core[others]).min(axis=1)
        separation[number] = np.maximum(reach, core[own]).min()
    larger = np.maximum(separation, sparseness)
    # A single row is no evidence of a cluster.
    counts = (sample.members.weight[clusters] > 1) | (sample.members.size[clusters] > 1)
    return clusters, (separation - sparseness) / np.where(larger > 0, larger, 1) * counts


def _by_position(within: Array) -> Array:
    """An order that owes nothing to the ids, since tied edges leave a choice of spanning trees."""
    farthest = within.max(axis=1)
    # Whole numbers add up alike in any order.
    totals = np.round(within * (2.0**32 / (farthest.max() or 1))).sum(axis=1)
    return np.lexsort((farthest, totals))


def _core_distances(within: Array, weight: Array, dimensions: int) -> Array:
    """The mean of (1 / distance)^dimensions, as a distance again. The nearest keeps it in range."""
    apart = np.where(within > 0, within, np.inf)
    nearest = apart.min(axis=1)
    has_others = np.isfinite(nearest)
    nearest[~has_others] = 0
    shares = np.divide(nearest[:, None], apart, out=apart) ** dimensions @ weight
    others = weight.sum() - np.minimum(weight, 1)
    ratios = np.divide(others, shares, out=np.zeros(len(weight)), where=has_others)
    core: Array = nearest * ratios ** (1 / dimensions)
    return core


@compiled
def _sparseness(within: Array, core: Array) -> tuple[float, Array]:
    """The highest inner edge of Prim's tree under mutual reachability, and its inner nodes."""
    count = len(core)
    height, parent = np.full(count, np.inf), np.zeros(count, np.int64)
    degree, is_reached, node = np.zeros(count, np.int64), np.zeros(count, np.bool_), 0
    height[0] = 0.0
    for _ in range(count - 1):
        is_reached[node] = True
        node = _next_node(within[node], core, node, is_reached, height, parent)
        degree[node] += 1
        degree[parent[node]] += 1
    is_inner, highest, highest_inner = degree > (1 if count > 2 else -1), 0.0, -1.0
    for node in range(1, count):
        highest = max(highest, height[node])
        if is_inner[node] and is_inner[parent[node]]:
            highest_inner = max(highest_inner, height[node])
    return highest_inner if highest_inner >= 0 else highest, is_inner


@borrowing
def _next_node(
    row: Array, core: Array, node: int, is_reached: Array, height: Array, parent: Array
) -> int:
    """Takes in the edges from the latest node."""
    best = -1
    for other in range(len(core)):
        if not is_reached[other]:
            reach = max(row[other], core[node], core[other])
            if reach < height[other]:
                height[other], parent[other] = reach, node
            if best < 0 or height[other] < height[best]:
                best = other
    return best


@twin_of(_next_node)
def _next_node_in_numpy(
    row: Array, core: Array, node: int, is_reached: Array, height: Array, parent: Array
) -> int:
    reach, waiting = np.maximum(np.maximum(row, core), core[node]), np.flatnonzero(~is_reached)
    lower = waiting[reach[waiting] < height[waiting]]
    height[lower], parent[lower] = reach[lower], node
    return int(waiting[height[waiting].argmin()])
