"""Merges the pieces of a graph by their relative interconnectivity and closeness."""

import heapq

import numpy as np
from scipy.sparse import coo_matrix

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.chameleon.bisection import Graph, bisect
from sqlcluster.neighbours.mst.forest import Edges

# A cluster's own cut is into "roughly equal" parts.
ROUGHLY_HALF = 0.45


class Merger:
    """A cluster is named by its first piece. A *cut* is its edges' total closeness and count."""

    def __init__(self, graph: Graph, piece: Array, alpha: float, seed: int) -> None:
        self._graph, self._alpha, self._seed = graph, alpha, seed
        count = int(piece.max()) + 1
        nodes = np.split(np.argsort(piece, kind="stable"), np.cumsum(np.bincount(piece))[:-1])
        self._nodes = dict(enumerate(nodes))
        self._weight = np.bincount(piece, graph.weight)
        self._inner = {cluster: self._own_cut(own) for cluster, own in self._nodes.items()}
        one, other, edges, closeness = graph.edges()
        ends = piece[one], piece[other]
        totals = coo_matrix((closeness + 1j * edges, ends), shape=(count, count)).tocsr().tocoo()
        self._between: dict[int, dict[int, Array]] = {cluster: {} for cluster in range(count)}
        for a, b, total in zip(totals.row.tolist(), totals.col.tolist(), totals.data, strict=True):
            if a < b:
                self._between[a][b] = self._between[b][a] = np.array([total.real, total.imag])
        self._merges: list[tuple[float, int, int]] = []

    @property
    def clusters(self) -> int:
        return len(self._nodes)

    @property
    def edges(self) -> Edges:
        height, one, other = np.array(self._merges).reshape(-1, 3).T
        return Edges(height.copy(), one.astype(np.int64), other.astype(np.int64))

    def _own_cut(self, nodes: Array) -> Array:
        if len(nodes) < 2:
            return np.zeros(2)
        graph = self._graph.part(nodes)
        side = bisect(graph, self._seed, ROUGHLY_HALF)
        one, other, count, closeness = graph.edges()
        crossing = side[one] & ~side[other]
        return np.array([closeness[crossing].sum(), count[crossing].sum()])

    def measures(self, a: int, b: int) -> tuple[float, float]:
        """The relative interconnectivity and closeness. A single node has no cut of its own."""
        total, count = self._between[a][b]
        own = [cluster for cluster in (a, b) if self._inner[cluster][1]]
        if not own:
            return 1.0, 1.0
        totals, counts = np.array([self._inner[cluster] for cluster in own]).T
        inner = np.average(totals / counts, weights=self._weight[own])
        return total / (totals.sum() / 2), total / count / inner

    def _height(self, a: int, b: int) -> float:
        interconnectivity, closeness = self.measures(a, b)
        return float(f"{1 / max(interconnectivity * closeness**self._alpha, 1e-300):.12g}")

    def _merge(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        self._merges.append((self._height(a, b), a, b))
        self._nodes[a] = np.union1d(self._nodes[a], self._nodes.pop(b))
        self._weight[a] += self._weight[b]
        self._inner[a] = self._own_cut(self._nodes[a])
        for other, cut in self._between.pop(b).items():
            del self._between[other][b]
            if other != a:
                joint = cut + self._between[a].get(other, 0)
                self._between[a][other] = self._between[other][a] = joint
        return a

    def by_thresholds(self, interconnectivity: float, closeness: float) -> None:
        """In each pass, a cluster joins the one it is most connected to of those that pass both."""
        merged = {-1}
        while merged:
            merged = set()
            for a in sorted(self._nodes):
                if a in merged:
                    continue
                passing = [
                    (-cut[0], b)
                    for b, cut in self._between[a].items()
                    if b not in merged
                    and np.greater_equal(self.measures(a, b), (interconnectivity, closeness)).all()
                ]
                if passing:
                    b = min(passing)[1]
                    self._merge(a, b)
                    merged |= {a, b}

    def by_product(self) -> None:
        """Always the best pair, until none is linked."""
        waiting = [
            (self._height(a, b), a, b) for a, near in self._between.items() for b in near if a < b
        ]
        heapq.heapify(waiting)
        while waiting:
            height, a, b = heapq.heappop(waiting)
            if b in self._between.get(a, ()) and height == self._height(a, b):
                self._merge(a, b)
                for other in self._between[a]:
                    pair = min(a, other), max(a, other)
                    heapq.heappush(waiting, (self._height(*pair), *pair))
