"""A forest that grows by the lowest edges between its trees."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, in_threads, inlined
from sqlcluster.interrupts import aside

FEW_EDGES = 1 << 20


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
    count = len(edges.height)
    if count < 2 or edges.other.max() >= 2**31:
        return edges.take(np.lexsort((edges.other, edges.one, edges.height)))
    # Plain sorts are vectorised, and several times as quick as a stable one. Ties are sorted again.
    order = aside(np.argsort, edges.height)
    height = edges.height[order]
    rises = height[1:] != height[:-1]
    tied = np.flatnonzero(np.append(~rises, False) | np.append(False, ~rises))
    level, among = np.cumsum(np.append(0, rises))[tied], order[tied]
    by_ends = np.argsort(edges.one[among].astype(np.int64) << 31 | edges.other[among])
    order[tied] = among[by_ends[np.sort(level[by_ends] * count + np.arange(len(tied))) % count]]
    return edges.take(order)


class Forest:
    def __init__(self, g: Array) -> None:
        self.g = g
        # Each site's tree, named by one of its sites.
        self.part = np.arange(len(g))
        self._grown = [no_edges()]

    def grow_by_stream(self, batches: Iterable[Edges], threads: int | None = None) -> bool:
        """Of any number of edges, it holds only the best forests so far and a few times as many."""
        held = [no_edges()]

        def forests() -> list[Edges]:
            # More than four would be nearly as many edges as may be held.
            least = len(held) // 4 + 1
            return in_threads(lambda i, j: self._needed(held[i:j]), len(held), threads, least)

        for batch in batches:
            held.append(batch)
            if sum(len(some.one) for some in held) > max(8 * len(self.g), FEW_EDGES):
                held = forests()
        edges = self._needed(held)
        self._grown.append(edges.take(_joining(self.part, edges.one, edges.other)))
        return len(edges.height) > 0

    def _needed(self, candidates: list[Edges]) -> Edges:
        edges = Edges(*map(np.concatenate, zip(*candidates, strict=True)))
        return edges.take(aside(_boruvka, self.part.copy(), edges, no_edges(len(self.g))))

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
def _boruvka(part: Array, edges: Edges, best: Edges) -> Array:
    """The places of those in the spanning forest. It needs no sort, and is soon left with few."""
    height, one, other = edges
    waiting, count = np.flatnonzero(height < np.inf), 0
    taken, lowest = np.empty(len(part), np.int64), np.empty(len(part), np.int64)
    while len(waiting):
        left, lowest[:], best.height[:] = 0, -1, np.inf
        for edge in waiting:
            if part[one[edge]] != part[other[edge]]:
                waiting[left], left = edge, left + 1
                for tree in (part[one[edge]], part[other[edge]]):
                    if comes_first(height[edge], one[edge], other[edge], best, tree):
                        put(height[edge], one[edge], other[edge], best, tree)
                        lowest[tree] = edge
        chosen, waiting = lowest[lowest >= 0], waiting[:left]
        for edge in chosen[_joining(part, one[chosen], other[chosen])]:
            taken[count], count = edge, count + 1
    return taken[:count]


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
