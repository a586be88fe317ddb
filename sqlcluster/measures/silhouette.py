"""Silhouette (Rousseeuw 1987), cohesion and separation, from rows' total distances to clusters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from sqlcluster.compute.arrays import Array
from sqlcluster.errors import InputError
from sqlcluster.measures.sample import FOLDER, Sample

NAMES = ("silhouette", "cohesion", "separation")
REASONABLE = 0.5
_VALUES_IN_A_BAND = 4_000_000

# For some of a group's rows, all its rows, and where each cluster starts among those.
Totals = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True)
class Widths:
    """Of one group. NaN stands for what is not defined."""

    # By row.
    silhouette: Array
    neighbour: Array
    # The clusters, and their measures by name.
    clusters: Array
    by_cluster: dict[str, Array]

    def scores(self, weight: Array) -> dict[str, float]:
        """`weight` is that of whole clusters, of which a sample may hold unequal shares."""
        own = weight[self.clusters]
        return {
            name: float(values @ own / own.sum())
            for name, values in self.by_cluster.items()
            if np.isfinite(values).all()
        }


def reading(silhouette: float) -> str:
    """Kaufman and Rousseeuw's."""
    limits = {0.7: "strong structure", REASONABLE: "reasonable structure", 0.25: "weak structure"}
    passed = (words for limit, words in limits.items() if silhouette > limit)
    return next(passed, "no substantial structure")


def widths_of(c: Array, w: Array, rows: Array, totals: Totals) -> Widths:
    """For some rows of a sample, whose clusters are `c` and whose weights are `w`."""
    clusters, starts, own = np.unique(c[rows], return_index=True, return_inverse=True)
    w, count = w[rows], len(clusters)
    weight = np.bincount(own, w)
    others = weight[own] - np.minimum(w, 1)
    inside, outside = np.zeros(len(rows)), np.full(len(rows), np.nan)
    nearest = np.zeros(len(rows), np.int64)
    separation, carried = np.full(count, np.nan), np.zeros(count)
    for band in np.array_split(np.arange(len(rows)), len(rows) * count // _VALUES_IN_A_BAND + 1):
        means, line = totals(rows[band], rows, starts), np.arange(len(band))
        inside[band] = means[line, own[band]]
        if count > 1:
            means /= weight
            means[line, own[band]] = np.inf
            nearest[band], outside[band] = means.argmin(axis=1), means.min(axis=1)
            met, first = np.unique(own[band], return_index=True)
            sums = np.add.reduceat(means * w[band, None], first)
            # A cluster may go on from the last band.
            sums[0] += carried * (band[0] != starts[met[0]])
            separation[met] = sums.min(axis=1) / weight[met]
            carried = np.where(np.isfinite(sums[-1]), sums[-1], 0)
    has_others = others > 1e-9 * w
    a = np.divide(inside, others, out=np.zeros(len(rows)), where=has_others)
    larger = np.maximum(a, outside)
    silhouette = np.divide(outside - a, larger, out=0 * outside, where=has_others & (larger > 0))
    pairs = np.bincount(own, w * others * has_others)
    by_cluster = {
        "silhouette": np.bincount(own, w * silhouette) / weight,
        "cohesion": np.bincount(own, w * inside) / np.where(pairs > 0, pairs, 1),
        "separation": separation,
    }
    return Widths(silhouette, np.where(count > 1, clusters[nearest], -1), clusters, by_cluster)


def totals_in_driver(sample: Sample) -> Totals:
    return lambda left, right, starts: sample.distances.totals(left, right, sample.w[right], starts)


def totals_in_sql(sample: Sample) -> Totals:
    """For whole groups of the sample."""
    snapshot = sample.sites.snapshot
    row, cluster, total, count = sample.work.columns(FOLDER + "totals", snapshot=snapshot)
    if count.sum() < sum(len(rows) * (len(rows) - 1) for _, rows in sample.groups()):
        raise InputError("A silhouette needs the distance of every pair, and some are not given.")
    matrix = csr_matrix((total, (row, cluster)), shape=(len(sample.c), len(sample.members.g)))
    return lambda left, right, starts: matrix[left][:, sample.c[right[starts]]].toarray()
