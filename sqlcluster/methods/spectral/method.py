"""Spectral clustering."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.placement import Execution, only_in_driver, require_memory
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import one_of, whole_number
from sqlcluster.inputs.points import Description, Points, checked, fetching_vectors
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.components.edges import graph_of
from sqlcluster.methods.kmeans.pool import affordable_k
from sqlcluster.methods.on_sites import all_sites, rows_by_site
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.methods.spectral.embedding import LAPLACIANS, Graph, spectral_clusters
from sqlcluster.methods.spectral.picture import SPECTRUM
from sqlcluster.methods.spectral.similarities import SimilarityGraph
from sqlcluster.neighbours.approximate import (
    approximate_graph,
    recall_in_words,
    repays_approximation,
)
from sqlcluster.neighbours.sites import sites_of
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Method

GRAPHS = ("knn", "mutual_knn", "eps", "full", "edges")
MOST_ROWS, SLOW_ROWS, USUAL_NEIGHBOURS = 10_000, 100_000, 10
METHOD = Method("Spectral", picture=SPECTRUM, follows_shapes=True)


@hinted
def spectral(
    points: Points | object,
    *,
    k: int | None = None,
    graph: Literal["knn", "mutual_knn", "eps", "full", "edges"] | None = None,
    neighbours: int | None = None,
    eps: float | str | None = None,
    bandwidth: float | str | None = None,
    laplacian: Literal["random_walk", "symmetric", "unnormalised"] = "random_walk",
    max_k: int = 20,
    seed: int = 0,
    exact: bool = True,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> SpectralClustering:
    """Cut a graph of similar rows where it is thin, by the eigenvectors of its Laplacian.

    Clusters may have any shape. A row with no link at all is noise.

    Args:
        points: The rows to cluster, or a table of edges.
        k: The number of clusters. Default: where the eigenvalues leap.
        graph: Link nearest neighbours, mutual ones, rows within eps, or all of up to 10,000 rows.
            With edges, each row is an edge: columns are its ends, and weight its similarity.
            Default: knn, or eps if that is given.
        neighbours: How many nearest different rows each is linked to. Default: 10.
        eps: The longest link of the eps graph.
        bandwidth: A link's similarity is exp(-distance² / (2 bandwidth²)). Default: a width that
            follows each row's distance to its neighbours, and 1 for every link within eps.
        laplacian: The first two balance the clusters' links, and the last their rows.
        max_k: The most clusters, where k is not given.
        seed: Of the k-means run on the eigenvectors.
        exact: If not, the knn graphs of many long vectors have approximate neighbours.
        execution: Where neighbours are found. auto takes the driver on DuckDB, and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A join, and k eigenvectors of a sparse matrix. Python holds the graph and those.

    Reference:
        Shi and Malik 2000; Ng, Jordan and Weiss 2001; von Luxburg, Statistics and Computing 2007.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [0, 1, 2, 1000, 1001, 1002]})
        >>> sc.spectral(points).labels.df()["cluster"].tolist()
        [0, 0, 0, 1, 1, 1]
        >>> edges = sc.points({"a": [1, 1, 2, 3, 4, 4, 5], "b": [2, 3, 3, 4, 5, 6, 6]})
        >>> round(sc.spectral(edges, graph="edges", k=2).ratio_cut, 3)
        0.667
    """
    points = checked(points)
    linked = _graph_of(points, graph, neighbours, eps, bandwidth)
    options = _Options(
        linked,
        one_of("laplacian", str(laplacian).replace("ized", "ised").replace("-", "_"), LAPLACIANS),
        None if k is None else whole_number("k", k),
        whole_number("max_k", max_k, 2),
        whole_number("seed", seed, 0),
    )
    with running(points, execution) as work:
        is_given = linked.kind == "edges"
        nodes = _of_edges(work, points) if is_given else _of_rows(work, points, options, exact)
        return finished(_clustered(work, nodes, options), stable_with)


class _Nodes(NamedTuple):
    snapshot: Snapshot
    # A query of the usable rows, each with its node as `site`.
    members: str
    g: Array
    graphs: Iterable[Graph]
    recall: float | None = None


def _of_edges(work: Workspace, points: Description) -> _Nodes:
    snapshot, members, matrix = graph_of(work, points)
    g = np.zeros(snapshot.rows, np.int64)
    return _Nodes(snapshot, members, g, [Graph(matrix, np.ones(len(g)), g)] if len(g) else [])


def _of_rows(work: Workspace, points: Description, options: _Options, exact: bool) -> _Nodes:
    linked = options.linked
    snapshot = take_snapshot(points if exact else fetching_vectors(points), work)
    if "knn" in linked.kind and repays_approximation(work, snapshot, exact):
        linked.require_nearest(work, snapshot.rows)
        graph = approximate_graph(work, snapshot, linked.neighbours, options.seed)
        graphs: Iterable[Graph] = [linked.of_links(graph.links, graph.figures)]
        return _Nodes(snapshot, graph.members, graph.figures.g, graphs, graph.nearest.recall)
    if linked.kind == "full":
        sites = all_sites(work, snapshot, "The full graph", MOST_ROWS, "the knn graph", 3)
    else:
        sites = sites_of(work, snapshot, 1)
    figures = sites.figures(work)
    graphs = linked.graphs(work, sites, figures)
    return _Nodes(snapshot, sites.members(work), figures.g, graphs)


class _Options(NamedTuple):
    linked: SimilarityGraph
    laplacian: str
    k: int | None
    max_k: int
    seed: int


def _graph_of(
    points: Description, graph: object, neighbours: object, eps: object, bandwidth: object
) -> SimilarityGraph:
    name = one_of("graph", ("knn" if eps is None else "eps") if graph is None else graph, GRAPHS)
    if (name == "eps") != (eps is not None):
        raise InputError("The eps graph and eps go together.")
    has_no_neighbours = name in ("eps", "edges") or (name == "full" and bandwidth)
    unused = {"neighbours": neighbours} if has_no_neighbours else {}
    unused |= {"bandwidth": bandwidth} if name == "edges" else {}
    for option in (option for option, value in unused.items() if value is not None):
        raise InputError(f"{option} has no meaning for this {name} graph. Leave it out.")
    return SimilarityGraph(
        name,
        USUAL_NEIGHBOURS if neighbours is None else whole_number("neighbours", neighbours),
        None if eps is None else points.metric.length("eps", eps),
        None if bandwidth is None else points.metric.length("bandwidth", bandwidth),
    )


def _announced(work: Workspace, graphs: Iterable[Graph]) -> Iterator[Graph]:
    for graph in graphs:
        work.stage("Finding eigenvectors", 0.5)
        yield graph


def _clustered(work: Workspace, nodes: _Nodes, options: _Options) -> SpectralClustering:
    snapshot, members, g, graphs, recall = nodes
    linked, laplacian, k, max_k, seed = options
    if k:
        affordable_k(work, snapshot, np.bincount(g), k)
    require_memory(work, "The eigenvectors", len(g) * 48 * ((k or max_k) + 10), "lower k")
    if snapshot.roles.dimensions > 2 and np.bincount(g, minlength=1).max() > SLOW_ROWS:
        warn(
            "So many rows in more than two columns may take minutes. birch and hdbscan are quicker."
        )
    part, spectra = np.full(len(g), -1), {}
    work.stage("Building the graph", 0.2)
    only_in_driver(work, "The embedding")
    each = spectral_clusters(_announced(work, graphs), laplacian, k, max_k, seed)
    for own, found in zip(runs_of(g), each, strict=True):
        part[own] = np.where(found.label < 0, -1, own[0] + found.label)
        spectra[int(g[own[0]])] = found
    if left_out := sum(found.left_out for found in spectra.values()):
        warn(
            f"The graph has {counted(left_out, 'more piece')} than {'k' if k else 'max_k'}, so the "
            "rows of the smallest are noise. Raise that, or link more rows."
        )
    elif better := max((found.better_k for found in spectra.values()), default=0):
        warn(f"The eigenvalues leap more at k {better}, which is past max_k {max_k}. Raise max_k.")

    lengths = {name: value for name in ("eps", "bandwidth") if (value := getattr(linked, name))}
    values: dict[str, float] = {"neighbours": linked.neighbours} if "knn" in linked.kind else {}
    chosen = sorted({int(found.label.max()) + 1 for found in spectra.values()})
    values |= {"k": k or chosen[0]} if k or len(chosen) == 1 else {}
    parameters = {name: f"{value:,}" for name, value in values.items()}
    if not k:
        parameters["k"] = f"{parameters.get('k', '')} (by the eigengap)".strip()
    assignment = Assignment(
        method=METHOD,
        parameters={"graph": linked.kind, **parameters, "laplacian": laplacian}
        | {name: snapshot.metric.show_length(value) for name, value in lengths.items()}
        | recall_in_words(recall),
        rows=rows_by_site(work, snapshot, members, part=part),
        has_contrasts=bool(snapshot.roles.values),
        figures={"ratio_cut": float(f"{sum(found.ratio_cut for found in spectra.values()):.12g}")}
        | ({} if recall is None else {"recall": recall}),
        drawn=spectra,
        values=values | lengths,
    )
    return SpectralClustering(work, snapshot, assignment)


class SpectralClustering(Clustering):
    """A `Clustering` with the eigenvalues behind it."""

    @property
    def ratio_cut(self) -> float:
        """The sum over clusters of the similarity that leaves each, over its rows."""
        return self._state.assignment.figures["ratio_cut"]

    @own_table
    def eigenvalues(self) -> Table:
        """The Laplacian's smallest, each with its `rank` from 1: k of them, or max_k + 1."""
        spectra = self._state.assignment.drawn
        rows = [(g, *pair) for g, s in spectra.items() for pair in enumerate(s.eigenvalues, 1)]
        g, rank, value = np.array(rows).reshape(-1, 3).T.copy()
        columns = {"g": g.astype(np.int64), "place": rank.astype(np.int64), "eigenvalue": value}
        return self._state.from_arrays("eigenvalues", columns, ["place"], {"place": "rank"})
