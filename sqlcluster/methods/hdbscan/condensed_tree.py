"""The condensed tree, and its clusters by excess of mass (Campello, Moulavi and Sander 2013).

Density is 1 / height. Edges of one height are removed together, so ties favour no row.
"""

from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.components import parts_of
from sqlcluster.neighbours.mst.forest import Edges, root_of


class CondensedTree(NamedTuple):
    """A branch comes after its parent. A root has the parent -1."""

    g: Array
    parent: Array
    weight: Array
    # The densities at which it splits off, and at which it splits or ends.
    birth: Array
    death: Array
    stability: Array
    # For each site, the last branch that holds it, and the density at which it leaves that.
    branch: Array
    leaves_at: Array


def condense_tree(
    forest: Edges, g: Array, core: Array, weight: Array, least_size: float
) -> CondensedTree:
    # The trees of one group meet at density 0.
    tops = np.flatnonzero(np.diff(g, prepend=-1))
    if len(forest.one) < len(g) - len(tops):
        tops = np.flatnonzero(parts_of(len(g), forest.one, forest.other) == np.arange(len(g)))
    same = g[tops[1:]] == g[tops[:-1]]
    last = Edges(np.full(same.sum(), np.inf), tops[:-1][same], tops[1:][same])
    edges = Edges(*map(np.concatenate, zip(forest, last, strict=True)))
    # Repeated rows would be infinitely dense. They count as half the least height apart.
    shortest = np.full(g.max(initial=0) + 1, np.inf)
    for heights, groups in ((edges.height, g[edges.one]), (core, g)):
        np.minimum.at(shortest, groups[heights > 0], heights[heights > 0])
    densest = 2 / np.where(np.isfinite(shortest), shortest, 2)
    return CondensedTree(*aside(_condense, edges, g, core, weight, densest, float(least_size)))


@compiled
def _merges(
    edges: Edges, core: Array, weight: Array, least_size: float
) -> tuple[Array, Array, Array, Array]:
    """The single-linkage tree. Sites come first, at the height where their copies part.

    For each node: the one above, its height and weight, and how many of the pieces that it falls
    into at that height are large.
    """
    sites = len(core)
    count = sites + len(edges.height)
    above, large = np.full(count, -1, np.int32), np.zeros(count, np.int32)
    height, total = np.concatenate((core, edges.height)), np.concatenate((weight, edges.height))
    top = np.arange(count).astype(np.int32)
    for node in range(sites, count):
        total[node] = 0
        for end in (edges.one[node - sites], edges.other[node - sites]):
            piece = root_of(top, end)
            top[piece] = above[piece] = node
            total[node] += total[piece]
            is_large = int(total[piece] >= least_size)
            large[node] += large[piece] if height[piece] == height[node] else is_large
    return above, height, total, large


@compiled
def _condense(
    edges: Edges, g: Array, core: Array, weight: Array, densest: Array, least_size: float
) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array]:
    above, height, total, large = _merges(edges, core, weight, least_size)
    sites, count = len(core), len(above)
    # A branch that is no root is large and has a sibling.
    most = int(min(2 * weight.sum() / least_size + len(densest) + 2, count))
    group, parent = np.empty(most, np.int64), np.full(most, -1)
    size, stability = np.zeros(most), np.zeros(most)
    birth, death = np.zeros(most), np.zeros(most)
    # For each node: its branch, and the density at which it fell out of that, if it has.
    branch, fell_at = np.empty(count, np.int64), np.full(count, -1.0)
    branches = 0
    for node in range(count - 1, -1, -1):
        up = above[node]
        if up < 0:
            site = node if node < sites else edges.one[node - sites]
            branch[node], group[branches], size[branches] = branches, g[site], total[node]
            branches += 1
        else:
            held_by = branch[node] = branch[up]
            density = min(1 / height[up], densest[group[held_by]])
            if fell_at[up] >= 0:
                fell_at[node] = fell_at[up]
            elif height[node] == height[up]:
                large[node] = large[up]
            elif total[node] < least_size:
                fell_at[node] = density
            elif large[up] > 1:
                branch[node], group[branches], parent[branches] = branches, group[held_by], held_by
                size[branches], birth[branches], death[held_by] = total[node], density, density
                stability[held_by] += (density - birth[held_by]) * total[node]
                branches += 1
        if node < sites:
            last = branch[node]
            if fell_at[node] < 0:
                fell_at[node] = min(1 / height[node], densest[g[node]])
            stability[last] += (fell_at[node] - birth[last]) * total[node]
            death[last] = max(death[last], fell_at[node])
    n = branches
    return (
        *(group[:n].copy(), parent[:n].copy(), size[:n].copy()),
        *(birth[:n].copy(), death[:n].copy(), stability[:n].copy()),
        *(branch[:sites].copy(), fell_at[:sites].copy()),
    )


@compiled
def excess_of_mass(tree: CondensedTree, eligible: Array, leaves_only: bool) -> Array:
    """For each branch, the chosen one that it is or lies in, or else -1.

    A branch is chosen if it is at least as stable as the best choice beneath it.
    """
    count = len(tree.parent)
    beneath, is_leaf = np.zeros(count), np.ones(count, np.bool_)
    chosen = np.full(count, -1)
    for branch in range(count - 1, -1, -1):
        # The margin keeps rounding from deciding between equal sums.
        wins = tree.stability[branch] >= beneath[branch] * (1 - 1e-12)
        if eligible[branch] and (is_leaf[branch] if leaves_only else wins):
            chosen[branch], beneath[branch] = branch, tree.stability[branch]
        up = tree.parent[branch]
        if up >= 0:
            beneath[up] += beneath[branch]
            is_leaf[up] = False
    for branch in range(count):
        if tree.parent[branch] >= 0 and chosen[tree.parent[branch]] >= 0:
            chosen[branch] = chosen[tree.parent[branch]]
    return chosen


def joined_within(tree: CondensedTree, chosen: Array, eligible: Array, eps: float) -> Array:
    """A cluster that splits off below `eps` gives way to its parent (Malzer and Baum 2020)."""
    is_chosen, parent = (chosen == np.arange(len(chosen))).tolist(), tree.parent.tolist()
    rises = (tree.birth * eps > 1) & (tree.parent >= 0) & eligible[tree.parent]
    for branch in np.flatnonzero(rises)[::-1].tolist():
        is_chosen[parent[branch]] |= is_chosen[branch]
    top: list[int] = []
    for branch, up in enumerate(parent):
        above = top[up] if up >= 0 else -1
        top.append(branch if above < 0 and is_chosen[branch] else above)
    return np.array(top, np.int64)


def glosh(tree: CondensedTree) -> Array:
    """Each site's outlier score (Campello, Moulavi, Zimek and Sander 2015)."""
    density = tree.leaves_at
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(density > 0, 1 - density / _greatest_density(tree)[tree.branch], 1)


@compiled
def _greatest_density(tree: CondensedTree) -> Array:
    """For each branch, that of the last row to leave it or any beneath it."""
    greatest = tree.death.copy()
    for branch in range(len(greatest) - 1, -1, -1):
        up = tree.parent[branch]
        if up >= 0:
            greatest[up] = max(greatest[up], greatest[branch])
    return greatest
