"""Leiden."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.placement import Execution, only_in_driver, require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import number, one_of, whole_number
from sqlcluster.inputs.metrics.general import Vector
from sqlcluster.inputs.points import Description, Points, checked, fetching_vectors
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.components.edges import graph_of
from sqlcluster.methods.kmeans.pool import affordable_k
from sqlcluster.methods.leiden.communities import as_many_as, at_resolution, modularity
from sqlcluster.methods.leiden.iteration import Network
from sqlcluster.methods.on_sites import rows_by_site
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.approximate import (
    approximate_graph,
    recall_in_words,
    repays_approximation,
)
from sqlcluster.neighbours.core_distances import MOST_NEIGHBOURS
from sqlcluster.neighbours.graphs import nearest_links
from sqlcluster.neighbours.sites import sites_of
from sqlcluster.neighbours.sparse_vectors import has_tokens, is_sparse
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Advice, Method
from sqlcluster.results.nearest_row import NearestRow, Reach

USUAL_NEIGHBOURS, BYTES_FOR_A_LINK = 15, 150
# Of the mean size of k clusters, what a piece of the graph needs to be one of them.
LEAST_SHARE = 0.05
ADVICE = Advice(finer="A higher resolution may divide it.", coarser="Lower the resolution.")
METHOD = Method("Leiden", NearestRow, advice=ADVICE, follows_shapes=True)


@hinted
def leiden(
    points: Points | object,
    *,
    k: int | None = None,
    resolution: float | None = None,
    neighbours: int = USUAL_NEIGHBOURS,
    graph: Literal["knn", "edges"] | None = None,
    exact: bool | None = None,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> LeidenClustering:
    """Find the communities of a graph: of each row's nearest neighbours, or of your edges.

    It needs no parameter, takes every metric, and suits embeddings and text. Each community is
    connected, and has more links within it than chance would give it.

    Args:
        points: The rows to cluster, or a table of edges.
        k: The number of clusters. The resolution is then sought.
        resolution: More gives more and smaller clusters. Default: 1, which is plain modularity.
        neighbours: How many nearest different rows each is linked to.
        graph: With edges, each row is an edge: columns are its ends, and weight its strength.
            Default: knn.
        exact: Whether the neighbours must be the true ones. Default: over 10,000 long vectors get
            approximate ones, and the summary gives their recall.
        seed: Of all that is random.
        execution: Where exact neighbours are found. auto takes the driver on DuckDB and for vectors
            and text, and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A kNN join, and a few passes over its links. Python holds about 150 bytes a link.

    Reference:
        Traag, Waltman and van Eck, Scientific Reports 9, 2019.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.leiden(sc.points({"x": [0, 1, 2, 10, 11, 12]}), neighbours=2)
        >>> found.labels_.tolist(), found.predict({"x": [9]}).labels_.tolist()
        ([0, 0, 0, 1, 1, 1], [1])
        >>> edges = sc.points({"a": [1, 1, 2, 3, 4, 4, 5], "b": [2, 3, 3, 4, 5, 6, 6]})
        >>> round(sc.leiden(edges, graph="edges").modularity, 3)
        0.357
    """
    points = checked(points)
    is_given = one_of("graph", "knn" if graph is None else graph, ("knn", "edges")) == "edges"
    if k is not None and resolution is not None:
        raise InputError("k and resolution both set the number of clusters. Give one of them.")
    count = None if k is None else whole_number("k", k)
    fineness = 1.0 if resolution is None else number("resolution", resolution, 0, 1e9, above=True)
    links, seed = (
        whole_number("neighbours", neighbours, most=MOST_NEIGHBOURS),
        whole_number("seed", seed, 0),
    )
    if is_given and links != USUAL_NEIGHBOURS:
        raise InputError("neighbours has no meaning for this edges graph. Leave it out.")

    with running(points, execution) as work:
        if is_given:
            snapshot, members, matrix = graph_of(work, points)
            nodes = _Nodes(snapshot, members, matrix, np.zeros(snapshot.rows, np.int64))
        else:
            nodes = _of_rows(work, points, links, exact, seed)
        work.stage("Finding communities", 0.7)
        only_in_driver(work, "The search for communities")
        part, kept = np.full(len(nodes.g), -1), np.flatnonzero(~_strays(nodes, count))
        linked = nodes
        if len(kept) < len(part):
            linked = nodes._replace(matrix=nodes.matrix[kept][:, kept], g=nodes.g[kept])
        part[kept], quality, resolutions = _communities(work, linked, count, fineness, seed)
        values: dict[str, float] = {} if is_given else {"neighbours": links}
        values |= {"k": count} if count else {}
        values |= {"resolution": resolutions.pop()} if len(resolutions) == 1 else {}
        parameters = {name: f"{value:,g}" for name, value in values.items()}
        if count and "resolution" in values:
            parameters["resolution"] += " (chosen)"
        assignment = Assignment(
            method=METHOD,
            parameters={"graph": "edges" if is_given else "knn", **parameters}
            | ({"seed": str(seed)} if seed else {})
            | recall_in_words(nodes.recall),
            rows=rows_by_site(work, nodes.snapshot, nodes.members, part=part),
            has_contrasts=bool(nodes.snapshot.roles.values),
            labeller=None if is_given else Reach(votes=links),
            figures={"modularity": quality}
            | ({} if nodes.recall is None else {"recall": nodes.recall}),
            values=values,
        )
        return finished(LeidenClustering(work, nodes.snapshot, assignment), stable_with)


class _Nodes(NamedTuple):
    snapshot: Snapshot
    # A query of the usable rows, each with its node as `site`.
    members: str
    matrix: sparse.csr_matrix
    g: Array
    recall: float | None = None
    # Whether a node is noise if it has no link.
    needs_link: Array | bool = False


def _of_rows(work: Workspace, points: Description, k: int, exact: bool | None, seed: int) -> _Nodes:
    """Each row gives each of its neighbours one link, so a mutual pair has two."""
    snapshot, recall = take_snapshot(fetching_vectors(points), work), None
    work.takes_rows = isinstance(snapshot.metric, Vector) or is_sparse(snapshot)
    needed = snapshot.rows * min(k, snapshot.rows) * BYTES_FOR_A_LINK
    require_memory(work, "The graph", needed, "use fewer neighbours, or kmeans")
    if repays_approximation(work, snapshot, exact):
        graph = approximate_graph(work, snapshot, k, seed)
        figures, links, members, recall = (
            graph.figures,
            graph.links,
            graph.members,
            graph.nearest.recall,
        )
        del graph
    else:
        sites = sites_of(work, snapshot, 1)
        figures, members = sites.figures(work), sites.members(work)
        with work.scratch():
            links = nearest_links(work, sites, k)
    is_linked = links.distance < (1 if has_tokens(snapshot) else np.inf)
    matrix = links.matrix(figures.weight[links.one] * is_linked, len(figures.g))
    matrix.eliminate_zeros()
    needs_link = has_tokens(snapshot) & (figures.weight <= 1)
    return _Nodes(snapshot, members, (matrix + matrix.T).tocsr(), figures.g, recall, needs_link)


def _strays(nodes: _Nodes, k: int | None) -> Array:
    """Texts that share nothing with any other; and pieces too small to be one of k clusters."""
    is_alone: Array = nodes.needs_link & (np.diff(nodes.matrix.indptr) == 0)
    if not (k and len(nodes.g)):
        return is_alone
    piece = connected_components(nodes.matrix, directed=False)[1]
    sizes, totals = np.bincount(piece)[piece], np.bincount(nodes.g)[nodes.g]
    is_small = sizes * k < LEAST_SHARE * totals
    # Where they are most of a group, they are what it is made of.
    is_small &= 2 * np.bincount(nodes.g, is_small)[nodes.g] < totals
    if pieces := len(np.unique(piece[is_small & ~is_alone])):
        warn(
            f"The graph has {counted(pieces, 'tiny piece')} with no link to the rest, whose rows "
            "are noise. Leave k out to keep them as clusters."
        )
    strays: Array = is_alone | is_small
    return strays


def _communities(
    work: Workspace, nodes: _Nodes, k: int | None, resolution: float, seed: int
) -> tuple[Array, float, set[float]]:
    """Each node's part, the groups' modularity by their weight, and their resolutions."""
    matrix, g = nodes.matrix, nodes.g
    matrix.sort_indices()
    if k:
        affordable_k(work, nodes.snapshot, np.bincount(g), k)
        pieces = connected_components(matrix, directed=False)[1].astype(np.int64) if len(g) else g
    part, resolutions, left_out, qualities = np.empty(len(g), np.int64), set(), 0, [(0.0, 1e-300)]
    for own in runs_of(g):
        graph, total = _network(matrix, own[0], own[-1] + 1)
        wanted = min(k or 0, len(own))
        if not k or pieces[own].max() - pieces[own[0]] + 1 < wanted:
            found = as_many_as(graph, wanted, seed) if k else at_resolution(graph, resolution, seed)
            label = found.part
            part[own] = own[0] + label
            resolutions.add(found.resolution)
        else:
            label = pieces[own] - pieces[own[0]]
            smallest = np.argsort(-np.bincount(label), kind="stable")[wanted:]
            part[own], left_out = (
                np.where(np.isin(label, smallest), -1, own[0] + label),
                left_out + len(smallest),
            )
        qualities.append((modularity(graph, label), total))
    if left_out:
        warn(
            f"The graph has {counted(left_out, 'more piece')} than k, so the rows of the smallest "
            "are noise. Raise k, or link more rows."
        )
    quality, weights = zip(*qualities, strict=True)
    return part, round(float(np.average(quality, weights=weights)), 12), resolutions


def _network(matrix: sparse.csr_matrix, first: int, last: int) -> tuple[Network, float]:
    """Of one group, in a unit in which no product overflows; and its weight."""
    starts = matrix.indptr[first : last + 1].astype(np.int64)
    edges = slice(starts[0], starts[-1])
    unit = math.ldexp(1, math.frexp(matrix.data[edges].max(initial=0))[1] - 1)
    weights = np.maximum(matrix.data[edges] / unit, 1e-100)
    strength = np.bincount(
        np.repeat(np.arange(last - first), np.diff(starts)), weights, last - first
    )
    ends = (matrix.indices[edges] - first).astype(np.int64)
    return Network(starts - starts[0], ends, weights, strength.astype(float)), min(
        unit, 1e200
    ) * strength.sum()


class LeidenClustering(Clustering):
    """A `Clustering` of a graph into communities."""

    @property
    def modularity(self) -> float:
        """The share of the links' weight within clusters, less what chance would put there."""
        return self._state.assignment.figures["modularity"]
