"""A kernel's features as plain columns for k-means, from a factor of its matrix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist, pdist

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.subprocesses import in_subprocess_if
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.batches import Problem, pools_of
from sqlcluster.methods.kmeans.initialisation import Options
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.rows import Block
from sqlcluster.methods.kmeans.starts import best_start
from sqlcluster.results.labeller import Labeller, State

FOLDER = "methods/kernel_kmeans/"
# Features end where they leave out no more than this share of any row's similarity to itself.
PRECISION = 1e-12
# The matrix of this many rows is factored in about a second.
QUICK_ROWS = 4_500
# Groups wait for one k-means on them all until their features hold so many numbers.
NUMBERS_IN_A_BATCH = 2_000_000


class KernelFunction(NamedTuple):
    name: str
    width: float
    degree: int

    @property
    def decay(self) -> float:
        return -0.5 / self.width**2

    def matrix(self, points: Array) -> Array:
        if self.name == "gaussian":
            matrix: Array = cdist(points, points, "sqeuclidean")
            matrix *= self.decay
            return np.exp(matrix, out=matrix)
        if float(np.abs(points).max()) > 10 ** (50 / self.degree):
            raise InputError("The values are too large for this polynomial. Give a scale.")
        powers: Array = (1 + points @ points.T) ** self.degree
        return powers


@dataclass(frozen=True)
class ByKernel(Labeller):
    kind = "kernel"

    similarity: KernelFunction
    # A query of each clustered place: `g`, the axes, `part`, its `share` there, and that `square`.
    sites: str

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return work.render(
            FOLDER + "nearest", snapshot=rows, sites=self.sites, kernel=self.similarity
        )

    def state(self) -> State:
        return self.similarity._asdict()

    def tables(self) -> dict[str, str]:
        return {"centres": self.sites}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByKernel:
        return cls(KernelFunction(**state), f"SELECT * FROM {tables['centres']}")


class KernelFit(NamedTuple):
    """By row: its cluster, distance from that centre, share in it, and the centre's square."""

    label: Array
    distance: Array
    share: Array
    square: Array
    # By group, its cost after each pass.
    histories: list[Array]


def usual_width(block: Block) -> float:
    """From up to 1,000 rows of the largest group."""
    rows = np.flatnonzero(block.g == np.bincount(block.g, minlength=1).argmax())
    distances = pdist(block.values[:, rows[:: len(rows) // 1000 + 1]].T)
    return float(np.quantile(distances, 0.1)) if len(distances) else 1.0


def _features(similarity: KernelFunction, points: Array) -> Array:
    """A row for each feature. Pivoted Cholesky stops as soon as the matrix is explained."""
    if similarity.name == "linear":
        return np.ascontiguousarray(points.T)
    is_long = len(points) ** 2 * (len(points) + 50 * points.shape[1]) > QUICK_ROWS**3
    return in_subprocess_if(is_long, _factored, similarity, points)


def _factored(similarity: KernelFunction, points: Array) -> Array:
    matrix = similarity.matrix(points)
    limit = PRECISION * matrix.diagonal().max()
    factor, pivots, rank, _ = lapack.dpstrf(matrix.T, tol=limit, lower=1, overwrite_a=1)
    return np.ascontiguousarray(np.triu(factor[:, :rank].T)[:, np.argsort(pivots)])


def fit_features(
    similarity: KernelFunction, block: Block, k_of: Array, options: Options
) -> KernelFit:
    count = len(block.w)
    label, (distance, share, square) = np.zeros(count, np.int64), np.zeros((3, count))
    found = KernelFit(label, distance, share, square, [np.zeros(0)] * len(k_of))
    waiting: list[tuple[Array, Problem]] = []
    numbers = 0
    for own in runs_of(block.g):
        features = _features(similarity, block.values[:, own].T)
        waiting.append((own, Problem(features, block.w[own], int(k_of[block.g[own[0]]]))))
        numbers += features.size
        if numbers > NUMBERS_IN_A_BATCH or own[-1] == count - 1:
            _fit_together(waiting, block.g, options, found)
            waiting, numbers = [], 0
    return found


def _fit_together(
    groups: Sequence[tuple[Array, Problem]], g: Array, options: Options, found: KernelFit
) -> None:
    """`groups` has each one's rows and features. Their figures are written to `found`."""
    for places, pool, k_of in pools_of([problem for _, problem in groups]):
        limits, random, k = options.limits, np.random.default_rng(options.seed), int(k_of[0])
        start = best_start(pool, k_of, options.init, options.restarts, limits, random)[0]
        fit = pool.fit(start, k_of, limits)
        label, cost = Nearest(pool.space, fit.params, k_of).labelled(pool.block, None)
        squares = (pool.centres_of(label, k) ** 2).sum(axis=2).ravel()
        rows = np.concatenate([groups[place][0] for place in places])
        w, cluster = pool.block.w, pool.block.g * k + label
        found.label[rows], found.distance[rows] = label, np.sqrt(cost)
        found.share[rows], found.square[rows] = (
            w / np.bincount(cluster, w)[cluster],
            squares[cluster],
        )
        for first, costs in zip(rows[pool.ends[:-1]], fit.history.T, strict=True):
            found.histories[g[first]] = costs[~np.isnan(costs)]
