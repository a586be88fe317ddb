"""How sure a consensus is of the rows of its largest clusters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.plots.figures import colours_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sqlcluster.methods.ensemble.consensus import Consensus

MOST_CLUSTERS = 30


def diagram(axes: Axes, result: Consensus) -> None:
    parts, label = np.unique(result._part, return_inverse=True)
    clusters, weight = result._clusters_of(parts), np.bincount(label, result._weight)
    largest = np.argsort(-weight, kind="stable")[:MOST_CLUSTERS]
    start, ticks, gap = 0.0, {}, weight[largest].sum() * 0.1 / max(len(largest), 1)
    for own in largest[np.argsort(clusters[largest])]:
        order = np.flatnonzero(label == own)[np.argsort(-result._confidence[label == own])]
        ends = np.cumsum(result._weight[order])
        across = np.linspace(0, ends[-1], 200)
        heights = result._confidence[order][np.searchsorted(ends, across).clip(max=len(order) - 1)]
        axes.fill_between(start + across, heights, color=colours_of(clusters)[own], linewidth=0)
        ticks[start + ends[-1] / 2] = str(clusters[own])
        start += ends[-1] + gap
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlabel="rows, by cluster", ylabel="confidence", ylim=(0, 1))
