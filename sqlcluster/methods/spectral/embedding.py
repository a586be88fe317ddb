"""Spectral clusters of one graph, which need not be connected."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.kmeans.starts import kmeans_labels
from sqlcluster.methods.spectral.laplacians import Matrix, row_sums, smallest_eigenpairs

LAPLACIANS = ("random_walk", "symmetric", "unnormalised")


class Spectrum(NamedTuple):
    # By node: its cluster, or -1.
    label: Array
    eigenvalues: Array
    # How many pieces of the graph were left without a cluster.
    left_out: int
    ratio_cut: float


def spectral_clusters(
    similarity: Matrix, weight: Array, laplacian: str, k: int | None, max_k: int, seed: int
) -> Spectrum:
    """`similarity` is summed over the pairs of rows of two nodes, which have `weight` rows each."""
    degree = row_sums(similarity)
    piece = _pieces(similarity)
    # A node with no link is noise, unless it takes such nodes to make k clusters.
    is_linked = (degree > 0) | ((degree > 0).sum() < (k or 1))
    sizes = np.bincount(piece, weight * is_linked)
    pieces = int(np.count_nonzero(sizes))
    chosen = np.sort(np.argsort(-sizes, kind="stable")[: min(k or max_k, pieces)])
    mass = weight if laplacian == "unnormalised" else np.where(degree > 0, degree, weight)

    wanted = k or max_k + 1
    nodes = [np.flatnonzero(piece == number) for number in chosen]
    most = wanted - len(chosen) + 1
    pairs = [smallest_eigenpairs(_part(similarity, own), mass[own], most) for own in nodes]
    # Every piece's constant vector comes before any other.
    ranked = sorted((j > 0, v, i, j) for i, (own, _) in enumerate(pairs) for j, v in enumerate(own))
    eigenvalues = np.array([value for _, value, _, _ in ranked[:wanted]])
    count = min(k or max(_k_at_eigengap(eigenvalues), len(chosen)), len(eigenvalues))

    label = np.full(len(weight), -1)
    for i, own in enumerate(nodes):
        columns = pairs[i][1][:, [j for _, _, of, j in ranked[:count] if of == i]]
        label[own] = label.max() + 1 + _divided(columns, weight[own], laplacian, seed)
    return Spectrum(label, eigenvalues, pieces - len(chosen), ratio_cut(similarity, weight, label))


def _pieces(similarity: Matrix) -> Array:
    if not sparse.issparse(similarity) and (similarity[0, 1:] > 0).all():
        return np.zeros(len(similarity), np.int64)
    piece: Array = connected_components(sparse.csr_matrix(similarity > 0), directed=False)[1]
    return piece


def _part(similarity: Matrix, nodes: Array) -> Matrix:
    if len(nodes) == similarity.shape[0]:
        return similarity
    if sparse.issparse(similarity):
        return similarity[nodes][:, nodes]
    return similarity[np.ix_(nodes, nodes)]


def _k_at_eigengap(eigenvalues: Array) -> int:
    """The eigengap (von Luxburg 2007), by ratio: eigenvalues grow even with nothing to find."""
    if len(eigenvalues) < 3:
        return 1
    lifted = eigenvalues[1:] + eigenvalues[-1] / 100 + 1e-300
    return 2 + int(np.round(lifted[1:] / lifted[:-1], 6).argmax())


def _divided(columns: Array, weight: Array, laplacian: str, seed: int) -> Array:
    """A piece gets a cluster for each of its eigenvectors."""
    if columns.shape[1] == 1:
        return np.zeros(len(weight), np.int64)
    if laplacian == "symmetric":
        columns = columns / np.linalg.norm(columns, axis=1, keepdims=True)
    # Neither a vector's sign nor its last digits, which vary with the threads, may matter.
    columns = np.round(columns / np.abs(columns).max() * 2.0**24)
    columns *= np.sign(columns[np.abs(columns).argmax(axis=0), np.arange(columns.shape[1])])
    return kmeans_labels(columns.T, weight, columns.shape[1], seed)


def ratio_cut(similarity: Matrix, weight: Array, label: Array) -> float:
    """The sum over clusters of the similarity that leaves each, over its rows."""
    own = np.flatnonzero(label >= 0)
    shape = label.max() + 1, len(label)
    members = sparse.csr_matrix((np.ones(len(own)), (label[own], own)), shape=shape)
    between = sparse.coo_matrix(members @ (members @ similarity).T)
    crossing = between.row != between.col
    return float((between.data[crossing] / (members @ weight)[between.row[crossing]]).sum())
