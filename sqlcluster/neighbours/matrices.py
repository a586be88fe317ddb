"""Distances between sites as matrices: compiled where they have coordinates, and else from SQL."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, in_threads, interruptible, twin_of
from sqlcluster.compute.halting import Halt, stop_if_halted
from sqlcluster.compute.sums import weighted_sum, weighted_sums
from sqlcluster.compute.tiling import tiles_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.general import Sparse
from sqlcluster.neighbours.compiled_metric import (
    EUCLIDEAN,
    CompiledMetric,
    compiled_columns,
    compiled_metric,
    distance_between,
    norm_between,
)
from sqlcluster.neighbours.eps_join import with_distances
from sqlcluster.neighbours.metric_in_numpy import distances_in_numpy
from sqlcluster.neighbours.positions import fetch_positions
from sqlcluster.neighbours.sites import Sites
from sqlcluster.neighbours.sparse_vectors import SparseVectors, fetch_sparse

FOLDER = "neighbours/driver/"
# Up to this many pairs within groups come in one statement, and are kept.
FEW_PAIRS = 4_000_000
_VALUES_IN_CACHE = 1 << 17
_BAND = 128


@dataclass(frozen=True)
class Coordinates:
    """As `Distances`, for points that are in the driver, with their `compiled_columns`."""

    points: Array
    metric: CompiledMetric
    threads: int | None

    def _filler(self, right: Array) -> Callable[[Array, Array], None]:
        """Fills a matrix with the distances from some sites to these."""
        points, metric = self.points, self.metric
        is_plain = metric.kind == EUCLIDEAN and metric.splitter == 1
        columns = np.ascontiguousarray(points[right].T) if is_plain else np.empty((0, 0))
        return lambda left, matrix: _fill(points, columns, metric, left, right, matrix)

    def _in_threads(self, task: Callable[[int, int], None], left: Array, right: Array) -> None:
        in_threads(task, len(left), self.threads, 200_000 // len(right) + 1)

    def totals(self, left: Array, right: Array, weight: Array, starts: Array) -> Array:
        totals, ends = np.empty((len(left), len(starts))), np.append(starts, len(right))
        fill = self._filler(right)

        def add_up(start: int, stop: int) -> None:
            matrix = np.empty((_VALUES_IN_CACHE // len(right) + 1, len(right)))
            for first in range(start, stop, len(matrix)):
                stop_if_halted()
                band = slice(first, min(first + len(matrix), stop))
                fill(left[band], matrix)
                _sum_runs(matrix, weight, ends, totals[band])

        self._in_threads(add_up, left, right)
        return totals

    def between(self, left: Array, right: Array) -> Array:
        fill, matrix = self._filler(right), np.empty((len(left), len(right)))
        self._in_threads(
            lambda start, stop: fill(left[start:stop], matrix[start:stop]), left, right
        )
        return matrix


@dataclass(frozen=True)
class SparseCoordinates:
    """The same for sparse rows, by their products."""

    vectors: SparseVectors
    is_angular: bool

    def totals(self, left: Array, right: Array, weight: Array, starts: Array) -> Array:
        totals, ends = np.empty((len(left), len(starts))), np.append(starts, len(right))
        for band in tiles_of(len(left), len(right) // 4):
            _sum_runs(self.between(left[band], right), weight, ends, totals[band])
        return totals

    def between(self, left: Array, right: Array) -> Array:
        stop_if_halted()
        values, lengths = self.vectors.values, self.vectors.squared_lengths
        dots, a, b = (values[left] @ values[right].T).toarray(), lengths[left, None], lengths[right]
        apart = 1 - dots / np.sqrt(a * b) if self.is_angular else a + b - 2 * dots
        apart[(apart < 0) | (left[:, None] == right)] = 0
        distances: Array = apart if self.is_angular else np.sqrt(apart)
        return distances


class Distances:
    def __init__(self, work: Workspace, sites: Sites) -> None:
        self._work, self._sites = work, sites
        snapshot, self.figures = sites.snapshot, sites.figures(work)
        # Group g has the sites from `ends[g]` to `ends[g + 1]`.
        self.ends = np.searchsorted(self.figures.g, np.arange(max(snapshot.group_count, 1) + 1))
        self._points: Coordinates | SparseCoordinates | None = None
        if snapshot.metric.exponent is not None and sites.count:
            columns = compiled_columns(snapshot)
            found = fetch_positions(work, snapshot, sites.side, columns, ordered=True)
            threads = work.engine.settings.threads
            self._points = Coordinates(found.coordinates, compiled_metric(snapshot), threads)
        elif isinstance(snapshot.metric, Sparse) and sites.count and work.execution != "sql":
            vectors = fetch_sparse(work, snapshot)
            self._points = SparseCoordinates(vectors, snapshot.metric.is_angular)

    def of_group(self, g: int) -> Array:
        return np.arange(self.ends[g], self.ends[g + 1])

    def totals(self, left: Array, right: Array, weight: Array, starts: Array) -> Array:
        """Weighted sums of `between` over the runs of `right` that begin at `starts`."""
        if self._points is not None:
            return self._points.totals(left, right, weight, starts)
        totals = np.empty((len(left), len(starts)))
        _sum_runs(self.between(left, right), weight, np.append(starts, len(right)), totals)
        return totals

    def between(self, left: Array, right: Array) -> Array:
        """For sites of one group. `right` is in order."""
        if self._points is not None:
            return self._points.between(left, right)
        if (np.diff(self.ends).astype(float) ** 2).sum() <= FEW_PAIRS:
            first = self.ends[g := self.figures.g[left[0]]]
            return np.ascontiguousarray(self._all_pairs[g][np.ix_(left - first, right - first)])
        return self._from_sql(left, right)

    def condensed(self, own: Array) -> Array:
        """All pairs of a group in SciPy's order. With coordinates, no square matrix is held."""
        if self._points is None:
            return np.concatenate([row[i + 1 :] for i, row in enumerate(self.between(own, own))])
        pairs, start = np.empty(len(own) * (len(own) - 1) // 2), 0
        for first in range(0, len(own), _BAND):
            for i, row in enumerate(self.between(own[first : first + _BAND], own[first:]), 1):
                pairs[start : (start := start + len(row) - i)] = row[i:]
        return pairs

    @cached_property
    def _all_pairs(self) -> list[Array]:
        sizes = np.diff(self.ends)
        starts, flat = np.append(0, np.cumsum(sizes**2)), np.full((sizes**2).sum(), np.nan)
        pairs = self._work.render(
            FOLDER + "pairs", left=self._sites.table, right=self._sites.table, half=True
        )
        one, other, distance = self._work.columns(
            FOLDER + "measured", pairs=with_distances(self._work, self._sites.snapshot, pairs)
        )
        g = self.figures.g[one]
        for a, b in ((one, other), (other, one)):
            flat[starts[g] + (a - self.ends[g]) * sizes[g] + b - self.ends[g]] = distance
        matrices = [
            part.reshape(size, size)
            for part, size in zip(np.split(flat, starts[1:-1]), sizes, strict=True)
        ]
        for matrix in matrices:
            np.fill_diagonal(matrix, 0)
        _require_all(flat)
        return matrices

    def _from_sql(self, left: Array, right: Array) -> Array:
        work, matrix, half = self._work, np.full((len(left), len(right)), np.nan), left is right
        row = np.argsort(left)
        with work.scratch():
            sides = [
                work.upload("side", pa.table({"rid": side, "g": side * 0}))
                for side in (left, right)
            ]
            pairs = work.render(FOLDER + "pairs", left=sides[0], right=sides[1], half=half)
            select = work.render(
                FOLDER + "measured", pairs=with_distances(work, self._sites.snapshot, pairs)
            )
            for batch in work.batches("distances", select):
                one, other, distance = (column.to_numpy() for column in batch.columns)
                i, j = row[np.searchsorted(left[row], one)], np.searchsorted(right, other)
                matrix[i, j] = distance
                if half:
                    matrix[j, i] = distance
        _, i, j = np.intersect1d(left, right, return_indices=True)
        matrix[i, j] = 0
        _require_all(matrix)
        return matrix


def _require_all(distances: Array) -> None:
    if np.isnan(distances.sum()):
        raise InputError(
            "This needs the distance of every pair, and some are not given. "
            "Add them, or use hdbscan."
        )


@compiled
def _sum_runs(matrix: Array, weight: Array, ends: Array, totals: Array) -> None:
    for run in range(len(ends) - 1):
        first, last = ends[run], ends[run + 1]
        own = weight[first:last]
        for i in range(len(totals)):
            totals[i, run] = weighted_sum(own, matrix[i, first:last], 0.0)


@twin_of(_sum_runs)
def _sum_runs_in_numpy(matrix: Array, weight: Array, ends: Array, totals: Array) -> None:
    for run, (first, last) in enumerate(itertools.pairwise(ends)):
        totals[:, run] = weighted_sums(weight[first:last], matrix[: len(totals), first:last])


@interruptible(
    lambda points, columns, metric, left, right, _: points.shape[1] * len(left) * len(right) * 10
)
def _fill(
    halt: Halt,
    points: Array,
    columns: Array,
    metric: CompiledMetric,
    left: Array,
    right: Array,
    matrix: Array,
) -> None:
    """With `columns`, plain Euclidean distances are taken several at a time."""
    for place, i in enumerate(left):
        if halt[0]:
            break
        row = matrix[place]
        if len(columns):
            row[:] = 0.0
            for axis in range(len(columns)):
                x, at = columns[axis], points[i, axis]
                for j in range(len(row)):
                    row[j] += (x[j] - at) * (x[j] - at)
            for j in range(len(row)):
                row[j] = np.sqrt(row[j])
        else:
            for j in range(len(row)):
                norm = norm_between(metric, points, i, points, right[j])
                row[j] = distance_between(metric, points, i, right[j], norm)


@twin_of(_fill)
def _fill_in_numpy(
    halt: Halt,
    points: Array,
    columns: Array,
    metric: CompiledMetric,
    left: Array,
    right: Array,
    matrix: Array,
) -> None:
    theirs, length = points[right].T.copy(), _VALUES_IN_CACHE // (4 * len(right)) + 1
    for first in range(0, len(left), length):
        if not halt[0]:
            ours = points[left[first : first + length]].T[:, :, None]
            matrix[first : first + ours.shape[1]] = distances_in_numpy(
                metric, ours, theirs[:, None]
            )
