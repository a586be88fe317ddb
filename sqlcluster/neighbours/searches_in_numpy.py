"""For the twins of searches in a k-d tree: a leaf meets all the points near it in one matrix."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.neighbours.compiled_metric import COSINE, HAVERSINE, CompiledMetric
from sqlcluster.neighbours.kdtree import KDTree
from sqlcluster.neighbours.metric_in_numpy import distances_in_numpy, norms_in_numpy


class Leaves:
    """Those of a tree that hold points."""

    def __init__(self, tree: KDTree, metric: CompiledMetric) -> None:
        leaves = np.flatnonzero((tree.child == 0) & (tree.start < tree.stop))
        leaves = self.nodes = leaves[np.argsort(tree.start[leaves])]
        self.columns, self.metric, self._root = tree.columns, metric, tree.root[leaves]
        self._start, self._size = tree.start[leaves], (tree.stop - tree.start)[leaves]
        self._low, self._high = tree.low[leaves].T.copy(), tree.high[leaves].T.copy()

    def around(self, probes: Array, g: int) -> tuple[Array, Array]:
        """The leaves of a group, and for each a norm that no pair with a probe is below."""
        first, last = self._root.searchsorted([g, g + 1])
        x = probes[: self.metric.axes]
        below = self._low[:, first:last] - x.max(axis=1, keepdims=True)
        gaps = np.maximum(below, x.min(axis=1, keepdims=True) - self._high[:, first:last])
        return np.arange(first, last), norms_in_numpy(self.metric, gaps.clip(0), gaps * 0)

    def points(self, leaves: Array) -> Array:
        sizes = self._size[leaves]
        points: Array = (self._start[leaves] - sizes.cumsum() + sizes).repeat(sizes)
        return points + np.arange(len(points))


def norm_within(metric: CompiledMetric, distance: float) -> float:
    """As `largest_norm`."""
    length = np.sqrt(2 * distance) if metric.kind == COSINE else distance
    length = (length + 1e-7 * (metric.kind == HAVERSINE)) * (1 + 1e-10)
    return float(np.float64(length) ** metric.exponent if metric.exponent < np.inf else length)


def ranks_in_numpy(metric: CompiledMetric, left: Array, right: Array) -> Array:
    """As `rank_between`, from each of the left points to each of the right."""
    measure = norms_in_numpy if metric.splitter == 1 else distances_in_numpy
    return measure(metric, left[:, :, None], right[:, None])


def nearest_by_mass(
    leaves: Leaves, probes: Array, g: int, mass: Array, wanted: float
) -> tuple[Array, Array]:
    """For each probe, ranks in order and their points: until their mass is `wanted`, or all."""
    (own, gaps), metric = leaves.around(probes, g), leaves.metric

    def in_order(points: Array) -> tuple[Array, Array]:
        ranks = ranks_in_numpy(metric, probes, leaves.columns[:, points])
        enough = int(np.sort(mass[points]).cumsum().searchsorted(wanted)) + 1
        if enough < len(points):
            kept = np.argpartition(ranks, enough - 1, axis=1)[:, :enough]
        else:
            kept = np.broadcast_to(np.arange(len(points)), ranks.shape)
        kept = np.take_along_axis(kept, np.take_along_axis(ranks, kept, 1).argsort(axis=1), 1)
        return np.take_along_axis(ranks, kept, 1), points[kept]

    # The nearest few leaves bound the rank, and that leaves few others.
    count = 4
    while count < len(own):
        points = leaves.points(own[np.argpartition(gaps, count)[:count]])
        if mass[points].sum() >= wanted:
            rank = in_order(points)[0][:, -1].max()
            limit = rank if metric.splitter == 1 else norm_within(metric, rank)
            return in_order(np.union1d(points, leaves.points(own[gaps <= limit])))
        count *= 2
    return in_order(leaves.points(own))
