"""The sorted k-distances."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.query import Query
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.plots.figures import COLOURS, new_figure, plain, save_figure, unit_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_knee(
    table: Query,
    snapshot: Snapshot,
    curve: Array,
    k: int,
    knee: float | None,
    path: str | os.PathLike[str] | None,
) -> Figure:
    figure = new_figure(8, 5)
    axes = figure.add_subplot()
    axes.plot(np.arange(1, len(curve) + 1) * 100 / max(len(curve), 1), curve, color=COLOURS[0])
    if knee:
        axes.axhline(knee, color=COLOURS[3], linestyle="--", linewidth=1, label="knee")
        # Outliers would press the knee flat against the axis.
        axes.set_ylim(0, 1.05 * min(max(curve[-1], knee), 6 * knee))
        axes.legend(frameon=False, loc="upper left")
    unit = unit_of(snapshot)
    axes.set(xlabel="rows, sorted (%)", ylabel=f"distance to neighbour {k}{unit}")
    axes.spines[["top", "right"]].set_visible(False)
    title = f"k-distances of {snapshot.points.source.label}\n{table.note}"
    figure.suptitle(plain(title), fontsize=11)
    return save_figure(figure, table.work.engine, table.origin, path)
