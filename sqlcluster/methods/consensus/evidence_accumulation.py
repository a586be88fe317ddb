"""Evidence accumulation (Fred and Jain 2005): consensus from the co-association of patterns."""

import numpy as np
from scipy import sparse
from scipy.sparse import csr_matrix

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_memory
from sqlcluster.errors import InputError
from sqlcluster.methods.agnes.cuts import Cut
from sqlcluster.methods.agnes.linkages import MOST_ROWS, Linkage, merges_of
from sqlcluster.methods.agnes.tree import Tree, together
from sqlcluster.methods.coassociation.patterns import FOLDER, Patterns
from sqlcluster.methods.spectral.embedding import spectral_clusters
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


def shares_of(patterns: Patterns) -> csr_matrix:
    """The upper triangle."""
    work, count = patterns.work, patterns.table.rows
    with work.scratch():
        pairs = work.store("pairs", patterns.pairs(0))
        cure = "take a consensus by voting, kmeans or mixture"
        require_memory(work, "The co-associations", pairs.rows * 120, cure)
        one, other, share = work.columns(FOLDER + "shares", pairs=pairs)
    return csr_matrix((share, (one, other)), shape=(count, count))


def by_linkage(
    shares: csr_matrix, weight: Array, linkage: Linkage, k: int | None, threshold: float | None
) -> Array:
    """On the distance 1 - share."""
    count, pairs = len(weight), sparse.triu(shares, 1).tocoo()
    one, other = pairs.row.astype(np.int64), pairs.col.astype(np.int64)
    g = np.zeros(count, np.int64)
    if linkage.name == "single":
        forest = Forest(g)
        forest.grow(Edges(1 - pairs.data, one, other))
        roots = np.unique(forest.part)
        edges = together([forest.edges, Edges(np.ones(len(roots) - 1), roots[:-1], roots[1:])])
    elif count > MOST_ROWS:
        raise InputError(
            f"{linkage.name.title()} linkage takes up to {MOST_ROWS:,} different rows of labels, "
            f"not {count:,}. Use single linkage, or the method graph, voting, kmeans or mixture."
        )
    else:
        distances = np.ones(count * (count - 1) // 2)
        distances[count * one - one * (one + 1) // 2 + other - one - 1] = 1 - pairs.data
        edges = merges_of(distances, weight, linkage)
    tree = Tree.of(g, weight, weight, edges)
    cut = Cut(k and min(k, count), None if threshold is None else 1 - threshold + 1e-12)
    return tree.parts(cut.made(tree, "different row of labels"))


def by_graph(shares: csr_matrix, weight: Array, k: int | None, seed: int) -> Array:
    """A normalised cut, by spectral clustering."""
    scale, between = sparse.diags(weight), sparse.triu(shares, 1)
    within = sparse.diags(shares.diagonal() * weight * np.maximum(weight - 1, 0))
    similarity = (scale @ (between + between.T) @ scale + within).tocsr()
    k, most = k and min(k, len(weight)), MOST_CLUSTERS_BY_EIGENGAP
    return spectral_clusters(similarity, weight, "random_walk", k, most, seed).label
