"""Sums of squares, pseudo-F (Calinski and Harabasz 1974) and Davies and Bouldin's index (1979).

They need only the clusters' means, and take every row, in SQL.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.means import weighted_means
from sqlcluster.measures.members import Members
from sqlcluster.results.vector_means import vector_means

NAMES = ("sse", "mse", "ssb", "pseudo_f", "davies_bouldin")
# Davies-Bouldin compares all pairs of clusters.
MOST_CLUSTERS = 30_000


@dataclass(frozen=True)
class Squares:
    """By cluster."""

    centres: Array
    sse: Array
    mean_distance: Array

    def scores(self, members: Members) -> Iterator[tuple[int, dict[str, float]]]:
        for own in runs_of(members.g):
            weight, centres = members.weight[own], self.centres[own] - self.centres[own[0]]
            values, k = variances(weight, centres, self.sse[own]), len(own)
            if 1 < k <= MOST_CLUSTERS:
                values["davies_bouldin"] = _davies_bouldin(centres, self.mean_distance[own])
            yield int(members.g[own[0]]), values


def variances(weight: Array, centres: Array, squares: Array) -> dict[str, float]:
    """Within and between the clusters of one group."""
    total, k, sse, centres = weight.sum(), len(weight), float(squares.sum()), centres - centres[0]
    ssb = float(weight @ ((centres - weight @ centres / total) ** 2).sum(axis=1))
    values = {"sse": sse, "ssb": ssb}
    if total > k:
        values["mse"] = sse / (total - k)
    if total > k > 1 and sse:
        values["pseudo_f"] = ssb / (k - 1) / values["mse"]
    return values


def squares_of(work: Workspace, members: Members) -> Squares:
    snapshot = members.snapshot
    axes = list(snapshot.axes) if snapshot.metric.is_geometric else []
    with work.scratch():
        if axes:
            centres = weighted_means(work, members.rows, "c", axes)
        else:
            centres, means = vector_means(work, snapshot, members.rows, "c")
        values = {"members": members, "centres": centres, "axes": axes}
        *places, sse, distance = work.columns("measures/squares", **values)
    return Squares(np.column_stack(places) if axes else means, sse, distance / members.weight)


def _davies_bouldin(centres: Array, scatter: Array) -> float:
    """As in scikit-learn, two clusters with one centre are not compared."""
    worst = []
    for band in np.array_split(np.arange(len(centres)), len(centres) ** 2 // 4_000_000 + 1):
        apart = cdist(centres[band], centres)
        ratios = (scatter[band, None] + scatter) / np.where(apart > 0, apart, np.inf)
        worst.append(ratios.max(axis=1))
    return float(np.concatenate(worst).mean())
