"""CHAMELEON."""

import itertools
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution, only_in_driver, require_memory
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import number, whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.agnes.cuts import Cut
from sqlcluster.methods.agnes.picture import DENDROGRAM
from sqlcluster.methods.agnes.result import Dendrogram, Hierarchy
from sqlcluster.methods.agnes.tree import Tree, from_site, together
from sqlcluster.methods.chameleon.bisection import Graph, pieces_of
from sqlcluster.methods.chameleon.merging import Merger
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.graphs import Links, nearest_links
from sqlcluster.neighbours.mst.forest import no_edges
from sqlcluster.neighbours.sites import sites_of
from sqlcluster.results.method import Advice, Method

USUAL_SHARE = 0.025
RESTARTS, FEW_NODES, NODES_IN_ALL_RUNS = 8, 250, 100_000
ADVICE = Advice(finer="Ask for a few more clusters than you expect.")
METHOD = Method("CHAMELEON", picture=DENDROGRAM, advice=ADVICE, follows_shapes=True)


@hinted
def chameleon(
    points: Points | object,
    *,
    k: int | None = None,
    neighbours: int = 10,
    alpha: float = 2.0,
    min_interconnectivity: float | None = None,
    min_closeness: float | None = None,
    piece_size: int | None = None,
    restarts: int | None = None,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Hierarchy:
    """Cut the graph of nearest neighbours into pieces, and merge those that are alike.

    Pieces merge by their relative interconnectivity and closeness: the best product first, down to
    k clusters, or wherever both pass a threshold. Clusters may have any shape and density.

    Args:
        points: The rows to cluster.
        k: The number of clusters. Many strewn rows may make one of their own.
        neighbours: How many nearest different rows each is linked to.
        alpha: The power of closeness in the product.
        min_interconnectivity: In place of k: the least relative interconnectivity of a merge.
        min_closeness: In place of k: the least relative closeness of a merge.
        piece_size: Pieces are bisected down to this many rows, or weight. Default: 2.5% of the
            group, but at least the neighbours.
        restarts: With k, how many ways of cutting to try. The one with the least normalised cut
            is kept. Default: 8, or fewer for a tiny or a large group.
        seed: Of the bisections.
        execution: Where neighbours are found. auto takes the driver on DuckDB, and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A kNN join, and in each run a bisection of each piece and cluster. Python holds the graph.

    Reference:
        Karypis, Han and Kumar, IEEE Computer 1999.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [0, 1, 2, 3, 10, 11, 12, 13]})
        >>> sc.chameleon(points, k=2, neighbours=4).labels.df()["cluster"].tolist()
        [0, 0, 0, 0, 1, 1, 1, 1]
    """
    limits = {"min_interconnectivity": min_interconnectivity, "min_closeness": min_closeness}
    least = {name: number(name, value) for name, value in limits.items() if value is not None}
    if (k is None) == (not least):
        raise InputError("Give either k, or min_interconnectivity and min_closeness.")
    count = None if k is None else whole_number("k", k)
    linked, seed = whole_number("neighbours", neighbours), whole_number("seed", seed, 0)
    power = number("alpha", alpha, 0, 20)
    size = None if piece_size is None else whole_number("piece_size", piece_size)
    tries = None if restarts is None else whole_number("restarts", restarts)
    points = checked(points)
    with running(points, execution) as work:
        sites = sites_of(work, take_snapshot(points, work), 1)
        require_memory(work, "CHAMELEON", sites.count * min(linked, sites.count) * 300, "use birch")
        figures = sites.figures(work)
        work.stage("Finding neighbours", 0.1)
        whole = _graph(nearest_links(work, sites, linked), figures.weight)

        work.stage("Cutting and merging", 0.4)
        only_in_driver(work, "Cutting the graph")
        leaf, merges, leaves = np.empty(sites.count, np.int64), [], 0
        ends = np.searchsorted(figures.g, np.arange(figures.g.max(initial=0) + 2))
        reached = np.zeros(len(ends) - 1, np.int64)
        for g, (first, last) in enumerate(itertools.pairwise(ends)):
            if first == last:
                continue
            graph = whole.part(np.arange(first, last))
            largest = size or _usual_size(graph.weight, linked, count)
            if count:
                merger = _best_merger(graph, largest, power, count, tries, seed)
            else:
                merger = Merger(graph, pieces_of(graph, largest, seed), power, seed)
                merger.by_thresholds(*(least.get(name, 0.0) for name in limits))
            piece = merger.piece
            reached[g] = merger.clusters
            merger.by_product()
            merges.append(from_site(leaves, merger.edges))
            leaf[first:last], leaves = leaves + piece, leaves + int(piece.max()) + 1

        g_of_leaf = figures.g[np.unique(leaf, return_index=True)[1]]
        weight, rows = (np.bincount(leaf, values) for values in (figures.weight, figures.copies))
        values = {"neighbours": linked, **(least or {"alpha": power})}
        dendrogram = replace(
            Dendrogram.on_sites(work, sites, figures, METHOD, no_edges()),
            tree=Tree.of(g_of_leaf, weight, rows, together(merges)),
            leaf=leaf,
            noun="piece",
            parameters={name: f"{value:g}" for name, value in values.items()},
            values=values,
        )
        cut = Cut(own=reached) if least else Cut(count)
        return finished(Hierarchy(work, dendrogram, cut), stable_with)


def _best_merger(
    graph: Graph, largest: float, alpha: float, k: int, restarts: int | None, seed: int
) -> Merger:
    """One unlucky bisection can join two clusters for good, so several runs compete."""
    nodes = len(graph.weight)
    count = restarts or max(min(RESTARTS, nodes // FEW_NODES, NODES_IN_ALL_RUNS // nodes), 1)

    def run(own: int) -> Merger:
        merger = Merger(graph, pieces_of(graph, largest, own), alpha, own)
        merger.by_product(k)
        return merger

    return min(map(run, range(seed * count, (seed + 1) * count)), key=Merger.normalised_cut)


def _graph(links: Links, weight: Array) -> Graph:
    """Closeness falls with distance. It levels off, so that no near twins outweigh all others."""
    reach = links.reach(len(weight))
    level = np.maximum((reach[links.one] + reach[links.other]) / 20, 1e-100)
    matrix = links.matrix(1 / np.maximum(links.distance, level), len(weight))
    return Graph.of(matrix.maximum(matrix.T).tocsr(), weight)


def _usual_size(weight: Array, neighbours: int, k: int | None) -> float:
    size = max(weight.sum() * USUAL_SHARE, neighbours * weight.mean())
    return float(min(size, weight.sum() / (2 * (k or 1))))
