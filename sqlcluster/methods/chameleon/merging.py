"""Merges the pieces of a graph by their relative interconnectivity and closeness."""

import heapq

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.chameleon.bisection import Graph, bisect
from sqlcluster.neighbours.mst.forest import Edges

# A cluster's own cut is into "roughly equal" parts.
ROUGHLY_HALF = 0.45
# Of the mean weight of k clusters, what a stray falls short of.
STRAY_SHARE = 0.1
# Its edges' total closeness, and their count.
Cut = tuple[float, float]


class Merger:
    """A cluster is named by its first piece."""

    def __init__(self, graph: Graph, piece: Array, alpha: float, seed: int) -> None:
        self._graph, self._alpha, self._seed, self.piece = graph, alpha, seed, piece
        count = int(piece.max()) + 1
        nodes = np.split(np.argsort(piece, kind="stable"), np.cumsum(np.bincount(piece))[:-1])
        self._nodes = dict(enumerate(nodes))
        self._weight = np.bincount(piece, graph.weight).tolist()
        self._inner = {cluster: self._own_cut(own) for cluster, own in self._nodes.items()}
        one, other, edges, closeness = graph.edges()
        crossing = piece[one] < piece[other]
        pairs, pair = np.unique((piece[one] * count + piece[other])[crossing], return_inverse=True)
        totals = (np.bincount(pair, terms[crossing]).tolist() for terms in (closeness, edges))
        self._between: dict[int, dict[int, Cut]] = {cluster: {} for cluster in range(count)}
        for key, total, times in zip(pairs.tolist(), *totals, strict=True):
            a, b = divmod(key, count)
            self._between[a][b] = self._between[b][a] = total, times
        self._merges: list[tuple[float, int, int]] = []

    @property
    def clusters(self) -> int:
        return len(self._nodes)

    @property
    def edges(self) -> Edges:
        height, one, other = np.array(self._merges).reshape(-1, 3).T
        return Edges(height.copy(), one.astype(np.int64), other.astype(np.int64))

    def _own_cut(self, nodes: Array) -> Cut:
        if len(nodes) < 2:
            return 0.0, 0.0
        graph = self._graph.part(nodes)
        side = bisect(graph, self._seed, ROUGHLY_HALF)
        one, other, count, closeness = graph.edges()
        crossing = side[one] & ~side[other]
        return float(closeness[crossing].sum()), float(count[crossing].sum())

    def measures(self, a: int, b: int) -> tuple[float, float]:
        """The relative interconnectivity and closeness. A single node has no cut of its own."""
        total, count = self._between[a][b]
        own = [(*self._inner[c], self._weight[c]) for c in (a, b) if self._inner[c][1]]
        if not own:
            return 1.0, 1.0
        inner = sum(cut / edges * w for cut, edges, w in own) / sum(w for _, _, w in own)
        # As NumPy's floats, which go on with infinity where Python's would raise an error.
        between = np.float64(total)
        return between / (sum(cut for cut, _, _ in own) / 2), between / count / inner

    def _height(self, a: int, b: int) -> float:
        interconnectivity, closeness = self.measures(a, b)
        return float(f"{1 / max(interconnectivity * closeness**self._alpha, 1e-300):.12g}")

    def _merge(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        self._merges.append((self._height(a, b), a, b))
        self._nodes[a] = np.sort(np.concatenate([self._nodes[a], self._nodes.pop(b)]))
        self._weight[a] += self._weight[b]
        self._inner[a] = self._own_cut(self._nodes[a])
        for other, cut in self._between.pop(b).items():
            del self._between[other][b]
            if other != a:
                total, count = self._between[a].get(other, (0.0, 0.0))
                joint = cut[0] + total, cut[1] + count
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

    def by_product(self, k: int = 1) -> None:
        """Always the best pair, down to k clusters. A stray is not left as one of those."""
        least = STRAY_SHARE * sum(self._weight[cluster] for cluster in self._nodes) / k
        waiting = [
            (self._height(a, b), a, b) for a, near in self._between.items() for b in near if a < b
        ]
        heapq.heapify(waiting)
        large = sum(self._weight[cluster] >= least for cluster in self._nodes)
        while waiting and self.clusters > k:
            height, a, b = heapq.heappop(waiting)
            if b not in self._between.get(a, ()) or height != self._height(a, b):
                continue
            before = (self._weight[a] >= least) + (self._weight[b] >= least)
            if before < 2 or large > k:
                self._merge(a, b)
                large += (self._weight[a] >= least) - before
                for other in self._between[a]:
                    pair = min(a, other), max(a, other)
                    heapq.heappush(waiting, (self._height(*pair), *pair))

    def normalised_cut(self) -> float:
        """Over the clusters, the sum of the shares of their closeness that leave them."""
        one, _, _, closeness = self._graph.edges()
        degree = np.bincount(one, closeness, len(self._graph.weight))
        shares = (
            sum(total for total, _ in self._between[cluster].values()) / (degree[own].sum() or 1)
            for cluster, own in self._nodes.items()
        )
        return float(f"{sum(shares):.9g}")
