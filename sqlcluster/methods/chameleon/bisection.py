"""Min-cut bisection of a weighted graph, by METIS (Karypis and Kumar 1998)."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
import pymetis
from scipy.sparse import csr_matrix

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.compiled import compiled
from sqlcluster.compute.subprocesses import in_subprocess_if

LEAST_SHARE = 0.25
# METIS cuts this many in about a second.
QUICK_EDGES = 3_000_000
# METIS takes whole numbers, which may be of 32 bits. These are the sums that they are scaled to.
_ALL_EDGES, _ALL_NODES = 2**29, 2**26


class Graph(NamedTuple):
    """Node i's edges are those from `ends[i]` to `ends[i + 1]`. Each is there in both directions.

    An edge counts as often as its ends have pairs of rows. These are plain arrays, since a run cuts
    out very many small parts, and SciPy would spend most of its time checking them.
    """

    ends: Array
    other: Array
    closeness: Array
    weight: Array

    @staticmethod
    def of(closeness: csr_matrix, weight: Array) -> Graph:
        ends, other = closeness.indptr.astype(np.int64), closeness.indices.astype(np.int64)
        return Graph(ends, other, closeness.data, weight)

    def part(self, nodes: Array) -> Graph:
        """The nodes are in order."""
        return Graph(*_among(self.ends, self.other, self.closeness, nodes), self.weight[nodes])

    def edges(self) -> tuple[Array, Array, Array, Array]:
        """In both directions: the ends, how often each counts, and its closeness times that."""
        one = np.arange(len(self.weight)).repeat(self.ends[1:] - self.ends[:-1])
        count = self.weight[one] * self.weight[self.other]
        return one, self.other, count, self.closeness * count


@compiled
def _among(ends: Array, other: Array, closeness: Array, nodes: Array) -> tuple[Array, Array, Array]:
    place, most = np.full(nodes[-1] - nodes[0] + 1, -1, np.int32), 0
    for i, node in enumerate(nodes):
        place[node - nodes[0]] = i
        most += ends[node + 1] - ends[node]
    own_ends = np.zeros(len(nodes) + 1, np.int64)
    own_other, own_closeness, count = np.empty(most, np.int64), np.empty(most), 0
    for i, node in enumerate(nodes):
        for edge in range(ends[node], ends[node + 1]):
            if nodes[0] <= other[edge] <= nodes[-1] and place[other[edge] - nodes[0]] >= 0:
                own_other[count] = place[other[edge] - nodes[0]]
                own_closeness[count] = closeness[edge]
                count += 1
        own_ends[i + 1] = count
    return own_ends, own_other[:count], own_closeness[:count]


@compiled
def _walk(ends: Array, other: Array) -> tuple[Array, Array]:
    """Breadth first. For each node, the first of its component, and the steps from that one."""
    count = len(ends) - 1
    first, steps, queue = np.full(count, -1), np.zeros(count, np.int64), np.empty(count, np.int64)
    head = tail = 0
    for start in range(count):
        if first[start] < 0:
            first[start], queue[tail] = start, start
            tail += 1
        while head < tail:
            node = queue[head]
            head += 1
            for edge in range(ends[node], ends[node + 1]):
                if first[other[edge]] < 0:
                    first[other[edge]], steps[other[edge]] = start, steps[node] + 1
                    queue[tail] = other[edge]
                    tail += 1
    return first, steps


def bisect(graph: Graph, seed: int, least_share: float = LEAST_SHARE) -> Array:
    """Which nodes are on one side. Either has `least_share` of the weight, if nodes allow it."""
    if len(graph.weight) == 2:
        return np.array([True, False])
    return in_subprocess_if(len(graph.other) > QUICK_EDGES, _bisect, graph, seed, least_share)


def _bisect(graph: Graph, seed: int, least_share: float) -> Array:
    weight, total = graph.weight, graph.weight.sum()
    if len(graph.other):
        imbalance = max(int(1000 * (1 - 2 * least_share)) - 1, 1)
        found = pymetis.part_graph(
            2,
            pymetis.CSRAdjacency(graph.ends, graph.other),
            # It finds better cuts where the lightest node weighs 1.
            vweights=_whole(weight, min(total / weight.min(), _ALL_NODES)),
            eweights=_whole(graph.edges()[3], _ALL_EDGES),
            recursive=False,
            options=pymetis.Options(seed=seed % 2**30 + 1, ufactor=imbalance, ncuts=2),
        )
        side: Array = np.asarray(found.vertex_part) == 0
        if least_share <= weight[side].sum() / total <= 1 - least_share:
            return side
    # METIS may miss the balance on a few heavy nodes. Then halve them by steps from the first.
    first, steps = _walk(graph.ends, graph.other)
    order = np.where(first == 0, steps, len(weight)).argsort(kind="stable")
    side = np.zeros(len(weight), bool)
    side[order[: np.abs(weight[order].cumsum()[:-1] - total / 2).argmin() + 1]] = True
    return side


def _whole(values: Array, total: float) -> Array:
    scaled: Array = np.maximum(np.rint(values * (total / values.sum())), 1)
    return scaled.astype(np.int64)


def pieces_of(graph: Graph, largest: float, seed: int) -> Array:
    """Each node's piece: the heaviest is bisected until none is heavier than `largest`."""
    piece = np.zeros(len(graph.weight), np.int64)
    waiting: list[tuple[float, int, Array]] = []

    def enlist(nodes: Array) -> None:
        part = graph.part(nodes)
        first = _walk(part.ends, part.other)[0]
        order = first.argsort(kind="stable")
        for own in [nodes[order[run]] for run in runs_of(first[order])] if first.any() else [nodes]:
            piece[own] = own[0]
            if len(own) > 1:
                heapq.heappush(waiting, (-graph.weight[own].sum(), own[0], own))

    enlist(np.arange(len(piece)))
    while waiting and -waiting[0][0] > largest:
        nodes = heapq.heappop(waiting)[2]
        side = bisect(graph.part(nodes), seed)
        enlist(nodes[side])
        enlist(nodes[~side])
    numbers: Array = np.unique(piece, return_inverse=True)[1]
    return numbers
