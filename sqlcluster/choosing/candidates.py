"""Many quick clusterings of a sample, from four families that err in different ways."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.methods.agnes.tree import Tree
from sqlcluster.methods.genie.merging import genie_merges
from sqlcluster.methods.gmm.em import EM
from sqlcluster.methods.hdbscan.condensed_tree import condense_tree, excess_of_mass
from sqlcluster.methods.hdbscan.mutual_reachability import mutual_reachability
from sqlcluster.methods.kmeans.relocation import Limits
from sqlcluster.methods.kmeans.rows import held
from sqlcluster.methods.kmeans.space import space_of
from sqlcluster.methods.kmeans.starts import ROUGHLY, Pool, best_start, pool_of_arrays
from sqlcluster.methods.spectral.embedding import Cuts, Graph
from sqlcluster.methods.spectral.similarities import SimilarityGraph
from sqlcluster.neighbours.graphs import nearest_links
from sqlcluster.neighbours.mst.spanning import spanning_forest
from sqlcluster.neighbours.sites import Sites

COUNTS = (*range(2, 17), 18, 20, 23, 26, 30, 35, 40, 48, 56)
# A cluster needs so many different rows on average; a covariance so many for each column.
ROWS_FOR_A_CLUSTER, ROWS_FOR_A_COLUMN = 8, 3
MOST_COMPONENTS, MOST_COVARYING = 16, 40
GINIS, NEIGHBOURS, MIN_PTS = (0.3, 0.1, 0.5), (10, 5), 5
# Times the square root of the rows.
LEAST_SIZES = (1, 2, 4, 0.5)
FEW_COLUMNS = 3
_BRIEFLY = Limits(60, 1e-4)


class Candidate(NamedTuple):
    family: str
    method: str
    options: dict[str, Any]
    # By site: its cluster from 0, or -1.
    label: Array
    # Of a mixture.
    bic: float = math.inf

    @property
    def clusters(self) -> int:
        return int(self.label.max()) + 1


def _candidate(
    family: str, method: str, label: Array, bic: float = math.inf, **options: Any
) -> Candidate:
    numbers = np.unique(np.append(label, -1), return_inverse=True)[1][:-1] - 1
    return Candidate(family, method, options, numbers, bic)


def kmeans_of(pool: Pool, k: int, restarts: int = 1) -> tuple[Array, float]:
    """The labels and their cost."""
    k_of, random = np.array([k]), np.random.default_rng(0)
    centres = best_start(pool, k_of, "kmeans++", restarts, ROUGHLY, random)[1]
    label, costs = pool.labelled(centres, k_of)
    return label, math.fsum(costs * pool.block.w)


def mixture_of(pool: Pool, start: Array, covariance: str) -> tuple[Array, float]:
    """The labels and their BIC, from the clusters in `start`."""
    em, k_of = EM(pool, covariance, 1e-9), np.array([start.max() + 1])
    fit = em.fit(pool.held, em.of_labels(pool, start, int(k_of[0]), k_of), k_of, _BRIEFLY)
    # The evidence is that of the different rows, whatever they weigh.
    rows = len(start)
    cost = em.fair_cost(pool.held, fit)[0] * rows / pool.weight[0]
    label = em.model(fit.params, k_of).likeliest(pool.held)[0]
    return label.astype(np.int64), float(2 * cost + em.free_parameters(k_of)[0] * math.log(rows))


class Trials:
    """The sites are of one group, and have coordinates."""

    def __init__(self, work: Workspace, sites: Sites) -> None:
        self.work, self.sites, self.figures = work, sites, sites.figures(work)
        space = space_of(work, sites.snapshot)
        self.pool = Pool(held(work, sites.snapshot, space, weight="weight"), space)

    def candidates(self, k: int | None) -> list[Candidate]:
        """Other numbers of clusters than a given k are tried too, since they vote."""
        most, rows = max(self.sites.count // ROWS_FOR_A_CLUSTER, 2), self.figures.copies.sum()
        if self.sites.count <= ROWS_FOR_A_CLUSTER:  # A few heaps of copies may each be a cluster.
            most = max(min(self.sites.count, int(rows) // ROWS_FOR_A_CLUSTER), 2)
        dense = list(self._by_density())
        counts = {count for count in (*COUNTS, *(c.clusters for c in dense)) if 2 <= count <= most}
        counts = {count for count in counts if count <= (2 * k if k else COUNTS[-1])} | {k or 2}
        cuts = {n: Cuts(self._graph(n), max(counts) + 1) for n in NEIGHBOURS}
        counts |= {min(own.k_at_eigengap, max(counts)) for own in cuts.values()} - {1}
        ordered = sorted(counts)
        found = [*self._by_centres(ordered, k), *self._by_tree(ordered), *dense]
        for neighbours, own in cuts.items():
            self.work.stage("Trying spectral clusters", 0.5)
            for count in ordered:
                label = own.labels(count, lambda x, w, n: kmeans_of(pool_of_arrays(x, w), n)[0])
                found += [_candidate("cuts", "spectral", label, k=count, neighbours=neighbours)]
        return found

    def _graph(self, neighbours: int) -> Graph:
        links = nearest_links(self.work, self.sites, neighbours)
        return SimilarityGraph("knn", neighbours, None, None).of_links(links, self.figures)

    def _by_centres(self, counts: Sequence[int], k: int | None) -> Iterator[Candidate]:
        if not isinstance(self.sites.snapshot.metric, Euclidean):
            return
        pool, width, rows = self.pool, self.pool.space.width, self.sites.count
        for count in counts:
            self.work.stage("Trying k-means and mixtures", 0.3)
            label = kmeans_of(pool, count, 3)[0]
            yield (start := _candidate("centres", "kmeans", label, k=count))
            if pool.space.sphere or width > MOST_COVARYING:
                continue
            for shape, matrices in (("tied", 1), ("full", count)):
                is_borne_out = matrices * width * ROWS_FOR_A_COLUMN <= rows
                if is_borne_out and (count <= MOST_COMPONENTS or count == k):
                    fitted = mixture_of(pool, start.label, shape)
                    yield _candidate("centres", "gmm", *fitted, k=count, covariance=shape)

    def _by_tree(self, counts: Sequence[int]) -> Iterator[Candidate]:
        g, _, copies, weight, _ = self.figures
        self.work.stage("Trying Genie", 0.4)
        forest = spanning_forest(self.work, self.sites, g, np.zeros(len(g)))
        for gini in GINIS:
            tree = Tree.of(g, weight, copies, genie_merges(forest, g, weight, gini))
            for count in counts:
                label = tree.parts(tree.down_to(count))
                yield _candidate("tree", "genie", label, k=count, gini=gini)

    def _by_density(self) -> Iterator[Candidate]:
        g, _, copies, weight, _ = self.figures
        self.work.stage("Trying HDBSCAN", 0.2)
        _, core, forest, *_ = mutual_reachability(self.work, self.sites.of_rows, MIN_PTS)
        rows = int(copies.sum())
        for times in LEAST_SIZES:
            least = max(round(times * math.sqrt(rows) * weight.sum() / rows), MIN_PTS)
            tree = condense_tree(forest, g, core, weight, least)
            eligible = (tree.weight >= least) & (tree.parent >= 0)
            # In many columns densities differ so little that the excess of mass joins nearly all.
            for leaves in (False, True)[: 1 + (self.sites.snapshot.roles.dimensions > FEW_COLUMNS)]:
                label = excess_of_mass(tree, eligible, leaves)[tree.branch]
                options: dict[str, Any] = {"min_cluster_size": least, "min_pts": MIN_PTS}
                options |= {"selection": "leaf"} if leaves else {}
                yield _candidate("density", "hdbscan", label, **options)
