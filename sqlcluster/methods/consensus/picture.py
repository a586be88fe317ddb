"""How sure a consensus is of the rows of its largest clusters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.plots.figures import colours_of
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_CLUSTERS = 30


def diagram(axes: Axes, result: Result) -> None:
    part, confidence, row_weight = result.assignment.drawn
    parts, label = np.unique(part, return_inverse=True)
    clusters, weight = result.clusters_of(parts), np.bincount(label, row_weight)
    largest = np.argsort(-weight, kind="stable")[:MOST_CLUSTERS]
    start, ticks, gap = 0.0, {}, weight[largest].sum() * 0.1 / max(len(largest), 1)
    for own in largest[np.argsort(clusters[largest])]:
        order = np.flatnonzero(label == own)[np.argsort(-confidence[label == own])]
        ends = np.cumsum(row_weight[order])
        across = np.linspace(0, ends[-1], 200)
        heights = confidence[order][np.searchsorted(ends, across).clip(max=len(order) - 1)]
        axes.fill_between(start + across, heights, color=colours_of(clusters)[own], linewidth=0)
        ticks[start + ends[-1] / 2] = str(clusters[own])
        start += ends[-1] + gap
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlabel="rows, by cluster", ylabel="confidence", ylim=(0, 1))


CONFIDENCE = Picture("confidence", diagram=diagram)
