"""The cells of STING's and WaveCluster's clusters, under the points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.plots.figures import colours_of
from sqlcluster.plots.scatter import View
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_CELLS = 40_000


def marks(panels: Mapping[int, Axes], result: Result, view: View) -> list[str]:
    """It draws a query of `g`, `part`, and `lo_` and `hi_` for each value."""
    from matplotlib.collections import PolyCollection

    values = {"boxes": result.assignment.drawn, "values": result.snapshot.roles.values}
    values |= {"numbering": result.numbering, "view": view, "groups": list(panels)}
    g, cluster, *figures = result.work.columns("plots/cells", limit=MOST_CELLS + 1, **values)
    if len(g) > MOST_CELLS:  # They would be smaller than the dots.
        return []
    centre, half = np.column_stack(figures[:2]), np.column_stack(figures[2:])
    corners = centre[:, None] + half[:, None] * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    for group, axes in panels.items():
        colours = colours_of(cluster[g == group]).tolist()
        cells = PolyCollection(corners[g == group], facecolors=colours, edgecolors=colours)
        cells.set(alpha=0.25, linewidth=0.3, zorder=0, rasterized=len(g) > 5000)
        axes.add_collection(cells)
    return []


CELLS = Picture("cells", marks=marks)
