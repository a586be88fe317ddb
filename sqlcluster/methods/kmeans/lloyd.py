"""Lloyd's step (Lloyd 1957), and its model, in which each row belongs to its nearest centre."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import brief, in_threads, twin_of
from sqlcluster.compute.sums import in_order, squared
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.means import MOST_IN_A_JOIN
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.elkan import LongSums
from sqlcluster.methods.kmeans.hamerly import HamerlyBounds, RunningSums
from sqlcluster.methods.kmeans.long_rows import LongRows, are_long_in_driver, fetch_long
from sqlcluster.methods.kmeans.many_centres import labelled_by_tree, repays_a_tree
from sqlcluster.methods.kmeans.passes import (
    Centres,
    add_labelled,
    add_nearest,
    find_middles,
    label_rows,
)
from sqlcluster.methods.kmeans.relocation import Move, moved_by, on_sphere
from sqlcluster.methods.kmeans.rows import Block, Held, InBlocks, InSql, Model, Rows
from sqlcluster.methods.kmeans.space import FOLDER, MATCHING, SQUARED, Space
from sqlcluster.neighbours.vectors import as_lists, has_vectors
from sqlcluster.results.labeller import State

# Up to this many numbers stand in the SQL itself, which spares a join.
MOST_LITERALS = 2000


def alive(params: Array, k_of: Array) -> Array:
    """By group and cluster, whether the group has it."""
    exists: Array = np.arange(params.shape[1]) < k_of[:, None]
    return exists


def as_distance(metric: Metric, cost: Array) -> Array:
    """As sql/methods/kmeans/costs.sql has it."""
    if metric.name == "haversine":
        across = 2 * metric.sphere
        arcs: Array = across * np.arcsin(np.minimum(np.sqrt(cost) / across, 1))
        return arcs
    return cost / 2 if metric.is_angular else np.sqrt(cost) if _is_squared(metric) else cost


def _is_squared(metric: Metric) -> bool:
    return metric.exponent == 2 or metric.name == "euclidean"


class Nearest(Model):
    kind = "centres"

    @property
    def arrays(self) -> Centres:
        return Centres(self.space.kinds, self.space.factors, self.params, self.k_of)

    def add_up(self, block: Block, start: int, stop: int, sums: Array) -> None:
        if not repays_a_tree(self.arrays):
            add_nearest(block, start, stop, self.arrays, sums)
            return
        own = Block(*(column[..., start:stop] for column in block))
        add_labelled(own, self.arrays, *self.labelled(own, 1), sums)

    def labelled(self, block: Block, threads: int | None) -> tuple[Array, Array]:
        """Each row's centre, and its cost."""
        if repays_a_tree(self.arrays):
            return labelled_by_tree(block, self.arrays, threads)
        label, cost = np.empty(len(block.w), np.int64), np.empty(len(block.w))

        def task(start: int, stop: int) -> None:
            label_rows(block, start, stop, self.arrays, label, cost)

        in_threads(task, len(cost), threads, 50_000)
        return label, cost

    def assigned(self, rows: Held, metric: Metric) -> Sequence[Array]:
        label, cost = self.labelled(rows.block, rows.threads)
        return label, as_distance(metric, cost)

    def assigned_long(self, rows: LongRows, metric: Metric) -> Sequence[Array]:
        label, cost = rows.labelled(self.params, self.k_of)
        return label, as_distance(metric, cost)

    def labels_in_driver(self, work: Workspace, rows: LongRows, metric: Metric) -> Relation:
        vectors, found = rows.vectors, self.assigned_long(rows, metric)
        kept = self.k_of[vectors.g] > 0
        return self.uploaded_labels(
            work, vectors.rid[kept], vectors.g[kept], *(a[kept] for a in found)
        )

    def uploaded(self, work: Workspace) -> Relation:
        """`g`, `j`, `part`, the centre under the columns' names, and their factors."""
        g, j = np.nonzero(alive(self.params, self.k_of))
        columns = {"g": g, "j": j, "part": g * self.params.shape[1] + j}
        if self.space.form == "vector":
            columns[self.space.columns[0]] = as_lists(self.params[g, j])
        for term in self.space.terms:
            columns[term.name] = self.space.decoded(term.name, self.params[g, j, term.place])
            if term.has_factor:
                columns[f"factor_{term.name}"] = self.space.factors[g, term.place]
        return work.upload("centres", pa.table(columns))

    def query(self, work: Workspace, snapshot: Snapshot) -> str:
        """Of the usable rows: `rid`, `g`, `w`, the columns, their centre `j`, and its `cost`."""
        space = self.space
        values: dict[str, object] = {"snapshot": snapshot, "space": space}
        is_plain = space.terms and (space.kinds != MATCHING).all() and (space.factors == 1).all()
        if len(self.k_of) == 1 and is_plain and self.k_of[0] and self.params.size <= MOST_LITERALS:
            centres = self.params[0, : self.k_of[0]].tolist()
            by_column = dict(zip(space.columns, zip(*centres, strict=True), strict=True))
            values["means"] = {column: by_column[column] for column in space.means}
            values |= {"centres": centres, "numbers": range(len(centres))}
            return work.render(FOLDER + "nearest_of_few", **values)
        return work.render(FOLDER + "nearest", centres=self.uploaded(work), **values)

    def sums_query(self, work: Workspace, snapshot: Snapshot) -> str:
        return work.render(FOLDER + "sums", nearest=self.query(work, snapshot), space=self.space)

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        is_wide = self.space.width > MOST_IN_A_JOIN and has_vectors(rows)
        space = replace(self.space, is_long=is_wide or self.space.form != "columns")
        if are_long_in_driver(work, rows, space):
            long_rows = fetch_long(work, rows, space)
            return self.labels_in_driver(work, long_rows, rows.metric).select
        return self.labels_query(work, rows)

    def labels_query(self, work: Workspace, rows: Snapshot) -> str:
        nearest, k = self.query(work, rows), self.params.shape[1]
        return work.render(FOLDER + "labels", nearest=nearest, k=k, metric=rows.metric)

    def state(self) -> State:
        return {**super().state(), "fuzziness": None}


@dataclass(frozen=True)
class LloydStep:
    """Assign each row, then move each centre to the middle of its rows."""

    rows: Rows | LongRows
    space: Space
    # By group, the mean variance of the columns: the unit of tol.
    variance: Array

    @cached_property
    def _bounds(self) -> RunningSums | None:
        rows, space = self.rows, self.space
        if isinstance(rows, LongRows):
            return LongSums(rows)
        return HamerlyBounds(rows, space) if space.is_plain and isinstance(rows, Held) else None

    def __call__(self, centres: Array, k_of: Array) -> Move:
        model = Nearest(self.space, centres, k_of)
        if isinstance(self.rows, LongRows) or (self._bounds and not repays_a_tree(model.arrays)):
            assert self._bounds
            sums = self._bounds.sums(centres, k_of)
        else:
            sums = self.rows.sums(model)
        weight, moved = sums[..., 0], to_means(self.space, centres, sums)
        if not self.space.has_only_means:
            self._to_middles(model, weight, moved)
        empty = alive(centres, k_of) & (weight == 0)
        mending = empty.any(axis=1)
        if mending.any():
            farthest = self._farthest(Nearest(self.space, centres, k_of * mending))
            moved[mending, empty[mending].argmax(axis=1)] = farthest[mending]
        shift = shift_of(self.space, centres, moved, self.variance)
        return Move(sums[..., 1].sum(axis=1), moved, shift, mending)

    def _to_middles(self, model: Nearest, weight: Array, moved: Array) -> None:
        rows, space = self.rows, self.space
        if isinstance(rows, Held):
            label, order = model.labelled(rows.block, rows.threads)[0], rows.sorted_by_column
            find_middles(rows.block, order, label, space.kinds, weight.copy(), moved)
            return
        assert isinstance(rows, InSql)
        with rows.work.scratch():
            nearest = rows.work.store("nearest", model.query(rows.work, rows.snapshot))
            found = rows.work.arrow(FOLDER + "middles", nearest=nearest, space=space)
        for place in np.flatnonzero(space.kinds != SQUARED).tolist():
            own, column = found.filter(found["place"].to_numpy() == place), space.columns[place]
            values = own["as_text" if column in space.texts else "as_number"]
            moved[own["g"].to_numpy(), own["j"].to_numpy(), place] = space.coded(column, values)

    def _farthest(self, model: Nearest) -> Array:
        """For each group, the row that costs most, and of those the first."""
        rows, places = self.rows, np.zeros_like(model.params[:, 0])
        if isinstance(rows, LongRows):
            return rows.farthest(model.params, model.k_of)
        if isinstance(rows, InSql):
            with rows.work.scratch():
                nearest = model.query(rows.work, rows.snapshot)
                found = rows.work.arrow(FOLDER + "farthest", nearest=nearest, space=self.space)
            places[found["g"].to_numpy()] = self.space.rows_in(found)
            return places
        assert isinstance(rows, InBlocks)
        best: dict[int, tuple[float, int]] = {}
        for block in rows.blocks():
            cost = model.labelled(block, rows.threads)[1]
            most = np.zeros(len(places))
            np.maximum.at(most, block.g, cost)
            tops = np.flatnonzero((cost == most[block.g]) & (model.k_of[block.g] > 0))
            tops = tops[np.argsort(block.rid[tops])]
            for i in tops[np.unique(block.g[tops], return_index=True)[1]]:
                g, key = block.g[i], (cost[i], -block.rid[i])
                if key > best.get(g, (-1.0, 0)):
                    best[g], places[g] = key, block.values[:, i]
        return places


def to_means(space: Space, centres: Array, sums: Array) -> Array:
    """`sums` has each cluster's weight, cost and offsets."""
    if space.has_only_means and not space.sphere:
        return _plain_means(np.ascontiguousarray(centres), np.asarray(sums, float, "C"))
    steps, spread = _steps_and_spread(sums)
    steps, spread = on_sphere(centres, steps, space.sphere), np.maximum(spread, space.sphere * 1e-2)
    moved, means = centres.copy(), space.kinds == SQUARED
    moved[..., means] = moved_by(centres[..., means], steps[..., means], spread)
    return moved


def _steps_and_spread(sums: Array) -> tuple[Array, Array]:
    weight = np.maximum(sums[..., :1], 1e-300)
    steps = sums[..., 2:] / weight
    return steps, np.sqrt(np.maximum(sums[..., 1:2] / weight - in_order(steps**2)[..., None], 0))


@brief
def _plain_means(centres: Array, sums: Array) -> Array:
    """In NumPy this takes as long as a pass over thousands of rows."""
    moved = centres.copy()
    for g in range(len(sums)):
        for j in range(sums.shape[1]):
            weight, square = max(sums[g, j, 0], 1e-300), 0.0
            for axis in range(centres.shape[2]):
                square += squared(sums[g, j, 2 + axis] / weight)
            spread = math.sqrt(max(sums[g, j, 1] / weight - square, 0.0))
            grain = math.ldexp(1.0, math.frexp(max(spread, 1e-140) * 1.37)[1] - 40)
            for axis in range(centres.shape[2]):
                old = centres[g, j, axis]
                new = np.rint((old + sums[g, j, 2 + axis] / weight) / grain) * grain
                if abs(new - old) > max(grain, np.spacing(abs(old))):
                    moved[g, j, axis] = new
    return moved


@twin_of(_plain_means)
def _plain_means_in_numpy(centres: Array, sums: Array) -> Array:
    return moved_by(centres, *_steps_and_spread(sums))


def shift_of(space: Space, centres: Array, moved: Array, variance: Array) -> Array:
    if space.has_only_means:
        shift: Array = ((moved - centres) ** 2).sum(axis=(1, 2)) / variance
        return shift
    matching = space.kinds == MATCHING
    squares = ((moved[..., ~matching] - centres[..., ~matching]) ** 2).sum(axis=(1, 2))
    return np.where((moved != centres)[..., matching].any(axis=(1, 2)), np.inf, squares / variance)
