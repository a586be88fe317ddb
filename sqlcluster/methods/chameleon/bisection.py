"""Min-cut bisection of a weighted graph, by METIS (Karypis and Kumar 1998)."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
import pymetis
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.subprocesses import in_subprocess_if

LEAST_SHARE = 0.25
# METIS cuts this many in about a second.
QUICK_EDGES = 3_000_000
# METIS takes whole numbers, which may be of 32 bits. These are the sums that they are scaled to.
_ALL_EDGES, _ALL_NODES = 2**29, 2**26


class Graph(NamedTuple):
    """`closeness` is symmetric. An edge counts as often as its ends have pairs of rows."""

    closeness: csr_matrix
    weight: Array

    def part(self, nodes: Array) -> Graph:
        return Graph(self.closeness[nodes][:, nodes], self.weight[nodes])

    def edges(self) -> tuple[Array, Array, Array, Array]:
        """In both directions: the ends, how often each counts, and its closeness times that."""
        matrix = self.closeness
        one = np.repeat(np.arange(len(self.weight)), np.diff(matrix.indptr))
        count = self.weight[one] * self.weight[matrix.indices]
        return one, matrix.indices, count, matrix.data * count


def bisect(graph: Graph, seed: int, least_share: float = LEAST_SHARE) -> Array:
    """Which nodes are on one side. Either has `least_share` of the weight, if nodes allow it."""
    return in_subprocess_if(graph.closeness.nnz > QUICK_EDGES, _bisect, graph, seed, least_share)


def _bisect(graph: Graph, seed: int, least_share: float) -> Array:
    matrix, weight = graph.closeness, graph.weight
    if matrix.nnz:
        imbalance = max(int(1000 * (1 - 2 * least_share)) - 1, 1)
        found = pymetis.part_graph(
            2,
            pymetis.CSRAdjacency(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)),
            # It finds better cuts where the lightest node weighs 1.
            vweights=_whole(weight, min(weight.sum() / weight.min(), _ALL_NODES)),
            eweights=_whole(graph.edges()[3], _ALL_EDGES),
            recursive=False,
            options=pymetis.Options(seed=seed % 2**30 + 1, ufactor=imbalance, ncuts=2),
        )
        side: Array = np.asarray(found.vertex_part) == 0
        if least_share <= weight[side].sum() / weight.sum() <= 1 - least_share:
            return side
    # METIS may miss the balance on a few heavy nodes. Then halve them by steps from the first.
    order = np.argsort(dijkstra(matrix, indices=0, unweighted=True), kind="stable")
    taken = np.abs(np.cumsum(weight[order])[:-1] - weight.sum() / 2).argmin() + 1
    return np.isin(np.arange(len(weight)), order[:taken])


def _whole(values: Array, total: float) -> Array:
    scaled: Array = np.maximum(np.round(values * (total / values.sum())), 1)
    return scaled.astype(np.int64)


def pieces_of(graph: Graph, largest: float, seed: int) -> Array:
    """Each node's piece: the heaviest is bisected until none is heavier than `largest`."""
    piece = np.zeros(len(graph.weight), np.int64)
    waiting: list[tuple[float, int, Array]] = []

    def enlist(nodes: Array) -> None:
        _, part = connected_components(graph.part(nodes).closeness, directed=False)
        order = np.argsort(part, kind="stable")
        for own in np.split(nodes[order], np.cumsum(np.bincount(part))[:-1]):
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
