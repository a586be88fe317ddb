"""The smallest eigenvalues of a connected graph's Laplacian, with their vectors."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.subprocesses import in_subprocess_if
from sqlcluster.errors import InputError

# A dense or a sparse symmetric matrix.
Matrix = Any
MOST_DENSE = 400
# The factors of a sparse matrix fill in with the square of the graph's widest cross-section.
WIDEST_TO_FACTOR = 5_000


def row_sums(matrix: Matrix) -> Array:
    return np.asarray(matrix.sum(axis=1)).ravel()


def smallest_eigenpairs(
    similarity: Matrix, nodes: Array, degree: Array, mass: Array, count: int
) -> tuple[Array, Array]:
    """Solves (D - W) x = λ M x on one piece, with x'Mx = 1. The first is constant, with λ = 0."""
    size, root = len(mass), np.sqrt(mass)
    count = min(count, size)
    values, vectors = np.zeros(1), root[:, None] / np.linalg.norm(root)
    if count > 1:
        matrix, diagonal = _laplacian(similarity, nodes, degree, mass)
        width = _widest_section(matrix)
        problem = matrix, width, vectors[:, 0], 2 * float(diagonal.max()), count - 1
        more, others = in_subprocess_if(_is_long(matrix, width, count), _beyond_first, *problem)
        order = np.argsort(more)
        values = np.append(0, np.maximum(more[order], 0))
        vectors = np.column_stack([vectors, others[:, order]])
    return values, vectors / root[:, None]


def _laplacian(
    similarity: Matrix, nodes: Array, degree: Array, mass: Array
) -> tuple[Matrix, Array]:
    """Of these nodes, scaled by their mass; and what their degrees add to its diagonal."""
    size, root = len(nodes), np.sqrt(mass)
    is_whole, diagonal = size == similarity.shape[0], degree / mass
    if not sparse.issparse(similarity):
        part = similarity if is_whole else similarity[np.ix_(nodes, nodes)]
        diagonal = diagonal if is_whole else row_sums(part) / mass
        matrix = part / -root[:, None]
        matrix /= root
    elif size <= MOST_DENSE:  # For so few, SciPy's sparse arithmetic is nearly all overhead.
        matrix = 0 - (1 / root)[:, None] * _dense_part(similarity, nodes) * (1 / root)
    else:
        span, scale = slice(nodes[0], nodes[-1] + 1), sparse.diags(1 / root)
        part = similarity if is_whole else similarity[span, span]
        part = part if size == part.shape[0] else part[nodes - nodes[0]][:, nodes - nodes[0]]
        return (sparse.diags(diagonal) - scale @ part @ scale).tocsr(), diagonal
    matrix.flat[:: size + 1] += diagonal
    return matrix, diagonal


def _dense_part(matrix: Matrix, nodes: Array) -> Array:
    """Of a sparse matrix. The nodes are in order, and have no link to any other."""
    first = matrix.indptr[nodes]
    counts = matrix.indptr[nodes + 1] - first
    row = np.repeat(np.arange(len(nodes)), counts)
    entries = np.arange(len(row)) + (first - (np.cumsum(counts) - counts))[row]
    part = np.zeros((len(nodes), len(nodes)))
    part[row, np.searchsorted(nodes, matrix.indices[entries])] = matrix.data[entries]
    return part


def _widest_section(matrix: Matrix) -> int:
    if not sparse.issparse(matrix) or matrix.shape[0] <= MOST_DENSE:
        return int(matrix.shape[0])
    steps = dijkstra(abs(matrix), indices=0, unweighted=True).astype(np.int64)
    return int(np.bincount(steps).max())


def _is_long(matrix: Matrix, width: int, count: int) -> bool:
    """Whether one step of the solver may take more than about a second."""
    size = int(matrix.shape[0])
    if size * count**2 > 5e8:
        return True
    if sparse.issparse(matrix):
        return width <= WIDEST_TO_FACTOR and (width > 1_200 or size > 150_000)
    return size > 4_500


def _beyond_first(
    matrix: Matrix, width: int, first: Array, top: float, count: int
) -> tuple[Array, Array]:
    """No eigenvalue is above `top`. The known vector is set aside, as others may be as low."""
    size = len(first)
    if size <= max(MOST_DENSE, 4 * count):
        dense = matrix.toarray() if sparse.issparse(matrix) else matrix
        deflated = dense + 2 * top * np.outer(first, first)
        found = linalg.eigh(deflated, subset_by_index=(0, count - 1))
        return found[0], found[1]

    def without_first(vector: Array) -> Array:
        rest: Array = vector - first * (first * vector).sum()
        return rest

    shift = top * 1e-9
    solve = _solver(matrix, width, shift)

    def apply(vector: Array) -> Array:
        vector = without_first(vector.ravel())
        return without_first(solve(vector) if solve else top * vector - matrix @ vector)

    start = without_first(np.random.default_rng(0).normal(size=size))
    operator = LinearOperator((size, size), apply, dtype=float)
    basis = min(2 * count + 20, size - 1)
    try:
        values, vectors = eigsh(
            operator, count, which="LA", v0=start, ncv=basis, tol=1e-9, maxiter=5_000
        )
    except ArpackError as error:
        raise InputError(
            "The graph's eigenvalues lie too close to tell apart. Link more neighbours."
        ) from error
    return 1 / values - shift if solve else top - values, vectors


def _solver(matrix: Matrix, width: int, shift: float) -> Callable[[Array], Array] | None:
    """Inverse iteration needs few steps. A graph too wide to factor needs few plain ones."""
    if not sparse.issparse(matrix):
        matrix[np.diag_indices(len(matrix))] += shift
        factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        return partial(linalg.cho_solve, factor, check_finite=False)
    if width > WIDEST_TO_FACTOR:
        return None
    shifted = (matrix + shift * sparse.identity(matrix.shape[0])).tocsc()
    solve: Callable[[Array], Array] = splu(
        shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).solve
    return solve
