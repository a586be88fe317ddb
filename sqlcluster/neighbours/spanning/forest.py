"""A forest that grows by Kruskal's rule."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sqlcluster.interrupts import aside
from sqlcluster.neighbours.compiled import compiled, inlined
from sqlcluster.neighbours.positions import Array


class Edges(NamedTuple):
    height: Array
    # `one` is the smaller number.
    one: Array
    other: Array

    def take(self, chosen: Array) -> Edges:
        return Edges(*(column[chosen] for column in self))


def no_edges(count: int = 0, height: float = np.inf) -> Edges:
    """Places for edges. One that is still empty has ends beyond any site."""
    return Edges(np.full(count, height), *np.full((2, count), np.iinfo(np.int64).max))


def in_order(*several: Edges) -> Edges:
    edges = Edges(*map(np.concatenate, zip(*several, strict=True)))
    return edges.take(aside(np.lexsort, (edges.other, edges.one, edges.height)))


class Forest:
    def __init__(self, g: Array) -> None:
        self.g = g
        # Each site's tree, named by one of its sites.
        self.part = np.arange(len(g))
        self._grown = [no_edges()]

    def needed(self, *candidates: Edges) -> Edges:
        """Those that would join two trees, were all added lowest first."""
        edges = in_order(*candidates)
        return edges.take(_joining(self.part.copy(), edges.one, edges.other))

    def grow(self, *candidates: Edges) -> bool:
        edges = in_order(*(some.take(some.one < len(self.g)) for some in candidates))
        self._grown.append(edges.take(_joining(self.part, edges.one, edges.other)))
        return len(self._grown[-1].height) > 0

    def outside_largest(self, among: Array) -> Array:
        """Which of these sites are not in the largest tree of their group.

        Every edge that is still missing has such an end.
        """
        size = np.bincount(self.part[among], minlength=len(self.part))
        rank = size[self.part] * len(self.part) + self.part
        largest = np.zeros(self.g.max() + 1, np.int64)
        np.maximum.at(largest, self.g, rank)
        outside: Array = among & (rank < largest[self.g])
        return outside

    @property
    def edges(self) -> Edges:
        return in_order(*self._grown)


@inlined
def root_of(parent: Array, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@inlined
def comes_first(height: float, a: int, b: int, best: Edges, place: int) -> bool:
    """Whether the edge between `a` and `b` is ordered before the one at `place`."""
    if height != best.height[place]:
        return bool(height < best.height[place])
    return (min(a, b), max(a, b)) < (best.one[place], best.other[place])


@inlined
def put(height: float, a: int, b: int, best: Edges, place: int) -> None:
    best.height[place], best.one[place], best.other[place] = height, min(a, b), max(a, b)


@compiled
def _joining(part: Array, one: Array, other: Array) -> Array:
    joins = np.zeros(len(one), np.bool_)
    for edge in range(len(one)):
        a, b = root_of(part, one[edge]), root_of(part, other[edge])
        part[max(a, b)] = min(a, b)
        joins[edge] = a != b
    for node in range(len(part)):
        part[node] = part[part[node]]  # Parents come first, so theirs are roots already.
    return joins
