"""The top of a hierarchy. A branch that is not opened says how many rows it holds."""

from __future__ import annotations

import heapq
from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.plots.figures import colours_of, plain, unit_of
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sqlcluster.methods.agnes.tree import Tree

MOST_TIPS = 64
ABOVE_THE_CUT = "#555555"


def diagram(axes: Axes, result: Result) -> None:
    dendrogram, cut, is_made, leaf_part = result.assignment.drawn
    whole, is_score = dendrogram.tree, dendrogram.noun == "piece"
    label = "1 / merge score" if is_score else f"height{unit_of(result.snapshot)}"
    axes.set(xticks=[], ylabel=label)
    if not whole.leaves:
        return
    g = int(np.bincount(whole.g, whole.rows[: whole.leaves]).argmax())
    tree, first = whole.of_group(g).completed(), int(np.searchsorted(whole.g, g))
    leaves = tree.leaves
    made = np.pad(is_made[whole.merge_g == g], (0, leaves), constant_values=False)
    finite = tree.peak[np.isfinite(tree.peak)].max(initial=0) or 1.0
    highest = finite * (3 if is_score else 1.1)
    height = np.append(np.zeros(leaves), np.minimum(tree.edges.height, highest))
    some_leaf = np.append(np.arange(leaves), tree.edges.one)
    opened, tips = _top(tree, made)
    tips.sort(key=tree.in_line()[0][some_leaf].__getitem__)
    nodes = np.array([*tips, *opened])
    colours = colours_of(result.clusters_of(leaf_part[first + some_leaf[nodes]]))
    colour = {
        node: own if node < leaves or made[node - leaves] else ABOVE_THE_CUT
        for node, own in zip(nodes, colours, strict=True)
    }

    x = {tip: float(place) for place, tip in enumerate(tips)}
    for node in sorted(opened):
        left, right = tree.children[node - leaves]
        x[node], top = (x[left] + x[right]) / 2, height[node]
        style = "-" if np.isfinite(tree.edges.height[node - leaves]) else ":"
        axes.plot([x[left], x[right]], [top, top], style, color=colour[node], linewidth=1)
        for child in (left, right):
            axes.plot([x[child]] * 2, [height[child], top], color=colour[child], linewidth=1)
    for tip in (tip for tip in tips if tip >= leaves):
        corners = [x[tip] - 0.4, x[tip], x[tip] + 0.4], [0, height[tip], 0]
        axes.fill(*corners, color=colour[tip], alpha=0.45, linewidth=0)

    names = _names(result, first, [tip for tip in tips if tip < leaves and tree.rows[tip] == 1])
    ticks = [names.get(tip, f"({tree.rows[tip]:,})") for tip in tips]
    axes.set_xticks(range(len(tips)), ticks, rotation=90, fontsize=6.5)
    axes.tick_params(axis="x", length=0)
    notes = ["in the largest group" * (leaves < whole.leaves)]
    notes.append("(rows in a branch)" * (len(names) < len(tips)))
    axes.set(xlabel=" ".join(filter(None, notes)), xlim=(-1, len(tips)), ylim=(0, None))
    if is_score and leaves > 1:
        axes.set_yscale("symlog", linthresh=float(np.median(height[leaves:])))
    if cut.height is not None and cut.height < finite:
        axes.axhline(cut.height, color=ABOVE_THE_CUT, linestyle="--", linewidth=0.8)


def _top(tree: Tree, made: Array) -> tuple[list[int], list[int]]:
    """The merges to draw, and the nodes they end in. Those above the cut are opened first."""

    def entry(node: int) -> tuple[int, int]:
        return 2 if node < tree.leaves else int(made[node - tree.leaves]), -node

    opened, waiting = [], [entry(2 * tree.leaves - 2)]
    while waiting[0][0] < 2 and len(waiting) < MOST_TIPS:
        opened.append(-heapq.heappop(waiting)[1])
        for child in tree.children[opened[-1] - tree.leaves].tolist():
            heapq.heappush(waiting, entry(child))
    return opened, [-node for _, node in waiting]


def _names(result: Result, first: int, leaves: list[int]) -> dict[int, str]:
    """The ids of single rows."""
    dendrogram = result.assignment.drawn[0]
    if dendrogram.noun or dendrogram.figures is None or not leaves:
        return {}
    leaf_of = {int(dendrogram.figures.first_rid[first + leaf]): leaf for leaf in leaves}
    rows = result.work.fetch("plots/ids", snapshot=result.snapshot, rids=leaf_of)
    return {leaf_of[rid]: plain(", ".join(map(str, ids))[:18]) for rid, *ids in rows}


DENDROGRAM = Picture("dendrogram", diagram=diagram)
