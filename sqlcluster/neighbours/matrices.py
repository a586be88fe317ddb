"""Distances between sites as matrices: compiled where they have coordinates, and else from SQL."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.neighbours.compiled import compiled, in_threads
from sqlcluster.neighbours.pairs import with_distances
from sqlcluster.neighbours.positions import Array, fetch_positions
from sqlcluster.neighbours.ruler import (
    EUCLIDEAN,
    Ruler,
    distance_between,
    norm_between,
    ruler_columns,
    ruler_for,
)
from sqlcluster.neighbours.sites import Sites

FOLDER = "neighbours/matrices/"
# Up to this many pairs within groups come in one statement, and are kept.
FEW_PAIRS = 4_000_000


class Distances:
    def __init__(self, work: Workspace, sites: Sites) -> None:
        self._work, self._sites = work, sites
        snapshot, self.figures = sites.snapshot, sites.figures(work)
        # Group g has the sites from `ends[g]` to `ends[g + 1]`.
        self.ends = np.searchsorted(self.figures.g, np.arange(max(snapshot.group_count, 1) + 1))
        self._points = None
        if snapshot.metric.exponent is not None and sites.count:
            columns = ruler_columns(snapshot)
            self._points = fetch_positions(
                work, snapshot, sites.side, columns, ordered=True
            ).coordinates

    def of_group(self, g: int) -> Array:
        return np.arange(self.ends[g], self.ends[g + 1])

    def between(self, left: Array, right: Array) -> Array:
        """For sites of one group. `right` is in order."""
        if self._points is not None:
            points, ruler, matrix = (
                self._points,
                ruler_for(self._sites.snapshot),
                np.empty((len(left), len(right))),
            )
            columns = (
                np.ascontiguousarray(points[right].T)
                if ruler.kind == EUCLIDEAN and ruler.splitter == 1
                else np.empty((0, 0))
            )

            def fill(start: int, stop: int) -> None:
                _fill(points, columns, ruler, left[start:stop], right, matrix[start:stop])

            in_threads(
                fill, len(left), self._work.engine.settings.threads, 200_000 // len(right) + 1
            )
            return matrix
        if (np.diff(self.ends).astype(float) ** 2).sum() <= FEW_PAIRS:
            first = self.ends[g := self.figures.g[left[0]]]
            return np.ascontiguousarray(self._all_pairs[g][np.ix_(left - first, right - first)])
        return self._from_sql(left, right)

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
def _fill(
    points: Array, columns: Array, ruler: Ruler, left: Array, right: Array, matrix: Array
) -> None:
    """With `columns`, plain Euclidean distances are taken several at a time."""
    for place, i in enumerate(left):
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
                norm = norm_between(ruler, points, i, right[j])
                row[j] = distance_between(ruler, points, i, right[j], norm)
