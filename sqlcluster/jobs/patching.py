"""DBSCAN again on only the rows that a change can reach, with the result of a full run.

A change moves the count of rows within one block of it, so core points come and go only there. They
link to, and claim, rows within two blocks, and those may otherwise belong to a core point within
three. So the *dirty* rows are those within two blocks, and all rows of the clusters within three.
Every other row keeps its label, and every other cluster its rows.
"""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.base import Change
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.new_rows import placed_alike
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.recording import recorded
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.jobs.loading import SavedClustering
from sqlcluster.jobs.matching import match
from sqlcluster.jobs.stable import apply
from sqlcluster.jobs.stored import write
from sqlcluster.methods.density.dbscan import assignment_of
from sqlcluster.methods.density.on_cells import cluster_on_cells
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.results.cluster_table import cluster_column_names
from sqlcluster.results.clustering import Clustering

FOLDER = "jobs/patching/"


def patch_dbscan(work: Workspace, saved: SavedClustering, snapshot: Snapshot, name: str) -> None:
    definition, stored = saved._stored.definition, saved._stored
    shared = {"snapshot": snapshot, "old": stored.tables["points"]}

    def table(template: str, **values: Any) -> Relation:
        return work.table(FOLDER + template, **shared | values)

    work.stage("Finding what changed", 0.2)
    changed = table("changed")
    places = _places(work, snapshot, changed)
    ranges = take_profile(
        work, places, "TRUE", [*snapshot.axes, *snapshot.chart, *["t"] * bool(snapshot.roles.time)]
    ).ranges
    wide = {
        axis: (min(low, snapshot.ranges[axis][0]), max(high, snapshot.ranges[axis][1]))
        for axis, (low, high) in ranges.items()
    }
    joint = replace(snapshot, ranges=snapshot.ranges | (wide if places.rows else {}))
    shared["near"] = Neighbourhood(
        work.engine.dialect, joint, definition["call"]["eps"], definition["call"]["time_eps"]
    )

    within_two = table("spread", blocks=table("spread", blocks=table("blocks", rows=places)))
    affected = table("affected", blocks=table("spread", blocks=within_two), changed=changed)
    dirty = table("dirty", blocks=within_two, affected=affected, changed=changed)
    around = table(
        "around",
        blocks=table(
            "spread",
            blocks=table("blocks", rows=f"(SELECT * FROM {dirty} WHERE {snapshot.usable})"),
        ),
    )

    work.stage("Clustering those rows", 0.5)
    found = cluster_on_cells(work, _only(work, snapshot, around), **definition["call"])
    relabelled = table("relabelled", rows=found.rows, dirty=dirty)
    own = replace(
        assignment_of(found, definition["parameters"], definition["call"]),
        rows=relabelled.select,
        census=None,
    )
    fresh = Clustering(work, _only(work, snapshot, dirty), own)

    shifted = np.empty((0, 2), np.int64)
    if definition["is_stable"]:
        cells = work.fetch(FOLDER + "overlap", labelled=fresh._labelled, **shared)
        theirs = [
            cluster
            for (cluster,) in work.fetch("jobs/clusters", labels=affected.select, label="cluster")
        ]
        apply(fresh, match(cells, range(fresh.n_clusters), theirs, definition["next_number"]))
    else:
        earlier, ours = work.columns(
            FOLDER + "in_order", affected=affected, numbering=fresh._numbering, **shared
        )
        numbers = np.arange(len(ours))
        fresh._renumber(np.column_stack([ours, numbers])[ours >= 0], len(ours))
        shifted = np.column_stack([earlier, numbers])[(earlier >= 0) & (earlier != numbers)]
    moves = work.upload(
        "moves", pa.table({"earlier": shifted[:, 0].copy(), "cluster": shifted[:, 1].copy()})
    )
    gone = table("gone", dirty=dirty, changed=changed, moves=moves)
    work.stage("Saving", 0.8)
    _write(
        work,
        saved,
        snapshot,
        fresh,
        name,
        {"gone": gone, "moves": moves, "affected": affected, **shared},
    )


def _places(work: Workspace, snapshot: Snapshot, changed: Relation) -> Relation:
    """Where the changed rows were and are, on the axes."""
    roles = replace(snapshot.roles, weight=None)
    versions = work.view(FOLDER + "versions", changed=changed, roles=roles)
    grouped = work.view(
        "inputs/regrouped", points=versions, numbers=snapshot.groups, roles=roles, fitted=roles
    )
    return work.table(
        FOLDER + "placed", rows=placed_alike(work, snapshot, grouped), snapshot=snapshot
    )


def _only(work: Workspace, snapshot: Snapshot, rows: Relation) -> Snapshot:
    usable = take_profile(work, rows, snapshot.usable, ["rid"]).usable
    return replace(snapshot, table=rows, rows=rows.rows, skipped=rows.rows - usable)


def _write(
    work: Workspace,
    saved: SavedClustering,
    snapshot: Snapshot,
    fresh: Clustering,
    name: str,
    values: dict[str, Any],
) -> None:
    stored, labeller = saved._stored, fresh._labeller
    assert labeller is not None
    ids = [field.column.name for field in snapshot.roles.ids]
    number = cluster_column_names(snapshot, fresh._summary.assignment)["cluster"]

    def patch(table: str, column: str, rows: str, gone: str, keys: list[str]) -> partial[Change]:
        columns = work.engine.describe(f"SELECT * FROM {table}")
        added = work.table(
            FOLDER + "added",
            table=table,
            column=column,
            columns=columns,
            rows=rows,
            moves=values["moves"],
        )
        return partial(Change, select=added.select, gone=gone, keys=keys)

    positional = [f"id{i}" for i in range(len(ids))]
    named_ids = work.render(FOLDER + "named", rows=values["gone"], names=ids)
    tables: dict[str, Any] = {
        "": patch(stored.labels, saved._label_column, fresh.labels._select, named_ids, ids),
        "points": patch(
            stored.tables["points"],
            "cluster",
            labeller.tables()["points"],
            f"SELECT * FROM {values['gone']}",
            positional,
        ),
        "clusters": patch(
            stored.tables["clusters"],
            number,
            fresh.clusters._select,
            work.render(FOLDER + "gone_clusters", column=number, **values),
            [number],
        ),
    }
    tables |= {"groups": snapshot.groups.select} if snapshot.groups else {}
    tables |= {"changes": fresh.changes._select} if fresh.changes else {}

    [(core, clustered)] = work.fetch(
        FOLDER + "counts", added=tables["points"].keywords["select"], **values
    )
    counts = {
        "rows": snapshot.rows,
        "clusters": saved.n_clusters - values["affected"].rows + fresh.n_clusters,
        "clustered": clustered,
        "core": core,
        "border": clustered - core,
        "noise": snapshot.rows - snapshot.skipped - clustered,
        "skipped": snapshot.skipped,
    }
    changed = {
        "counts": counts,
        "next_number": fresh._next_number,
        "seconds": time.perf_counter() - work.started,
        "points": recorded(work, snapshot),
    }
    write(
        work,
        snapshot.points._origin,
        name,
        tables,
        stored.definition | changed,
        "update",
        replace=True,
        continues=stored.token,
    )
