"""HDBSCAN's condensed tree: each branch is as wide as the rows that are still in it."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.plots.figures import colours_of, unit_of
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sqlcluster.methods.hdbscan.condensed_tree import CondensedTree

MOST_BRANCHES, MOST_NUMBERS = 400, 30


def diagram(axes: Axes, result: Result) -> None:
    tree, chosen, site_weight = result.assignment.drawn
    axes.set(ylabel=f"distance{unit_of(result.snapshot)}", xticks=[])
    if not (tree.leaves_at > 0).any():
        return
    root = int(np.argmax(tree.weight))
    of_group = np.flatnonzero(tree.g == tree.g[root])
    # A parent is heavier than its children, so these hang together.
    shown = np.sort(of_group[np.argsort(-tree.weight[of_group], kind="stable")[:MOST_BRANCHES]])
    notes = ["condensed tree", "of the largest group" * (len(of_group) < len(tree.g))]
    notes.append(f"({len(shown)} of {len(of_group):,} branches)" * (len(shown) < len(of_group)))
    axes.set_xlabel(" ".join(filter(None, notes)))
    densities = tree.leaves_at[(tree.g[tree.branch] == tree.g[root]) & (tree.leaves_at > 0)]
    if not len(densities):
        return
    splits = tree.birth[shown][tree.birth[shown] > 0]
    lowest = (splits.min() if len(splits) else densities.min()) / 1.5
    highest = max(np.quantile(densities, 0.995) * 1.3, lowest * 3)

    middle, cluster = _middles(tree, shown), result.clusters_of(chosen[shown])
    numbered = (chosen[shown] == shown).sum() <= MOST_NUMBERS
    for branch, number, colour in zip(shown, cluster, colours_of(cluster), strict=True):
        own = np.flatnonzero(tree.branch == branch)
        own = own[np.argsort(tree.leaves_at[own])]
        birth = max(tree.birth[branch], lowest)
        steps = np.geomspace(birth, max(tree.death[branch], birth), 60)
        gone = np.append(0, np.cumsum(site_weight[own]))
        left = gone[np.searchsorted(tree.leaves_at[own], steps * (1 - 1e-12))]
        half = (tree.weight[branch] - left) / 2
        x, y = middle[branch], 1 / birth
        axes.fill_betweenx(1 / steps, x - half, x + half, color=colour, linewidth=0.4)
        if branch != root:
            axes.plot([x, middle[tree.parent[branch]]], [y, y], color="#555555", linewidth=0.5)
        if numbered and chosen[branch] == branch:
            text = str(number)
            axes.annotate(text, (x, y), (0, 2), textcoords="offset points", ha="center", fontsize=7)
    axes.set(yscale="log", ylim=(1 / highest, 1 / lowest))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}" if highest < 20 * lowest else "")
    axes.tick_params(which="minor", labelsize=8)
    axes.spines["bottom"].set_visible(False)


def _middles(tree: CondensedTree, shown: Array) -> dict[int, float]:
    """Children stand side by side within their parent's width."""
    children = defaultdict(list)
    for branch in shown[1:]:
        children[tree.parent[branch]].append(branch)
    spans = {shown[0]: (0.0, float(tree.weight[shown[0]]) * 1.5)}
    for branch in shown:
        left, width = spans[branch]
        for child in children[branch]:
            share = width * tree.weight[child] / tree.weight[children[branch]].sum()
            spans[child], left = (left, share), left + share
    return {branch: left + width / 2 for branch, (left, width) in spans.items()}


TREE = Picture("tree", diagram=diagram)
