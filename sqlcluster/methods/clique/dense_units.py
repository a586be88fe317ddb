"""Dense units by level: Apriori (Agrawal and Srikant 1994) proposes, and GROUP BY counts them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.clique.mdl_pruning import worth_keeping
from sqlcluster.methods.grids.frames import extents_of, frames_of

FOLDER = "methods/clique/"
# One scan of the rows counts in this many subspaces.
SUBSPACES_IN_A_SCAN = 128
# Each subspace is a pass over the rows. Pairs of columns have a limit of their own.
MOST_PAIRS, MOST_SUBSPACES = 50_000, 5000
MOST_CANDIDATES, MOST_UNITS = 50_000_000, 1_000_000
MANY_ROWS = 50_000
# With its share of a cluster and a rule. One that is a cluster by itself takes several times this.
BYTES_FOR_A_UNIT = 600

Subspace = tuple[int, ...]


@dataclass(frozen=True)
class Units:
    """The dense units of one level. `dims` and `cells` have a column for each dimension."""

    g: Array
    dims: Array
    cells: Array
    rows: Array
    weight: Array

    def take(self, chosen: Array) -> Units:
        return Units(*(column[chosen] for column in vars(self).values()))

    @property
    def level(self) -> int:
        return int(self.dims.shape[1])

    @property
    def subspace(self) -> Array:
        """A number that is equal for units of one group and subspace."""
        keys = np.column_stack([self.g, self.dims])
        return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def scans(subspaces: Sequence[Subspace]) -> Iterator[Sequence[Subspace]]:
    for start in range(0, len(subspaces), SUBSPACES_IN_A_SCAN):
        yield subspaces[start : start + SUBSPACES_IN_A_SCAN]


class Apriori:
    """Within a scan, a unit's key is its subspace's place plus its cells times `strides`."""

    def __init__(self, work: Workspace, snapshot: Snapshot, intervals: int, density: float) -> None:
        self.work, self.snapshot, self._density = work, snapshot, density
        self.extents = extents_of(work, snapshot)
        self.frames = frames = frames_of(work, snapshot, self.extents)
        axes = range(len(frames.values))
        strides = (SUBSPACES_IN_A_SCAN * intervals**axis for axis in axes)
        self.strides = [stride for stride in strides if stride * intervals < 2**63]
        grid = {"snapshot": snapshot, "frames": frames, "intervals": intervals, "axes": axes}
        self.cells = work.table(FOLDER + "cells", **grid)
        # Three times as fast as a list of keys for each row, where scans are cheap to start.
        self.scans_each_subspace = work.engine.is_in_process and self.cells.rows > MANY_ROWS
        # For each group, column and populated interval: its rows, weight and extreme values.
        self.intervals = work.arrow(FOLDER + "intervals", **grid)
        self._subspaces = self._units = 0
        self._least_total = 0.0

    def levels(self, max_dims: int, *, prune: bool) -> Iterator[Units]:
        g, dim, cell, rows, weight = (c.to_numpy() for c in self.intervals.columns[:5])
        total = np.bincount(g[dim == 0], weight[dim == 0])
        units = Units(g, dim[:, None], cell[:, None], rows, weight)
        units = units.take(weight / total[g] > self._density)
        self._least_total, totals = min(total[g], default=0.0), None
        while len(units.g):
            yield units
            if units.level == max_dims:
                return
            self.work.stage(f"Counting in {units.level + 1} dimensions", 0.5)
            table = pa.table({"g": np.arange(len(total)), "total": total})
            totals = totals or self.work.upload("totals", table)
            with self.work.scratch():
                units = self._next_level(units, totals)
            if prune and len(units.g):
                subspace = units.subspace
                units = units.take(worth_keeping(units.g, subspace, units.weight)[subspace])

    def _next_level(self, units: Units, totals: Relation) -> Units:
        work, level = self.work, units.level + 1
        if _pairs_with_one_prefix(units) > MOST_CANDIDATES:
            _refuse(f"over {MOST_CANDIDATES:,} candidate units", level)
        columns = {f"d{i}": d.copy() for i, d in enumerate(units.dims.T)}
        columns |= {f"c{i}": c.copy() for i, c in enumerate(units.cells.T)}
        dense = work.upload("dense", pa.table({"g": units.g, **columns}))
        candidates = work.table(FOLDER + "candidates", dense=dense, level=level, last=level - 2)
        most = MOST_PAIRS if level == 2 else MOST_SUBSPACES - self._subspaces
        subspaces = candidates.rows and work.fetch(
            FOLDER + "subspaces", candidates=candidates, level=level, limit=most + 1
        )
        if not subspaces:
            return units.take(np.arange(0))
        if len(subspaces) > most or level > len(self.strides):
            _refuse("too many subspaces or cells", level)
        self._subspaces += len(subspaces) * (level > 2)

        values: dict[str, Any] = {"candidates": candidates, "totals": totals, "search": self}
        values |= {"snapshot": self.snapshot, "level": level, "dims": range(level)}
        # Below this weight, a unit is dense in no group.
        values["least_weight"] = self._density * self._least_total * 0.999
        values["density"], found = self._density, []
        for scan in scans(subspaces):
            found.append(work.arrow(FOLDER + "dense", subspaces=scan, **values))
            self._units += found[-1].num_rows
            if self._units > MOST_UNITS:
                _refuse(f"over {MOST_UNITS:,} dense units", level)
            units_so_far, cure = f"CLIQUE's first {self._units:,} dense units", _cure(level)
            require_memory(work, units_so_far, self._units * BYTES_FOR_A_UNIT, cure)
        g, rows, weight, *items = (column.to_numpy() for column in pa.concat_tables(found).columns)
        dims, cells = np.column_stack(items[:level]), np.column_stack(items[level:])
        order = np.lexsort((*items[::-1], g))
        return Units(g, dims, cells, rows, weight).take(order)


def _pairs_with_one_prefix(units: Units) -> float:
    prefixes = np.column_stack([units.g, units.dims[:, :-1], units.cells[:, :-1]])
    sizes = np.unique(prefixes, axis=0, return_counts=True)[1].astype(float)
    return float(sizes @ (sizes - 1)) / 2


def _cure(level: int) -> str:
    return (
        f"stop before them with max_dims {level - 1}, raise density, turn on prune, or name fewer "
        "columns"
    )


def _refuse(what: str, level: int) -> NoReturn:
    raise InputError(
        f"CLIQUE would have {what} in {level} dimensions. {_cure(level).capitalize()}."
    )
