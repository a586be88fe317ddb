"""Puts a result's picture together: its points, and what its method adds.

A method's module here has `marks` to draw over the points, a `diagram` to stand below them, or
`panels` to stand in their place.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from sqlcluster.inputs.arguments import one_of
from sqlcluster.plots.figures import new_figure, plain, save_figure
from sqlcluster.plots.scatter import add_legend, can_be_drawn, draw_points
from sqlcluster.results.clustering import Clustering

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_clusters(
    result: Clustering,
    path: str | os.PathLike[str] | None,
    columns: Sequence[str] | None,
    kind: str | None,
) -> Figure:
    own = vars(import_module(f"sqlcluster.plots.{result._picture}")) if result._picture else {}
    if kind is not None:
        kind = one_of("kind", kind, ["points", *filter(None, [result._picture])])
    has_diagram = "diagram" in own and kind != "points"
    has_points = not has_diagram or (kind is None and can_be_drawn(result))
    has_panels = "panels" in own and kind != "points" and columns is None and result.n_clusters
    figure = new_figure(9, 6.5 * has_points + (3 if has_points else 5) * has_diagram)
    places = (
        figure.add_gridspec(2, height_ratios=[2, 1])
        if has_points and has_diagram
        else figure.add_gridspec(1)
    )

    notes = [result._summary.parameters]
    with result._work.working("Drawing"):
        if has_panels:
            notes += own["panels"](figure, places[0], result)
        elif has_points:
            marks = own.get("marks") if kind != "points" else None
            more, clusters = draw_points(figure, places[0], result, columns, marks)
            notes += more
            add_legend(figure, clusters)
        if has_diagram:
            axes = figure.add_subplot(places[-1])
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=8)
            own["diagram"](axes, result)
    figure.suptitle(
        plain(f"{result._summary.headline}\n{'; '.join(notes)}"), fontsize=11, wrap=True
    )
    return save_figure(figure, result._work.engine, result._snapshot.points._origin, path)
