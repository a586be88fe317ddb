"""Spectral clusters of each group's graph, which need not be connected."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.methods.kmeans.batches import Problem, labels_of_each
from sqlcluster.methods.spectral.laplacians import Matrix, row_sums, smallest_eigenpairs

LAPLACIANS = ("random_walk", "symmetric", "unnormalised")
# Graphs wait for one k-means on them all until they and their eigenvectors hold so many numbers.
NUMBERS_IN_A_BATCH = 1_000_000
# Among this range of nodes, the eigenvalues up to so many times max_k are looked at too.
FEWEST_TO_LOOK_ON, MOST_TO_LOOK_ON, FURTHER = 300, 20_000, 3


class Graph(NamedTuple):
    """Of one or more groups, with no link between two. Nodes stand in the order of their groups."""

    # Summed over the pairs of rows of two nodes, which have `weight` rows each.
    similarity: Matrix
    weight: Array
    g: Array


class Spectrum(NamedTuple):
    # By node of one group: its cluster, or -1.
    label: Array
    eigenvalues: Array
    # How many pieces of the graph were left without a cluster.
    left_out: int
    ratio_cut: float
    # A k above max_k at which the eigenvalues leap more, or else 0.
    better_k: int


class _Embedding(NamedTuple):
    """Of one group. Its nodes are places in its graph."""

    nodes: Array
    eigenvalues: Array
    left_out: int
    # The nodes of each piece that has clusters, and an eigenvector for each of those.
    pieces: list[tuple[Array, Array]]
    better_k: int
    # For each eigenvalue, its piece.
    owners: list[int]


def spectral_clusters(
    graphs: Iterable[Graph], laplacian: str, k: int | None, max_k: int, seed: int
) -> Iterator[Spectrum]:
    """One for each group."""
    waiting, numbers = [], 0
    for graph in graphs:
        waiting.append((graph, list(_embeddings(graph, laplacian, k, max_k))))
        numbers += graph.similarity.size + len(graph.g) * (k or max_k)
        if numbers > NUMBERS_IN_A_BATCH:
            yield from _divided(waiting, laplacian, seed)
            waiting, numbers = [], 0
    yield from _divided(waiting, laplacian, seed)


def _embeddings(graph: Graph, laplacian: str, k: int | None, max_k: int) -> Iterator[_Embedding]:
    similarity, weight, g = graph
    degree, pieces = row_sums(similarity), _pieces(similarity)
    mass = weight if laplacian == "unnormalised" else np.where(degree > 0, degree, weight)
    wanted = k or max_k + 1
    for own in runs_of(g):
        piece, has_link = pieces[own] - pieces[own[0]], degree[own] > 0
        # A node with no link is noise, unless it takes such nodes to make k clusters.
        sizes = np.bincount(piece, weight[own] * (has_link | (has_link.sum() < (k or 1))))
        found = int(np.count_nonzero(sizes))
        chosen = np.sort(np.argsort(-sizes, kind="stable")[: min(k or max_k, found)])

        nodes = [own[piece == number] for number in chosen]
        looks_on = not k and FEWEST_TO_LOOK_ON <= len(own) <= MOST_TO_LOOK_ON
        seen = max(min(FURTHER * max_k, len(own) // 20) * looks_on + 1, wanted)
        most = seen - len(chosen) + 1
        pairs = [smallest_eigenpairs(similarity, n, degree[n], mass[n], most) for n in nodes]
        # Every piece's constant vector comes before any other.
        ranked = sorted((j > 0, v, i, j) for i, p in enumerate(pairs) for j, v in enumerate(p[0]))
        eigenvalues = np.array([value for _, value, _, _ in ranked[:wanted]])
        count = min(k or max(_k_at_eigengap(eigenvalues), len(chosen)), len(eigenvalues))
        columns = [
            vectors[:, [j for _, _, of, j in ranked[:count] if of == i]]
            for i, (_, vectors) in enumerate(pairs)
        ]
        further = _k_at_eigengap(np.array([value for _, value, _, _ in ranked[:seen]]))
        better_k = further if further >= wanted and not k else 0
        embedded = [*zip(nodes, columns, strict=True)]
        owners = [piece for _, _, piece, _ in ranked[:count]]
        yield _Embedding(own, eigenvalues, found - len(chosen), embedded, better_k, owners)


class Cuts:
    """Of one group's graph, the clusters for any k up to `most`, from one set of eigenvectors."""

    def __init__(self, graph: Graph, most: int) -> None:
        self._weight, [self._whole] = graph.weight, _embeddings(graph, LAPLACIANS[0], most, most)
        self.k_at_eigengap = _k_at_eigengap(self._whole.eigenvalues)

    def labels(self, k: int, divide: Callable[[Array, Array, int], Array]) -> Array:
        """`divide` is k-means of some columns with their weights."""
        label, pieces = np.full(len(self._weight), -1), self._whole.pieces
        heaviest = np.argsort([-self._weight[nodes].sum() for nodes, _ in pieces], kind="stable")
        for piece in heaviest[:k]:
            (nodes, columns), count = pieces[piece], self._whole.owners[:k].count(piece)
            places = _coordinates(columns[:, : count or 1], LAPLACIANS[0]).T
            own = divide(places, self._weight[nodes], count) if count > 1 else 0
            label[nodes] = label.max() + 1 + own
        return label


def _pieces(similarity: Matrix) -> Array:
    """Numbered in the order of their first nodes."""
    if not sparse.issparse(similarity) and (similarity[0, 1:] > 0).all():
        return np.zeros(len(similarity), np.int64)
    piece: Array = connected_components(sparse.csr_matrix(similarity > 0), directed=False)[1]
    return piece


def _k_at_eigengap(eigenvalues: Array) -> int:
    """The eigengap (von Luxburg 2007), by ratio: eigenvalues grow even with nothing to find."""
    if len(eigenvalues) < 3:
        return 1
    lifted = eigenvalues[1:] + eigenvalues[-1] / 100 + 1e-300
    return 2 + int(np.round(lifted[1:] / lifted[:-1], 6).argmax())


def _divided(
    embedded: Sequence[tuple[Graph, list[_Embedding]]], laplacian: str, seed: int
) -> Iterator[Spectrum]:
    """A piece gets a cluster for each of its eigenvectors."""
    problems = [
        Problem(_coordinates(columns, laplacian).T, graph.weight[nodes], columns.shape[1])
        for graph, groups in embedded
        for group in groups
        for nodes, columns in group.pieces
        if columns.shape[1] > 1
    ]
    found = iter(labels_of_each(problems, seed))
    for graph, groups in embedded:
        # Clusters count on from group to group, so that one product gives all their cuts.
        label, firsts = np.full(len(graph.g), -1), [0]
        for group in groups:
            firsts.append(firsts[-1])
            for nodes, columns in group.pieces:
                label[nodes] = firsts[-1] + (next(found) if columns.shape[1] > 1 else 0)
                firsts[-1] = int(label[nodes].max()) + 1
        cuts = _ratio_cuts(graph, label)
        for group, first, last in zip(groups, firsts, firsts[1:], strict=False):
            own = np.maximum(label[group.nodes] - first, -1)
            cut = float(cuts[first:last].sum())
            yield Spectrum(own, group.eigenvalues, group.left_out, cut, group.better_k)


def _coordinates(columns: Array, laplacian: str) -> Array:
    if laplacian == "symmetric":
        columns = columns / np.linalg.norm(columns, axis=1, keepdims=True)
    # Neither a vector's sign nor its last digits, which vary with the threads, may matter.
    columns = np.round(columns / np.abs(columns).max() * 2.0**24)
    signed: Array = columns * np.sign(
        columns[np.abs(columns).argmax(axis=0), range(columns.shape[1])]
    )
    return signed


def _ratio_cuts(graph: Graph, label: Array) -> Array:
    """For each cluster, the similarity that leaves it for another, over its rows."""
    similarity, count = graph.similarity, label.max() + 1
    if sparse.issparse(similarity):
        one, other = np.repeat(label, np.diff(similarity.indptr)), label[similarity.indices]
        crossing = (one != other) & (one >= 0) & (other >= 0)
        leaving = np.bincount(one[crossing], similarity.data[crossing], count)
    else:
        members = (label == np.arange(count)[:, None]).astype(float)
        between = members @ similarity @ members.T
        np.fill_diagonal(between, 0)
        leaving = between.sum(axis=1)
    cuts: Array = leaving / np.bincount(label + 1, graph.weight)[1:].clip(1e-300)
    return cuts
