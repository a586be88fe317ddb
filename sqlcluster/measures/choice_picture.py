"""Each criterion for k, with the k that it chooses."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from sqlcluster.compute.arrays import Array
from sqlcluster.plots.figures import COLOURS, new_figure, plain, save_figure
from sqlcluster.plots.scatter import side_by_side
from sqlcluster.results.figures import Measured

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_TITLES = {
    "silhouette": "Silhouette: the highest",
    "bic": "BIC: the lowest",
    "pseudo_f": "Pseudo-F: the highest",
    "gap": "Gap: the first near the highest",
    "elbow": "Cost: the elbow",
    "cross_validation": "Held-out error: the elbow",
}


def plot_criteria(
    state: Measured,
    counts: Array,
    curves: dict[str, Array],
    gap_error: Array,
    choices: dict[str, int],
    k: int,
    path: str | os.PathLike[str] | None,
) -> Figure:
    figure = new_figure(9, 6 if len(curves) > 2 else 3.5)
    panels = side_by_side(figure, figure.add_gridspec(1)[0], len(curves))
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        axes.axvline(k, color="#bbbbbb", linestyle="--", linewidth=0.8)
        axes.errorbar(
            counts, curve, gap_error if name == "gap" else None, marker=".", color=COLOURS[0]
        )
        if name in choices:
            chosen = counts == choices[name]
            axes.scatter(
                counts[chosen], curve[chosen], s=90, facecolors="none", edgecolors=COLOURS[3]
            )
        if name in ("elbow", "cross_validation") and curve.min() > 0:
            axes.set_yscale("log")
        axes.set_title(_TITLES[name], fontsize=9)
        axes.set_xlabel("k")
        axes.locator_params(axis="x", integer=True)
        axes.tick_params(labelsize=8, which="both")
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(plain(state.shown.headline), fontsize=11)
    return save_figure(figure, state.work.engine, state.points.origin, path)
