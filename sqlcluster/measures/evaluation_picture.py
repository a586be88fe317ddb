"""Silhouettes, the distance matrix sorted by cluster, and the contingency table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import one_of
from sqlcluster.measures.internal import Internal
from sqlcluster.measures.sample import sample_of
from sqlcluster.measures.silhouette import reading
from sqlcluster.plots.figures import COLOURS, NOISE_COLOUR, plain, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MATRIX_ROWS, MOST_NAMED, MOST_OUTLINES, MOST_CELLS = 600, 30, 200, 20


def panels_of(
    internal: Internal | None, cells: pa.Table | None, ari: float, kind: str | None
) -> Sequence[Callable[[Axes], None]]:
    rows = internal if internal and len(internal.members.g) else None
    possible = {
        "silhouette": partial(_silhouettes, rows) if rows and rows.widths else None,
        "matrix": partial(_matrix, rows) if rows else None,
        "contingency": partial(_contingency, cells, ari) if cells else None,
    }
    chosen = possible if kind is None else [one_of("kind", kind, possible)]
    panels = [draw for name in chosen if (draw := possible[name])]
    if not panels:
        article = f"a {kind}" if kind else "a"
        raise InputError(f"Nothing was measured that {article} picture could show.")
    return panels


def _where(internal: Internal) -> str:
    return ", in the largest group" * (len(internal.members.keys) > 1)


def _silhouettes(internal: Internal, axes: Axes) -> None:
    labels = internal.labels().to_pylist()
    assert internal.widths
    sample, widths, _ = internal.widths
    g, rows = max(sample.groups(), key=lambda group: len(group[1]))
    clusters = sorted((rows[run] for run in runs_of(sample.c[rows])), key=len)[-MOST_OUTLINES:]
    start, ticks = 0.0, {}
    for own in sorted(clusters, key=lambda own: own[0]):
        c = sample.c[own[0]]
        outline = np.quantile(np.nan_to_num(widths[own]), np.linspace(1, 0, 200))
        place = labels[c] if isinstance(labels[c], int) else c
        colour = NOISE_COLOUR if internal.members.is_noise[c] else COLOURS[place % len(COLOURS)]
        places = start + np.linspace(0, len(own), 200)
        axes.fill_betweenx(places, outline, color=colour, linewidth=0)
        if len(own) * 2 * MOST_NAMED > len(rows):
            ticks[start + len(own) / 2] = plain(labels[c])[:20]
        start += len(own) + len(rows) * 0.1 / len(clusters)
    mean = internal.values[g].get("silhouette")
    if mean is not None:
        axes.axvline(mean, color="#555555", linestyle="--", linewidth=0.8)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set(xlabel="silhouette", ylabel="cluster", ylim=(start, 0), xlim=(None, 1))
    title = "Not defined" if mean is None else f"Mean {mean:.3f}: {reading(mean)}"
    axes.set_title(title + _where(internal), fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)


def _matrix(internal: Internal, axes: Axes) -> None:
    labels, members = internal.labels().to_pylist(), internal.members
    with internal.work.scratch():
        sample = sample_of(internal.work, members, MATRIX_ROWS, internal.seed)
        largest = np.bincount(members.g, members.size).argmax()
        rows = np.flatnonzero(members.g[sample.c] == largest)
        matrix = sample.distances.between(rows, rows)
    picture = axes.imshow(matrix, cmap="magma_r", interpolation="nearest")
    clusters, starts, sizes = np.unique(sample.c[rows], return_index=True, return_counts=True)
    named = sizes * 2 * MOST_NAMED > len(rows)
    middles = starts + (sizes - 1) / 2
    axes.set_yticks(middles[named], [plain(labels[c])[:20] for c in clusters[named]])
    axes.set(xticks=[], ylabel="cluster")
    title = f"Distances between {len(rows):,} rows, by cluster{_where(internal)}"
    axes.set_title(title, fontsize=9)
    below = axes.inset_axes((0, -0.05, 1, 0.025))
    bar = axes.figure.colorbar(picture, cax=below, orientation="horizontal")
    bar.set_label(f"distance{unit_of(members.snapshot)}", fontsize=8)
    bar.ax.tick_params(labelsize=7)


def _contingency(cells: pa.Table, ari: float, axes: Axes) -> None:
    counts = cells["n"].to_numpy()

    def largest(side: str) -> tuple[Array, Array]:
        texts = [str("NULL" if v is None else v) for v in cells[side].to_pylist()]
        names, code = np.unique(texts, return_inverse=True)
        order = np.argsort(-np.bincount(code, counts), kind="stable")
        return names[order][:MOST_CELLS], np.argsort(order)[code]

    (ours, i), (theirs, j) = largest("label"), largest("truth")
    table, shown = np.zeros((len(ours), len(theirs))), (i < MOST_CELLS) & (j < MOST_CELLS)
    np.add.at(table, (i[shown], j[shown]), counts[shown])
    order = np.lexsort((ours, np.char.str_len(ours)))
    axes.imshow(table[order], cmap="Blues", aspect="auto")
    for (y, x), count in np.ndenumerate(table[order]):
        if count and len(theirs) <= 12:
            colour = "white" if count > table.max() * 0.6 else "black"
            axes.text(x, y, f"{count:,.0f}", ha="center", va="center", fontsize=7, color=colour)
    axes.set_yticks(range(len(ours)), [plain(name[:20]) for name in ours[order]])
    axes.set_xticks(range(len(theirs)), [plain(n[:20]) for n in theirs], rotation=45, ha="right")
    axes.set(xlabel="truth", ylabel="cluster")
    which = "" if shown.all() else " of the largest labels"
    axes.set_title(f"Rows{which}; ARI {ari:.3f}", fontsize=9)
