"""Clusters as connected dense units, and their covers by maximal regions."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sqlcluster.methods.clique.dense_units import Subspace, Units
from sqlcluster.neighbours.components import parts_of

Unit = tuple[int, ...]
# The intervals that it spans in each dimension.
Region = tuple[range, ...]


@dataclass(frozen=True)
class SubspaceCluster:
    g: int
    dims: Subspace
    # Each unit's weight, in the order of their cells.
    units: dict[Unit, float]
    rows: int
    cover: list[Region]

    @property
    def weight(self) -> float:
        return sum(self.units.values())


def clusters_of(units: Units) -> Iterator[SubspaceCluster]:
    """Units are connected by a common face."""
    subspace, links = units.subspace, []
    for axis in range(units.level):
        line = np.column_stack([subspace, np.delete(units.cells, axis, axis=1)])
        order = np.lexsort((units.cells[:, axis], *line.T))
        touch = ~np.diff(line[order], axis=0).any(axis=1) & (np.diff(units.cells[order, axis]) == 1)
        links.append(np.stack([order[:-1][touch], order[1:][touch]]))
    part = parts_of(len(subspace), *np.hstack(links))
    order = np.argsort(part, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(part[order])) + 1):
        cells = [tuple(unit) for unit in units.cells[own].tolist()]
        yield SubspaceCluster(
            g=int(units.g[own[0]]),
            dims=tuple(units.dims[own[0]].tolist()),
            units=dict(zip(cells, units.weight[own].tolist(), strict=True)),
            rows=int(units.rows[own].sum()),
            cover=cover_of(cells),
        )


def without_projections(clusters: Sequence[SubspaceCluster]) -> list[SubspaceCluster]:
    # A cluster is connected, so any one of its units shows where all of it falls.
    shadows = {
        (c.g, c.dims[:axis] + c.dims[axis + 1 :], unit[:axis] + unit[axis + 1 :])
        for c in clusters
        for unit in [min(c.units)]
        for axis in range(len(unit))
    }
    return [c for c in clusters if not any((c.g, c.dims, unit) in shadows for unit in c.units)]


def cover_of(units: Sequence[Unit]) -> list[Region]:
    """Grow a region from each unit that has none, then drop those that others make needless."""
    dense, covering = set(units), Counter[Unit]()
    regions = []
    for unit in units:
        if not covering[unit]:
            regions.append(_grown(unit, dense))
            covering.update(itertools.product(*regions[-1]))
    needless = set()
    for region in sorted(regions, key=lambda region: math.prod(map(len, region))):
        if all(covering[unit] > 1 for unit in itertools.product(*region)):
            covering.subtract(itertools.product(*region))
            needless.add(region)
    return [region for region in regions if region not in needless]


def _grown(unit: Unit, dense: set[Unit]) -> Region:
    region = [range(cell, cell + 1) for cell in unit]

    def is_dense(axis: int, cell: int) -> bool:
        return dense.issuperset(itertools.product(*region[:axis], [cell], *region[axis + 1 :]))

    for axis, cell in enumerate(unit):
        start, stop = cell, cell + 1
        while is_dense(axis, start - 1):
            start -= 1
        while is_dense(axis, stop):
            stop += 1
        region[axis] = range(start, stop)
    return tuple(region)
