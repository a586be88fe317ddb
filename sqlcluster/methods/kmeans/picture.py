"""A partition's centres over its points, and below them how its clusters differ by column."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sqlcluster.plots.figures import plain
from sqlcluster.plots.scatter import View
from sqlcluster.results.builder import Result
from sqlcluster.results.cluster_table import centre_fields
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_CLUSTERS, MOST_COLUMNS, MOST_MARKS = 12, 12, 300
_WITH_SHARE = re.compile(r"(.*)( \([<>]?\d+%\))")


def _largest(result: Result, limit: int) -> tuple[list[dict[str, Any]], dict[str, str]]:
    names, rows = result.cluster_columns, result.with_shares(result.largest(limit))
    return sorted(rows.to_pylist(), key=lambda row: row[names["cluster"]]), names


def marks(panels: Mapping[int, Axes], result: Result, view: View) -> list[str]:
    fields = {field.work: (name, field) for name, field in centre_fields(result.snapshot).items()}
    forms = {fields[value][1].form for value in (view.x, view.y) if value in fields}
    if view.x not in fields or forms != {"number"}:
        return []
    rows, names = result.largest(MOST_MARKS).to_pylist(), result.cluster_columns
    group_of = dict(result.work.fetch("plots/groups", labelled=result.labelled))
    across, up = fields[view.x][0], fields[view.y][0] if view.y in fields else names["cluster"]
    for g, axes in panels.items():
        own = [row for row in rows if group_of[row[names["cluster"]]] == g]
        x, y = (np.array([row[name] for row in own], float) for name in (across, up))
        axes.scatter(x, y, s=50, marker="P", c="black", edgecolors="white", linewidths=0.6)
    return ["+ marks centres"]


def diagram(axes: Axes, result: Result) -> None:
    rows, names = _largest(result, MOST_CLUSTERS)
    contrasts, numbers = result.described[1], [row[names["cluster"]] for row in rows]
    known = contrasts.get(numbers[0], ()) if rows else ()
    columns = [name for name in centre_fields(result.snapshot) if name in known]
    if not columns:  # Text, sets and long lists: there are only the sizes to show.
        axes.bar(list(map(str, numbers)), [row[names["size"]] for row in rows])
        axes.set(xlabel="cluster", ylabel="rows")
        return
    sizes = np.array(
        [[c.size if (c := contrasts[n].get(name)) else 0 for name in columns] for n in numbers]
    )
    shown = np.sort(np.argsort(-np.abs(sizes).max(axis=0), kind="stable")[:MOST_COLUMNS])
    picture = axes.imshow(sizes[:, shown], cmap="RdBu_r", vmin=-2.5, vmax=2.5, aspect="auto")
    for (i, j), size in np.ndenumerate(sizes[:, shown]):
        colour = "white" if abs(size) > 1.6 else "black"
        text = _short(rows[i][columns[shown[j]]])
        axes.text(j, i, text, ha="center", va="center", fontsize=7, color=colour)
    slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if len(shown) > 5 else {}
    axes.set_xticks(range(len(shown)), [plain(columns[j][:24]) for j in shown], **slant)
    ticks = [f"{n} ({row[names['size']]:,})" for n, row in zip(numbers, rows, strict=True)]
    axes.set_yticks(range(len(rows)), ticks)
    noun = "largest clusters" if len(rows) < result.state.clusters else "cluster"
    axes.set_ylabel(f"{noun} (rows)", fontsize=9)
    bar = axes.figure.colorbar(picture, cax=axes.inset_axes((1.01, 0, 0.015, 1)))
    bar.set_label("deviations from all rows", fontsize=8)
    bar.ax.tick_params(labelsize=7)


def _short(value: object) -> str:
    if isinstance(value, float):
        form = ".0f" if 1000 <= abs(value) < 1e4 else ",.0f" if 1e4 <= abs(value) < 1e9 else ".3g"
        return format(value, form)
    text = "NULL" if value is None else str(value)
    word, share = found.groups() if (found := _WITH_SHARE.fullmatch(text)) else (text, "")
    return plain(word[:10] + share)


PROFILES = Picture("profiles", marks=marks, diagram=diagram)
