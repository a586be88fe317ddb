"""Puts a result's picture together: its points, and what its method's `Picture` adds."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sqlcluster.inputs.arguments import one_of
from sqlcluster.plots.figures import new_figure, plain, save_figure
from sqlcluster.plots.legends import add_legend
from sqlcluster.plots.scatter import can_be_drawn, draw_points
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture
from sqlcluster.results.summary import headline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_clusters(
    result: Result,
    path: str | os.PathLike[str] | None,
    columns: Sequence[str] | None,
    kind: str | None,
) -> Figure:
    own = result.assignment.method.picture or Picture("points")
    if kind is not None:
        kind = one_of("kind", kind, dict.fromkeys(["points", own.name]))
    _, marks, diagram, panels = Picture("points") if kind == "points" else own
    has_diagram = diagram is not None
    has_points = not has_diagram or (kind is None and can_be_drawn(result))
    figure = new_figure(9, 6.5 * has_points + (3 if has_points else 5) * has_diagram)
    ratios = [2, 1] if has_points and has_diagram else [1]
    places = figure.add_gridspec(len(ratios), height_ratios=ratios)

    notes = [result.assignment.in_words]
    with result.work.working("Drawing"):
        if panels and columns is None and result.state.clusters:
            notes += panels(figure, places[0], result)
        elif has_points:
            more, clusters = draw_points(figure, places[0], result, columns, marks)
            notes += more
            add_legend(figure, result, clusters)
        if diagram:
            axes = figure.add_subplot(places[-1])
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=8)
            diagram(axes, result)
    figure.suptitle(plain(f"{headline(result.state)}\n{'; '.join(notes)}"), fontsize=11, wrap=True)
    return save_figure(figure, result.work.engine, result.snapshot.points.origin, path)
