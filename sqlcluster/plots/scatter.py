"""The clusters as a scatter plot or a map. Points are binned in SQL, so any size draws."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.metrics.base import NUMERIC
from sqlcluster.inputs.metrics.geometric import Haversine
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.roles import Field
from sqlcluster.plots.figures import COLOURS, NOISE_COLOUR, new_figure, plain, save_figure
from sqlcluster.results.clustering import Clustering

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BINS = 700
MOST_PANELS = 12
MOST_IN_LEGEND = 12


@dataclass(frozen=True)
class _View:
    """What is drawn across and up: SQL for each, and its label."""

    x: str
    y: str
    x_label: str
    y_label: str
    is_map: bool = False


def plot_clusters(
    result: Clustering, path: str | os.PathLike[str] | None, columns: Sequence[str] | None
) -> Figure:
    work, snapshot = result._work, result._snapshot
    figure = new_figure(9, 6.5)
    with work.working("Drawing"):
        view = _view(result, columns)
        groups: list[tuple[Any, ...]] = []
        if snapshot.roles.groups:
            groups = work.fetch("plots/panels", snapshot=snapshot, limit=MOST_PANELS)
        select = work.render(
            "plots/binned",
            labelled=result._labelled,
            view=view,
            bins=BINS // math.ceil(math.sqrt(len(groups) or 1)),
            groups=[g for g, *_ in groups],
        )
        rows = work.engine.arrow(select)
    dots = {name: rows[name].to_numpy() for name in rows.column_names}

    across = math.ceil(math.sqrt(len(groups) or 1))
    for place, (g, *values) in enumerate(groups or [(0,)], start=1):
        axes = figure.add_subplot(math.ceil((len(groups) or 1) / across), across, place)
        _draw(axes, {name: column[dots["g"] == g] for name, column in dots.items()}, view)
        shown = zip(snapshot.roles.groups, values, strict=False)
        axes.set_title(plain(", ".join(f"{f.column.shown} = {v}" for f, v in shown)), fontsize=9)

    notes = [result._summary.parameters]
    if len(groups) < snapshot.group_count and groups:
        notes.append(f"the {len(groups)} largest of {snapshot.group_count:,} groups")
    if snapshot.roles.dimensions > 2:
        notes.append(f"a view of {snapshot.roles.dimensions} columns")
    figure.suptitle(plain(f"{result._summary.headline}\n{'; '.join(notes)}"), fontsize=11)
    _add_legend(figure, np.unique(dots["cluster"]))
    return save_figure(figure, work.engine, snapshot.points._origin, path)


def _view(result: Clustering, columns: Sequence[str] | None) -> _View:
    fields = {f.shown: f for f in result._snapshot.roles.values if f.form in NUMERIC}
    if not fields and result._snapshot.axes:
        return _View("x1", "x2", "distance to one far point", "distance to another")
    if not fields:
        raise InputError("These rows have no numbers to draw them by. See .clusters instead.")
    chosen = [
        fields[match_column(name, list(fields), "the measured columns")]
        for name in names("columns", columns)
    ]
    if len(chosen) > 2:
        raise InputError("A picture takes one or two columns.")
    if not chosen and isinstance(result._snapshot.metric, Haversine):
        return _map_view(result, *fields.values())
    x, *others = chosen or list(fields.values())[:2]
    if not others:
        return _View(x.work, "cluster", x.shown, "cluster")
    return _View(x.work, others[0].work, x.shown, others[0].shown)


def _map_view(result: Clustering, latitude: Field, longitude: Field) -> _View:
    eastward = f"CASE WHEN {longitude} < 0 THEN {longitude} + 360 ELSE {longitude} END"
    [(as_given, wrapped)] = result._work.fetch(
        "plots/widths", labelled=result._labelled, values=[longitude, eastward]
    )
    # A region that straddles 180° is drawn in one piece.
    x = eastward if as_given and wrapped < 0.7 * as_given else longitude.work
    return _View(x, latitude.work, longitude.column.shown, latitude.column.shown, is_map=True)


def _draw(axes: Axes, dots: dict[str, Any], view: _View) -> None:
    x, y, cluster = dots["x"], dots["y"], dots["cluster"]
    size = float(np.clip(25_000 / max(len(x), 1), 1.2, 30))
    noise = cluster < 0
    style: dict[str, Any] = {"linewidths": 0, "rasterized": len(x) > 5000}
    axes.scatter(x[noise], y[noise], s=0.7 * size, c=NOISE_COLOUR, **style)
    axes.scatter(x[~noise], y[~noise], s=size, c=COLOURS[cluster[~noise] % len(COLOURS)], **style)
    axes.set(xlabel=plain(view.x_label), ylabel=plain(view.y_label))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    if view.y == "cluster":
        axes.locator_params(axis="y", integer=True)
    if view.is_map and len(y):
        middle = math.radians((y.min() + y.max()) / 2)
        axes.set_aspect(1 / max(math.cos(middle), 0.1), adjustable="box")


def _add_legend(figure: Figure, clusters: Any) -> None:
    from matplotlib.lines import Line2D

    if len(clusters) > MOST_IN_LEGEND + 1:
        clusters = clusters[clusters < 0]
    handles = [
        Line2D(
            [],
            [],
            linestyle="",
            marker="o",
            color=NOISE_COLOUR if cluster < 0 else COLOURS[cluster % len(COLOURS)],
            label="noise" if cluster < 0 else str(cluster),
        )
        for cluster in clusters
    ]
    if handles:
        figure.legend(
            handles=handles,
            loc="outside lower center",
            ncols=13,
            frameon=False,
            fontsize=9,
            columnspacing=1,
            handletextpad=0,
        )
