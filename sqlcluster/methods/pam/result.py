"""Rows go to their nearest medoid in SQL, which is also how a set of medoids is scored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.result import Partition, partition
from sqlcluster.results.labeller import Labeller, State
from sqlcluster.results.method import Method

FOLDER = "methods/pam/"


def medoid_rows(work: Workspace, snapshot: Snapshot, rids: Sequence[Array]) -> Relation:
    """The snapshot's rows with these rids, each with a `part` that sorts as they do."""
    ordered = np.sort(np.concatenate([np.empty(0, np.int64), *rids]))
    chosen = work.upload("chosen", pa.table({"rid": ordered, "part": np.arange(len(ordered))}))
    return work.table(FOLDER + "medoids", snapshot=snapshot, chosen=chosen)


def costs_of(work: Workspace, snapshot: Snapshot, medoids: Relation) -> Array:
    """By group, over the whole table."""
    g, cost, complete = work.columns(FOLDER + "costs", snapshot=snapshot, medoids=medoids)
    if complete.sum() < snapshot.rows - snapshot.skipped:
        raise InputError(
            "Some rows have no given distance to any medoid. Add them, or use hdbscan."
        )
    costs = np.full(max(snapshot.group_count, 1), np.nan)
    costs[g] = cost
    return costs


@dataclass(frozen=True)
class ByMedoids(Labeller):
    kind = "medoids"

    # A query of `g`, `part` and the measured columns.
    medoids: str

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return work.render(
            FOLDER + "nearest", snapshot=rows, medoids=f"({self.medoids})", own=False
        )

    def state(self) -> State:
        return {}

    def tables(self) -> dict[str, str]:
        return {"centres": self.medoids}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByMedoids:
        return cls(f"SELECT * FROM {tables['centres']}")


class MedoidFit(NamedTuple):
    """The search's parameters, each group's medoids, and the costs on the way to them."""

    values: dict[str, float]
    rids: Sequence[Array]
    history: Array


class MedoidClustering(Partition):
    """A `Partition` whose centres are rows."""

    def __init__(
        self, work: Workspace, snapshot: Snapshot, method: Method, search: MedoidFit
    ) -> None:
        work.stage("Labelling rows", 0.9)
        self._medoids = medoids = medoid_rows(work, snapshot, search.rids)
        ids = snapshot.roles.ids
        self._ids = {f"medoid_{i}" if ids[1:] else "medoid": f for i, f in enumerate(ids, 1)}
        labeller = ByMedoids(medoids.only("g", "part", *snapshot.measured))
        named = ", ".join(f"{field} AS {name}" for name, field in self._ids.items())
        labels = work.table(FOLDER + "nearest", snapshot=snapshot, medoids=medoids, own=True)
        assignment = replace(
            partition(work, snapshot, method, labels, labeller),
            parameters={name: f"{value:,}" for name, value in search.values.items()},
            values=search.values,
            centres=(medoids.select, tuple(map(str, snapshot.roles.values))),
            details=(medoids.only("part", named), tuple(self._ids)),
        )
        super().__init__(work, snapshot, assignment, search.history)

    @own_table
    def medoids(self) -> Table:
        """A row for each cluster, with the id of its medoid under the source's names."""
        groups = [field.column for field in self._state.snapshot.roles.groups]
        ids = {f.work: f.column.name for f in self._ids.values() if f.column not in groups}
        return self._state.own_table(
            "medoids", lambda: self._medoids.select, {"cluster": "cluster", **ids}, ["cluster"]
        )
