"""Fuzzy c-means (Dunn 1973; Bezdek 1981): each row belongs to every centre by a degree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import weighted_sum
from sqlcluster.compute.tiling import tiles_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.long_rows import LongRows, fetch_long
from sqlcluster.methods.kmeans.passes import (
    RUN,
    Centres,
    add_runs,
    costs_between,
    costs_to,
    end_of_run,
    runs_in,
    steps_of_pass,
)
from sqlcluster.methods.kmeans.result import SoftModel
from sqlcluster.methods.kmeans.rows import Block, Held
from sqlcluster.methods.kmeans.space import FOLDER
from sqlcluster.neighbours.sparse_vectors import SparseVectors
from sqlcluster.neighbours.vectors import Vectors
from sqlcluster.results.labeller import State

_TILES_AT_A_TIME = 16


@dataclass(frozen=True)
class Fuzzy(Nearest, SoftModel):
    fuzziness: float

    @property
    def columns(self) -> Sequence[str]:
        return "distance", "degree"

    def add_up(self, block: Block, start: int, stop: int, sums: Array) -> None:
        _add_up(block, start, stop, self.arrays, self.fuzziness, sums, np.empty(0))

    def assigned(self, rows: Held, metric: Metric) -> Sequence[Array]:
        sums, degree = np.zeros((*self.params.shape[:2], self.width)), np.empty(len(rows.block.w))
        _add_up(rows.block, 0, len(degree), self.arrays, self.fuzziness, sums, degree)
        return *super().assigned(rows, metric), degree

    def assigned_long(self, rows: LongRows, metric: Metric) -> Sequence[Array]:
        return *super().assigned_long(rows, metric), self.of_long(rows)[1]

    def of_long(self, rows: LongRows) -> tuple[Array, Array]:
        """The sums, and each row's greatest degree."""
        vectors, sums = rows.vectors, np.zeros((*self.params.shape[:2], self.width))
        best, m = np.ones(len(vectors)), self.fuzziness

        def task(own: slice) -> Array:
            x, centres, costs = self._costs(vectors, own)
            degrees = self._degrees(costs)
            pulls, best[own] = vectors.w[own, None] * degrees**m, degrees.max(axis=1)
            weight = pulls.sum(axis=0)
            offsets = (x.T @ pulls).T - weight[:, None] * centres
            return np.column_stack([weight, (pulls * costs).sum(axis=0), offsets])

        tiles = [own for own in self._tiles(vectors) if self.k_of[vectors.g[own.start]]]
        for first in range(0, len(tiles), _TILES_AT_A_TIME):
            some = tiles[first : first + _TILES_AT_A_TIME]
            for own, found in zip(some, vectors.each(task, some), strict=True):
                sums[vectors.g[own.start], : len(found)] += found
        return sums, best

    def _tiles(self, vectors: Vectors) -> list[slice]:
        return tiles_of(
            len(vectors), min(max(vectors.values_in_a_row, self.params.shape[1]), 1024), vectors.g
        )

    def _costs(self, vectors: Vectors, own: slice) -> tuple[Any, Array, Array]:
        """The rows and their centres from one origin, and a matrix of their costs."""
        g = vectors.g[own.start]
        centres = given = self.params[g, : self.k_of[g]]
        if isinstance(vectors, SparseVectors):
            x, squares = vectors.values[own], vectors.squared_lengths[own]
        else:
            x, centres = vectors.exact(own) - given.mean(axis=0), given - given.mean(axis=0)
            squares = np.einsum("ij,ij->i", x, x)
        sizes = squares[:, None] + (centres * centres).sum(axis=1)
        costs = sizes - 2 * (x @ centres.T)
        i, j = np.nonzero(costs < sizes * 1e-6)  # These have lost digits.
        costs[i, j] = vectors.squares(own.start + i, given, j)
        return x, centres, costs

    def _degrees(self, costs: Array) -> Array:
        least = costs.min(axis=1, keepdims=True)
        with np.errstate(invalid="ignore", under="ignore"):
            ratios = np.where(costs == least, 1.0, least / costs) ** (1 / (self.fuzziness - 1))
        degrees: Array = ratios / ratios.sum(axis=1, keepdims=True)
        return degrees

    def _sparse_degrees(self, work: Workspace, snapshot: Snapshot) -> str:
        vectors, k = fetch_long(work, snapshot, self.space).vectors, self.params.shape[1]
        schema = pa.schema({"rid": pa.int64(), "part": pa.int64(), "degree": pa.float64()})

        def batch(own: slice) -> pa.RecordBatch:
            degrees = self._degrees(self._costs(vectors, own)[2])
            i, j = np.indices(degrees.shape).reshape(2, -1)
            columns = [vectors.rid[own][i], vectors.g[own.start] * k + j, degrees.ravel()]
            return pa.record_batch(columns, schema=schema)

        batches = pa.RecordBatchReader.from_batches(schema, map(batch, self._tiles(vectors)))
        return work.upload("degrees", batches).select

    def from_degrees(self, work: Workspace, snapshot: Snapshot, template: str) -> str:
        if self.space.form == "sparse":
            return work.render(template, degrees=self._sparse_degrees(work, snapshot))
        m = self.fuzziness
        values = {"snapshot": snapshot, "space": self.space, "fuzziness": m}
        values |= {"exponent": 1 / (m - 1), "least_ratio": 10 ** (-100 * (m - 1) / m)}
        degrees = work.render(FOLDER + "fuzzy", centres=self.uploaded(work), **values)
        return work.render(template, degrees=degrees, **values)

    def sums_query(self, work: Workspace, snapshot: Snapshot) -> str:
        pulls = self.from_degrees(work, snapshot, FOLDER + "fuzzy_pulls")
        return work.render(FOLDER + "sums", nearest=pulls, space=self.space)

    def labels_query(self, work: Workspace, rows: Snapshot) -> str:
        return self.from_degrees(work, rows, FOLDER + "fuzzy_labels")

    def state(self) -> State:
        return {**super().state(), "fuzziness": self.fuzziness}


@interruptible(lambda *arguments: 10 * steps_of_pass(*arguments))
def _add_up(
    halt: Halt,
    block: Block,
    start: int,
    stop: int,
    model: Centres,
    m: float,
    sums: Array,
    best: Array,
) -> None:
    """`m` is the fuzziness. If `best` has room, it gets each row's greatest degree."""
    kinds, factors, centres, k_of = model
    costs, ratios = np.empty((centres.shape[1], RUN)), np.empty((centres.shape[1], RUN))
    least, total, pull, ones = np.empty(RUN), np.empty(RUN), np.empty(RUN), np.ones(RUN)
    while start < stop and not halt[0]:
        last, g = end_of_run(block.g, start, stop, RUN), block.g[start]
        count, least[:], total[:] = last - start, np.inf, 0.0
        for j in range(k_of[g]):
            costs_to(block.values, start, kinds, factors[g], centres[g, j], costs[j, :count])
            for i in range(count):
                least[i] = min(least[i], costs[j, i])
        for j in range(k_of[g]):
            for i in range(count):
                ratios[j, i] = 1.0 if costs[j, i] == least[i] else least[i] / costs[j, i]
                if m != 2:
                    ratios[j, i] **= 1 / (m - 1)
                total[i] += ratios[j, i]
        for j in range(k_of[g]):
            for i in range(count):
                degree = ratios[j, i] / total[i]
                pull[i] = block.w[start + i] * (degree * degree if m == 2 else degree**m)
            sums[g, j, 0] += weighted_sum(pull[:count], ones, 0.0)
            sums[g, j, 1] += weighted_sum(pull[:count], costs[j], 0.0)
            for column in range(len(kinds)):
                x = block.values[column, start:last]
                sums[g, j, 2 + column] += weighted_sum(pull[:count], x, centres[g, j, column])
        if len(best):
            for i in range(count):
                best[start + i] = 1 / total[i]
        start = last


@twin_of(_add_up)
def _add_up_in_numpy(
    halt: Halt, block: Block, start: int, stop: int, model: Centres, m: float, *filled: Array
) -> None:
    (kinds, factors, centres, k_of), (sums, best) = model, filled
    for g, rows, runs in runs_in(halt, block.g, start, stop, centres[0].size):
        if not k_of[g]:
            best[rows] = np.inf
            continue
        x, own = block.values[:, rows], centres[g, : k_of[g]]
        costs = costs_between(x, kinds, factors[g], own)
        least = costs.min(axis=0)
        ratios = np.where(costs == least, 1.0, least / costs)
        if m != 2:
            ratios = np.float_power(ratios, 1 / (m - 1))  # Unlike `**`, it is C's own pow.
        total = reduce(np.add, ratios)
        degree = ratios / total
        pull = block.w[rows] * (degree * degree if m == 2 else np.float_power(degree, m))
        add_runs(sums[g, : k_of[g], 0], pull, np.ones_like(total), runs)
        add_runs(sums[g, : k_of[g], 1], pull, costs, runs)
        add_runs(sums[g, : k_of[g], 2:], pull[:, None], x - own[:, :, None], runs)
        if len(best):
            best[rows] = 1 / total
