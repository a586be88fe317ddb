"""Rows go to their nearest medoid in SQL, which is also how a set of medoids is scored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.partition.labellers import ByMedoids
from sqlcluster.methods.partition.result import Partition, partition
from sqlcluster.neighbours.positions import Array

FOLDER = "methods/partition/medoids/"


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


class MedoidClustering(Partition):
    """A `Partition` whose centres are rows."""

    _own_tables = ("medoids", "history")

    def __init__(
        self,
        work: Workspace,
        snapshot: Snapshot,
        method: str,
        values: dict[str, float],
        rids: Sequence[Array],
        history: Array,
    ) -> None:
        work.stage("Labelling rows", 0.9)
        self._medoids = medoids = medoid_rows(work, snapshot, rids)

        ids = snapshot.roles.ids
        self._ids = {
            "medoid" if len(ids) == 1 else f"medoid_{i}": f for i, f in enumerate(ids, start=1)
        }
        named = ", ".join(f"{field} AS {name}" for name, field in self._ids.items())
        labels = work.table(FOLDER + "nearest", snapshot=snapshot, medoids=medoids, own=True)
        assignment = replace(
            partition(work, snapshot, method, labels, ["distance"]),
            parameters={name: f"{value:,}" for name, value in values.items()},
            values=values,
            centres=(medoids.select, tuple(map(str, snapshot.roles.values))),
            details=(medoids.only("part", named), tuple(self._ids)),
            labeller=ByMedoids(medoids.only("g", "part", *snapshot.measured)),
        )
        super().__init__(work, snapshot, assignment, history)

    @cached_property
    def medoids(self) -> Table:
        """A row for each cluster, with the id of its medoid under the source's names."""
        groups = [field.column for field in self._snapshot.roles.groups]
        ids = {f.work: f.column.name for f in self._ids.values() if f.column not in groups}
        return self._own_table(
            "medoids",
            lambda: self._medoids.select,
            {"cluster": "cluster", **ids},
            ["cluster"],
        )
