"""How well a hierarchy's heights follow the distances (Sokal and Rohlf 1962)."""

from collections.abc import Callable

import numpy as np

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.errors import warn
from sqlcluster.methods.agnes.tree import Tree
from sqlcluster.methods.kmeans.starts import some_of

MOST_EXACT, SAMPLE = 20_000, 5_000
PAIRS_IN_A_BAND = 4_000_000

Between = Callable[[Array, Array], Array]


def cophenetic_correlation(tree: Tree, leaf: Array, weight: Array, between: Between) -> float:
    """Over the pairs within groups. `leaf` and `weight` are those of the items `between` takes."""
    items = np.flatnonzero(leaf >= 0)
    moments = _Moments()
    for own in (items[run] for run in runs_of(tree.g[leaf[items]])):
        if len(own) > MOST_EXACT:
            warn(f"The correlation is that of {SAMPLE:,} of a group's {len(own):,} different rows.")
            own = own[some_of(np.ones(len(own)), np.random.default_rng(0), SAMPLE)]
        w = weight[own]
        group = tree.of_group(tree.g[leaf[own[0]]]).completed()
        place, gaps = group.in_line()
        place = place[tree.local[leaf[own]]]
        places, rank = np.unique(place, return_inverse=True)
        # The last merge among the gaps between two leaves is the one that joins them.
        gaps = np.maximum.reduceat(gaps[: places[-1]], places[:-1]) if len(places) > 1 else gaps[:0]
        heights = np.append(group.edges.height, 0)
        step = PAIRS_IN_A_BAND // len(own) + 1
        for start in range(0, len(own), step):
            band = slice(start, start + step)
            joined = np.array([_joining(gaps, at)[rank] for at in rank[band]])
            pairs = np.outer(w[band], w)
            np.fill_diagonal(pairs[:, band], w[band] * np.maximum(w[band] - 1, 0))
            moments.add(between(own[band], own), heights[joined], pairs)
    return moments.correlation


def _joining(gaps: Array, at: int) -> Array:
    before = np.maximum.accumulate(gaps[:at][::-1])[::-1]
    return np.concatenate([before, [-1], np.maximum.accumulate(gaps[at:])])


class _Moments:
    def __init__(self) -> None:
        self._weight, self._mean, self._scatter = 0.0, np.zeros(2), np.zeros((2, 2))

    def add(self, distances: Array, heights: Array, weights: Array) -> None:
        linked = np.isfinite(heights)
        values, weights = np.array([distances[linked], heights[linked]]), weights[linked]
        if (weight := weights.sum()) > 0:
            mean = values @ weights / weight
            values -= mean[:, None]
            step, share = mean - self._mean, weight / (self._weight + weight)
            between = np.outer(step, step) * self._weight * share
            self._scatter += (values * weights) @ values.T + between
            self._weight, self._mean = self._weight + weight, self._mean + step * share

    @property
    def correlation(self) -> float:
        spread = np.sqrt(self._scatter.diagonal()).prod()
        return float(self._scatter[0, 1] / spread) if spread > 0 else np.nan
