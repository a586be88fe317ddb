"""The reachability plot of OPTICS."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.plots.figures import COLOURS, colours_of, unit_of
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_BARS = 2500


def diagram(axes: Axes, result: Result) -> None:
    ordering, eps, part = result.assignment.drawn
    order, copies = ordering.order, ordering.figures.copies[ordering.order]
    grouped = ", group after group" if result.snapshot.group_count > 1 else ""
    axes.set(xlabel=f"position{grouped}", ylabel=f"reachability{unit_of(result.snapshot)}")
    if not len(order):
        return
    starts, rows = np.cumsum(copies) - copies, int(copies.sum())
    edges = np.linspace(0, rows, min(rows, MOST_BARS) + 1).round().astype(np.int64)
    site = order[np.searchsorted(starts, edges[:-1], side="right") - 1]
    # A bar of many rows is as high as the highest, so that no wall is lost.
    height = np.minimum(ordering.reachability, ordering.core)[site]
    np.maximum.at(
        height, np.searchsorted(edges, starts, side="right") - 1, ordering.reachability[order]
    )

    finite = height[np.isfinite(height)]
    top = min(np.quantile(finite, 0.98) * 2, finite.max() * 1.1) if len(finite) else 0
    top = max(top, 1.3 * (eps or 0)) or 1
    colours = colours_of(result.clusters_of(part[site]))
    for colour in np.unique(colours):
        heights = np.where(colours == colour, np.minimum(height, top), 0)
        axes.stairs(heights, edges, fill=True, color=colour, linewidth=0)
    if eps:
        axes.axhline(eps, color=COLOURS[3], linestyle="--", linewidth=1, label="eps")
        axes.legend(loc="upper right", fontsize=8)
    axes.set(xlim=(0, rows), ylim=(0, top))


REACHABILITY = Picture("reachability", diagram=diagram)
