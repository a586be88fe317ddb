"""Evidence accumulation (Fred and Jain 2005): consensus from the co-association of patterns."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csr_matrix

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.errors import InputError
from sqlcluster.methods.agnes.cuts import Cut
from sqlcluster.methods.agnes.linkages import MOST_ROWS, Linkage, merges_of
from sqlcluster.methods.agnes.tree import Tree, from_site, together
from sqlcluster.methods.coassociation.patterns import FOLDER, Patterns
from sqlcluster.methods.spectral.embedding import Graph, spectral_clusters
from sqlcluster.neighbours.components import components_of
from sqlcluster.neighbours.mst.forest import Edges, Forest

MOST_CLUSTERS_BY_EIGENGAP = 30


def by_components(patterns: Patterns, threshold: float) -> Array:
    """A pattern that does not reach the threshold with any, not even itself, is noise."""
    work = patterns.work
    with work.scratch():
        pairs = work.store("pairs", patterns.pairs(threshold))
        merged = components_of(work, work.table(FOLDER + "nodes", patterns=patterns.table))
        merged.join("links", pairs.only("one", "other"))
        site, part = work.columns(FOLDER + "linked", parts=merged.parts, pairs=pairs)
    parts = np.full(patterns.table.rows, -1)
    parts[site] = part
    return parts


def shares_of(patterns: Patterns, sites: Array) -> csr_matrix:
    """The upper triangle, among these patterns."""
    work, count = patterns.work, patterns.table.rows
    with work.scratch():
        pairs = work.store("pairs", patterns.pairs(0, to_hold=True))
        patterns.require_held(pairs.rows)
        one, other, share = work.columns(FOLDER + "shares", pairs=pairs)
    return csr_matrix((share, (one, other)), shape=(count, count))[sites][:, sites]


def by_linkage(
    shares: csr_matrix, weight: Array, g: Array, rule: Linkage, k: int | None, least: float | None
) -> Iterator[Array]:
    """Each group's labels, on the distance 1 - share."""
    pairs = sparse.triu(shares, 1, format="csr")
    one = np.repeat(np.arange(len(g)), np.diff(pairs.indptr))
    edges = Edges(1 - pairs.data, one, pairs.indices.astype(np.int64))
    for own in runs_of(g):
        within = edges.take(np.arange(pairs.indptr[own[0]], pairs.indptr[own[-1] + 1]))
        yield _linked(from_site(-int(own[0]), within), weight[own], rule, k, least)


def _linked(
    pairs: Edges, weight: Array, linkage: Linkage, k: int | None, threshold: float | None
) -> Array:
    count, one, other = len(weight), pairs.one, pairs.other
    g = np.zeros(count, np.int64)
    if linkage.name == "single":
        forest = Forest(g)
        forest.grow(pairs)
        roots = np.unique(forest.part)
        edges = together([forest.edges, Edges(np.ones(len(roots) - 1), roots[:-1], roots[1:])])
    elif count > MOST_ROWS:
        raise InputError(
            f"{linkage.name.title()} linkage takes up to {MOST_ROWS:,} different rows of labels, "
            f"not {count:,}. Use single linkage, or the method graph, voting, kmeans or mixture."
        )
    else:
        distances = np.ones(count * (count - 1) // 2)
        distances[count * one - one * (one + 1) // 2 + other - one - 1] = pairs.height
        edges = merges_of(distances, weight, linkage)
    tree = Tree.of(g, weight, weight, edges)
    cut = Cut(k and min(k, count), None if threshold is None else 1 - threshold + 1e-12)
    return tree.parts(cut.made(tree, "different row of labels"))


def by_graph(
    shares: csr_matrix, weight: Array, g: Array, k: int | None, seed: int
) -> Iterator[Array]:
    """Each group's labels from a normalised cut, by spectral clustering."""
    if not len(g):
        return
    scale, between = sparse.diags(weight), sparse.triu(shares, 1)
    within = sparse.diags(shares.diagonal() * weight * np.maximum(weight - 1, 0))
    similarity = (scale @ (between + between.T) @ scale + within).tocsr()
    graphs = [Graph(similarity, weight, g)]
    for found in spectral_clusters(graphs, "random_walk", k, MOST_CLUSTERS_BY_EIGENGAP, seed):
        yield found.label
