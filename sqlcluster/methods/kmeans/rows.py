"""Where a model's sums come from: a compiled pass over blocks of rows, or a SQL aggregate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import in_threads
from sqlcluster.compute.placement import PASSES, fits, in_driver, require_memory
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.interrupts import aside
from sqlcluster.methods.kmeans.space import FOLDER, SQUARED, Space
from sqlcluster.results.labeller import Labeller, State

VALUES_IN_A_BATCH = 1 << 21
# Up to this many rows are fetched in the order of their ids, so that even rounding repeats.
FEW_ROWS = 100_000
# The least arithmetic that repays a thread.
WORK_FOR_A_THREAD = 3_000_000


class Block(NamedTuple):
    """Rows in the order of their groups. `values` has a row for each *column*."""

    values: Array
    w: Array
    g: Array
    rid: Array


@dataclass(frozen=True)
class Model(Labeller):
    """Its parameters are an array by group and cluster. A group has the first `k_of[g]`."""

    space: Space
    params: Array
    k_of: Array

    @property
    def width(self) -> int:
        """How many sums it needs of each cluster."""
        return 2 + self.space.width

    @abstractmethod
    def add_up(self, block: Block, start: int, stop: int, sums: Array) -> None: ...

    @abstractmethod
    def sums_query(self, work: Workspace, snapshot: Snapshot) -> str:
        """Of `g`, the cluster `j`, and the sums."""

    @abstractmethod
    def assigned(self, rows: Held, metric: Metric) -> Sequence[Array]:
        """Each row's cluster, and then its `columns`."""

    def uploaded_labels(
        self, work: Workspace, rid: Array, g: Array, label: Array, *own: Array
    ) -> Relation:
        part = g * self.params.shape[1] + label.astype(np.int64, copy=False)
        columns = dict(zip(self.columns, own, strict=True))
        return work.upload("labels", pa.table({"rid": rid, "part": part, **columns}))

    def state(self) -> State:
        return {**self.space.state(), "k": self.k_of.tolist(), "parameters": self.params.tolist()}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> Model:
        own = {field.name: state[field.name] for field in fields(cls)[len(fields(Model)) :]}
        params, k_of = np.array(state["parameters"], float), np.array(state["k"])
        return cls(Space.restored(state), params, k_of, **own)


class Rows(ABC):
    @abstractmethod
    def sums(self, model: Model) -> Array: ...


@dataclass
class InSql(Rows):
    work: Workspace
    snapshot: Snapshot

    def sums(self, model: Model) -> Array:
        sums = np.zeros((*model.params.shape[:2], model.width))
        with self.work.scratch():
            for batch in self.work.batches("sums", model.sums_query(self.work, self.snapshot)):
                g, j, *columns = (column.to_numpy() for column in batch.columns)
                if model.space.form == "vector":
                    weight, cost, place, offset = columns
                    sums[g, j, 0], sums[g, j, 1], sums[g, j, 2 + place] = weight, cost, offset
                else:
                    sums[g, j] = np.column_stack(columns)
        return sums


class InBlocks(Rows):
    threads: int | None = None

    @abstractmethod
    def blocks(self) -> Iterable[Block]: ...

    def sums(self, model: Model) -> Array:
        shape = (*model.params.shape[:2], model.width)

        def add(block: Block, start: int, stop: int) -> Array:
            sums = np.zeros(shape)
            model.add_up(block, start, stop, sums)
            return sums

        total, least = np.zeros(shape), WORK_FOR_A_THREAD // (shape[1] * shape[2]) + 1
        for block in self.blocks():
            total += sum(in_threads(partial(add, block), len(block.w), self.threads, least))
        return total


@dataclass
class Held(InBlocks):
    block: Block
    threads: int | None = None

    def blocks(self) -> Iterable[Block]:
        return [self.block]

    @cached_property
    def sorted_by_column(self) -> Array:
        values = self.block.values
        if values.size <= VALUES_IN_A_BATCH:
            return np.argsort(values, axis=1).astype(np.int32)
        return np.array([aside(np.argsort, column).astype(np.int32) for column in values])


@dataclass
class Streamed(InBlocks):
    """Read again for each pass, so that memory does not grow with the rows."""

    work: Workspace
    snapshot: Snapshot
    space: Space
    threads: int | None = None

    def blocks(self) -> Iterator[Block]:
        for batch in _batches(self.work, self.snapshot, self.space, False, ""):
            block = _empty_block(self.space, batch.num_rows)
            _fill(block, 0, batch, self.space)
            if self.snapshot.groups:
                block = taken(block, np.argsort(block.g, kind="stable"))
            yield block


def taken(block: Block, rows: Array) -> Block:
    return Block(*(np.ascontiguousarray(column[..., rows]) for column in block))


def rows_of(work: Workspace, snapshot: Snapshot, space: Space) -> Rows:
    count, engine = snapshot.rows - snapshot.skipped, work.engine
    # Medians and commonest values need all rows at once, each column sorted.
    can_stream = bool((space.kinds == SQUARED).all())
    needed = count * (60 + len(space.columns) * (8 if can_stream else 20))
    if not in_driver(work, PASSES, count, 0 if can_stream else needed):
        return InSql(work, snapshot)
    if can_stream and not fits(work, needed):
        return Streamed(work, snapshot, space, engine.settings.threads)
    require_memory(work, "The driver", needed, "set execution to sql")
    return held(work, snapshot, space, ordered=count <= FEW_ROWS or snapshot.groups is not None)


def held(
    work: Workspace, snapshot: Snapshot, space: Space, *, ordered: bool = True, weight: str = ""
) -> Held:
    """`weight` names a column to take as it is, in place of the snapshot's."""
    block, done = _empty_block(space, snapshot.rows - snapshot.skipped), 0
    for batch in _batches(work, snapshot, space, ordered, weight):
        _fill(block, done, batch, space)
        done += batch.num_rows
    return Held(block, work.engine.settings.threads)


def _batches(
    work: Workspace, snapshot: Snapshot, space: Space, ordered: bool, weight: str
) -> Iterator[pa.RecordBatch]:
    values = {"snapshot": snapshot, "space": space, "ordered": ordered, "weight": weight}
    select = work.render(FOLDER + "rows", **values)
    return work.points("rows", select, VALUES_IN_A_BATCH // len(space.columns) + 1)


def _empty_block(space: Space, count: int) -> Block:
    values = np.empty((len(space.columns), count))
    return Block(values, np.ones(count), np.zeros(count, np.int64), np.empty(count, np.int64))


def _fill(block: Block, start: int, batch: pa.RecordBatch, space: Space) -> None:
    rows = slice(start, start + batch.num_rows)
    for place, column in enumerate(space.columns):
        block.values[place, rows] = space.coded(column, batch[column])
    for name in {"rid", "g", "w"}.intersection(batch.schema.names):
        getattr(block, name)[rows] = batch[name].to_numpy()
