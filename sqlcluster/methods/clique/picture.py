"""CLIQUE's clusters, each in two columns of its own subspace, with the regions of its rule."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.errors import listed
from sqlcluster.plots.figures import colours_of, plain
from sqlcluster.plots.scatter import View, binned, draw_dots, side_by_side
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec


MOST_PANELS = 6


def panels(figure: Figure, place: SubplotSpec, result: Result) -> list[str]:
    from matplotlib.patches import Rectangle

    found, extents, intervals = result.assignment.drawn
    numbers = result.clusters_of(np.arange(len(found)))
    labelling = [(n, c) for n, c in zip(numbers, found, strict=True) if n >= 0]
    sizes = dict(result.work.fetch("plots/sizes", numbering=result.numbering))
    labelling.sort(key=lambda pair: (len(pair[1].dims) == 1, -sizes[pair[0]]))
    subspaces = list(dict.fromkeys((cluster.g, cluster.dims) for _, cluster in labelling))
    shown, fields = subspaces[:MOST_PANELS], result.snapshot.roles.values
    for (g, dims), axes in zip(shown, side_by_side(figure, place, len(shown)), strict=True):
        own = {number: c for number, c in labelling if (c.g, c.dims) == (g, dims)}
        drawn = [*dims, *(dim for dim in range(len(fields)) if dim not in dims)][:2]
        view = View.of(*(fields[dim] for dim in drawn))
        dots = binned(result, view, [g], len(shown))
        dots["cluster"] = np.where(np.isin(dots["cluster"], list(own)), dots["cluster"], -1)
        draw_dots(axes, dots, view)
        frame = np.searchsorted(extents.g, g)
        low, side = extents.low[frame], (extents.high - extents.low)[frame] / intervals
        for number, cluster in own.items():
            for region in cluster.cover:
                spans = [
                    (low[d] + r.start * side[d], len(r) * side[d])
                    for d, r in zip(dims, region, strict=True)
                ]
                bottom, top = axes.get_ylim()
                (x, width), (y, height) = [*spans, (bottom, top - bottom)][:2]
                colour = colours_of(np.array([number]))[0]
                axes.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor=colour))
        columns = listed([fields[dim].shown for dim in dims], 6)
        title = f"cluster {listed([str(n) for n in sorted(own)], 5)}\nin {columns}"
        axes.set_title(plain(title), fontsize=9)
    more = [f"{len(shown)} of {len(subspaces):,} subspaces"] * (len(shown) < len(subspaces))
    return [*more, "other rows are grey"]


SUBSPACES = Picture("subspaces", panels=panels)
