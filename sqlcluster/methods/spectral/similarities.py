"""The similarity graphs of spectral clustering."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.placement import budget, require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.methods.spectral.embedding import Graph
from sqlcluster.neighbours.estimates import MARGIN, pairs_beyond
from sqlcluster.neighbours.graphs import Links, links_of, nearest_links, pairs_within
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.neighbours.sites import SiteFigures, Sites

# A weaker link is none. Under local scales none gets so weak, so that no outlier is cut off.
WEAKEST, WEAKEST_LOCAL = 1e-12, 1e-3
BYTES_FOR_A_LINK = 400


@dataclass(frozen=True)
class SimilarityGraph:
    kind: str
    neighbours: int
    eps: float | None
    bandwidth: float | None

    def graphs(self, work: Workspace, sites: Sites, figures: SiteFigures) -> Iterator[Graph]:
        """One sparse graph of all groups, or a dense one of each."""
        weight = figures.weight
        among_copies = weight * np.maximum(weight - 1, 0)
        if self.kind == "full":
            distances = Distances(work, sites)
            for own in runs_of(figures.g):
                matrix = self._dense(distances.between(own, own))
                matrix *= weight[own]
                matrix *= weight[own, None]
                np.fill_diagonal(matrix, among_copies[own])
                yield Graph(matrix, weight[own], figures.g[own])
        elif sites.count:
            yield self.of_links(self._links(work, sites), figures)

    def of_links(self, links: Links, figures: SiteFigures) -> Graph:
        weight, count = figures.weight, len(figures.g)
        matrix = links.matrix(self._strengths(links, count), count)
        with_reverse = matrix.minimum if self.kind == "mutual_knn" else matrix.maximum
        matrix = with_reverse(matrix.T).tocsr()
        matrix.eliminate_zeros()
        scale, among_copies = sparse.diags(weight), sparse.diags(weight * np.maximum(weight - 1, 0))
        return Graph((scale @ matrix @ scale + among_copies).tocsr(), weight, figures.g)

    def require_nearest(self, work: Workspace, count: int) -> None:
        needed = count * min(self.neighbours, count) * BYTES_FOR_A_LINK
        require_memory(work, "The graph", needed, "use birch or hdbscan")

    def _dense(self, distances: Array) -> Array:
        if self.bandwidth:
            return _gaussian(distances, 2 * self.bandwidth, self.bandwidth)
        k = min(self.neighbours, len(distances) - 1)
        totals = np.array([np.sort(np.partition(row, k)[: k + 1]).sum() for row in distances])
        reach = totals / max(k, 1)
        return _gaussian(distances, reach[:, None], reach)

    def _links(self, work: Workspace, sites: Sites) -> Links:
        if self.eps is None:
            self.require_nearest(work, sites.count)
            return nearest_links(work, sites, self.neighbours)
        # The estimate counts both directions of a link.
        most, sides = 2 * MARGIN * budget(work) / BYTES_FOR_A_LINK, (sites.side, sites.side)
        if expected := pairs_beyond(work, sites.snapshot, sides, most, self.eps):
            _require_links(work, expected / 2)
        with work.scratch():
            pairs = work.store("pairs", pairs_within(work, sites, self.eps))
            _require_links(work, pairs.rows)
            return links_of(work, sites, pairs.select)

    def _strengths(self, links: Links, count: int) -> Array:
        if self.bandwidth:
            return _gaussian(links.distance.copy(), 2 * self.bandwidth, self.bandwidth)
        if self.eps is not None:
            return np.ones(len(links.one))
        reach = links.reach(count)
        local = _gaussian(links.distance.copy(), reach[links.one], reach[links.other])
        return np.maximum(local, WEAKEST_LOCAL)


def _require_links(work: Workspace, links: float) -> None:
    graph = f"The graph of some {links:.1e} links"
    require_memory(work, graph, links * BYTES_FOR_A_LINK, "lower eps, or use the knn graph")


def _gaussian(distances: Array, one: Array | float, other: Array | float) -> Array:
    """exp(-distance² / (one · other)), in place."""
    distances /= np.sqrt(np.maximum(one, 1e-100))
    distances /= np.sqrt(np.maximum(other, 1e-100))
    np.minimum(distances, 10, out=distances)
    distances *= distances
    np.exp(np.negative(distances, out=distances), out=distances)
    distances[distances < WEAKEST] = 0
    return distances
