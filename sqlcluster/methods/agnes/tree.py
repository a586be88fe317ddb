"""A hierarchy as arrays, and where to cut it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled
from sqlcluster.neighbours.mst.forest import Edges, no_edges, root_of

# The most clusters that a cut at the widest gap gives.
MOST_BY_GAP = 50


def together(several: list[Edges]) -> Edges:
    return Edges(*map(np.concatenate, zip(no_edges(), *several, strict=True)))


def from_site(first: int, edges: Edges) -> Edges:
    """Edges within one group, under the numbers that its leaves have among all."""
    return Edges(edges.height, edges.one + first, edges.other + first)


@dataclass(frozen=True)
class Tree:
    """Nodes below `leaves` are leaves, in the order of their groups. Merge i makes the next node.

    Merges stand by group and then in their order. Each is an edge between a leaf of either side. A
    group has too few if its leaves do not all hang together.
    """

    g: Array
    edges: Edges
    # By merge, its two nodes, and the greatest height in or beneath it.
    children: Array
    peak: Array
    # By node.
    weight: Array
    rows: Array

    @staticmethod
    def of(g: Array, weight: Array, rows: Array, edges: Edges) -> Tree:
        edges = edges.take(np.argsort(g[edges.one], kind="stable"))
        totals = np.pad(np.array([weight, rows], float), ((0, 0), (0, len(edges.one))))
        children, peak = _linked(len(g), edges.one, edges.other, edges.height, totals)
        return Tree(g, edges, children, peak, totals[0], totals[1].astype(np.int64))

    @property
    def leaves(self) -> int:
        return len(self.g)

    @cached_property
    def merge_g(self) -> Array:
        groups: Array = self.g[self.edges.one]
        return groups

    @cached_property
    def leaves_in(self) -> Array:
        return np.bincount(self.g, minlength=1)

    @cached_property
    def step(self) -> Array:
        """Each merge's place in its group, from 0."""
        return np.arange(len(self.peak)) - np.searchsorted(self.merge_g, self.merge_g)

    @cached_property
    def local(self) -> Array:
        """Each node's number in its group, as SciPy would have it."""
        leaves = np.arange(self.leaves) - np.searchsorted(self.g, self.g)
        return np.append(leaves, self.leaves_in[self.merge_g] + self.step)

    def down_to(self, k: Array | int) -> Array:
        """Which merges are made, if each group stops at its k clusters."""
        made: Array = self.step < (self.leaves_in - k)[self.merge_g]
        return made

    def k_at_widest_gap(self) -> Array:
        """For each group, the clusters that last over the widest range of heights."""
        k = np.ones(len(self.leaves_in), np.int64)
        ends = np.searchsorted(self.merge_g, np.arange(len(k) + 1))
        for g, leaves in enumerate(self.leaves_in):
            heights = np.maximum.accumulate(self.peak[ends[g] : ends[g + 1]])
            k[g] = leaves - len(heights)
            if k[g] == 1 and len(heights):
                k[g] = 2 + np.diff(heights, prepend=0)[::-1][: MOST_BY_GAP - 1].argmax()
        return k

    def parts(self, made: Array) -> Array:
        """Each leaf's part, named by the last leaf in it."""
        return _parts(self.leaves, self.edges.one[made], self.edges.other[made])

    def of_group(self, g: int) -> Tree:
        own, edges = self.g == g, self.edges.take(self.merge_g == g)
        weight, rows = (values[: self.leaves][own] for values in (self.weight, self.rows))
        first = int(own.argmax()) if own.any() else 0
        return Tree.of(self.g[own] * 0, weight, rows, from_site(-first, edges))

    def completed(self) -> Tree:
        """For one group: pieces that do not hang together meet at an infinite height."""
        roots = np.unique(self.parts(np.ones(len(self.peak), bool)))
        more = Edges(np.full(len(roots[1:]), np.inf), roots[:-1], roots[1:])
        count = self.leaves
        return Tree.of(self.g, self.weight[:count], self.rows[:count], together([self.edges, more]))

    def over_rows(self, leaf: Array, weight: Array) -> Tree:
        """With a leaf for each row. `leaf` has theirs here; copies merge first, at height 0."""
        _, first = np.unique(leaf, return_index=True)
        later = np.flatnonzero(first[leaf] != np.arange(len(leaf)))
        copies = Edges(np.zeros(len(later)), first[leaf[later]], later)
        ours = Edges(self.edges.height, first[self.edges.one], first[self.edges.other])
        return Tree.of(self.g[leaf], weight, np.ones(len(leaf)), together([copies, ours]))

    @cached_property
    def coefficient(self) -> float:
        """Kaufman and Rousseeuw's: the mean of 1 - a row's first height over its group's last."""
        top, first = np.zeros(len(self.leaves_in)), np.zeros(len(self.weight))
        np.maximum.at(top, self.merge_g, self.peak)
        first[self.children] = self.edges.height[:, None]
        weight = self.weight[: self.leaves]
        first = np.where(weight > 1, 0, first[: self.leaves])  # Copies meet at height 0.
        alone = np.divide(first, top[self.g], out=np.ones(self.leaves), where=top[self.g] > 0)
        return float(np.average(1 - alone, weights=weight)) if self.leaves else 0.0

    def in_line(self) -> tuple[Array, Array]:
        """For one complete group: each leaf's place in a dendrogram, and the merge of each gap."""
        return _lined_up(self.leaves, self.children)


@compiled
def _linked(
    leaves: int, one: Array, other: Array, height: Array, totals: Array
) -> tuple[Array, Array]:
    parent, node = np.arange(leaves), np.arange(leaves)
    children, peak = np.empty((len(one), 2), np.int64), height.copy()
    for merge in range(len(one)):
        a, b = root_of(parent, one[merge]), root_of(parent, other[merge])
        children[merge, 0], children[merge, 1] = min(node[a], node[b]), max(node[a], node[b])
        for child in (node[a], node[b]):
            for row in range(len(totals)):
                totals[row, leaves + merge] += totals[row, child]
            if child >= leaves:
                peak[merge] = max(peak[merge], peak[child - leaves])
        parent[max(a, b)], node[min(a, b)] = min(a, b), leaves + merge
    return children, peak


@compiled
def _parts(leaves: int, one: Array, other: Array) -> Array:
    parent = np.arange(leaves)
    for merge in range(len(one)):
        a, b = root_of(parent, one[merge]), root_of(parent, other[merge])
        parent[min(a, b)] = max(a, b)
    for leaf in range(leaves - 1, -1, -1):
        parent[leaf] = parent[parent[leaf]]
    return parent


@compiled
def _lined_up(leaves: int, children: Array) -> tuple[Array, Array]:
    size = np.ones(leaves + len(children), np.int64)
    start = np.zeros(leaves + len(children), np.int64)
    for merge in range(len(children)):
        size[leaves + merge] = size[children[merge, 0]] + size[children[merge, 1]]
    gaps = np.empty(len(children), np.int64)
    for merge in range(len(children) - 1, -1, -1):
        left, right = children[merge, 0], children[merge, 1]
        start[left], start[right] = start[leaves + merge], start[leaves + merge] + size[left]
        gaps[start[right] - 1] = merge
    return start[:leaves], gaps
