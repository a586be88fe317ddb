"""Incremental DBSCAN (after Ester and others, VLDB 1998): a run on only what a change can reach.

A change moves the count of rows within eps of it, so core points come and go only there. They link
to, and claim, the *stirred* rows, within twice eps. A cluster is *affected* if it has a row within
eps of where a row has gone: only then can it fall apart. The *dirty* rows are the stirred ones, and
all rows of affected clusters. Any other cluster stays whole. If the run around the dirty rows meets
one of its core points, it is *carried* into that part, and may so merge.
"""

from __future__ import annotations

import sys
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.saving import Change
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.new_rows import placed_alike
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.dbscan.cells import Found
from sqlcluster.methods.dbscan.plans import assignment_of, cluster_densely, dbscan_in_sql, has_cells
from sqlcluster.neighbours.components import parts_of
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.builder import Result, numbered
from sqlcluster.results.cluster_table import describe_clusters
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.names import Names, names_table
from sqlcluster.store.gates import pass_gates
from sqlcluster.store.loading import SavedResult
from sqlcluster.store.matching import match
from sqlcluster.store.recording import recorded
from sqlcluster.store.stable import apply
from sqlcluster.store.writing import write

FOLDER = "methods/dbscan/incremental/"
# With more than this share of the rows to cluster again, a full run is quicker.
MOST_DIRTY = 0.5
# Ranges of ids with about this many rows are compared by a checksum before row by row.
ROWS_IN_A_RANGE = 1024
LARGEST = sys.float_info.max
# For each axis, the least and the greatest value.
Box = dict[str, tuple[float, float]]


def update(work: Workspace, saved: SavedResult, name: str) -> Clustering | None:
    """None if the saved result was mended in place."""
    points = saved.points_now()
    time = saved.snapshot.roles.time
    definition = saved.stored.definition
    snapshot = take_snapshot(points, work, time.column.shown if time else None)
    # Format 1 has no checksums, by which alone the saved rows can be trusted.
    is_sound = not saved.faults and "checks" in definition
    # Scales and imputed means follow from all rows, so that any new row moves every other.
    moves_all = points.missing == "impute" or any(scales for scales, _ in snapshot.steps)
    ours, theirs = ([f.column.type for f in s.roles.ids] for s in (snapshot, saved.snapshot))
    can_patch = is_sound and has_cells(work, snapshot) and ours == theirs and not moves_all
    if can_patch and Patch(work, saved, snapshot, name).make():
        return None
    found = cluster_densely(work, snapshot, **definition["call"])
    assignment = assignment_of(saved.method, found, definition["parameters"], definition["call"])
    return Clustering(work, snapshot, assignment)


def _joined(box: Box, other: Box) -> Box:
    return box | {x: (min(*ends, *box[x]), max(*ends, *box[x])) for x, ends in other.items()}


class Patch:
    def __init__(self, work: Workspace, saved: SavedResult, snapshot: Snapshot, name: str) -> None:
        self._work, self._saved, self._snapshot, self._name = work, saved, snapshot, name
        self._definition = saved.stored.definition
        self._has_rid = [field.work for field in snapshot.roles.ids] == ["rid"]
        # What the templates see. Each step adds its table.
        self._known: dict[str, Any] = {"snapshot": snapshot, "old": saved.stored.tables["points"]}
        self._known["ids"] = {f"id{i}": field for i, field in enumerate(snapshot.roles.ids)}
        self._known["fields"] = [*snapshot.roles.groups, *snapshot.roles.read]
        self._known |= {"old_clusters": saved.stored.tables["clusters"], "has_rid": self._has_rid}

    def _table(self, template: str, **values: Any) -> Relation:
        table = self._known[template] = self._work.table(FOLDER + template, **self._known | values)
        return table

    def _render(self, template: str, **values: Any) -> str:
        return self._work.render(FOLDER + template, **self._known | values)

    def _fetch(self, template: str, **values: Any) -> list[tuple[Any, ...]]:
        return self._work.fetch(FOLDER + template, **self._known | values)

    def _upload(self, name: str, **columns: Array) -> None:
        self._known[name] = self._work.upload(name, pa.table(columns))

    def _count_members(self, clusters: Relation) -> int:
        values = {"clusters": clusters, "names": self._saved.cluster_columns}
        return int(self._fetch("count_members", **values)[0][0]) if clusters.rows else 0

    def make(self) -> bool:
        """Returns whether the saved result is now up to date. If not, it is as it was."""
        self._work.stage("Finding what changed", 0.2)
        if not self._changed().rows:
            return True
        around = self._around()
        if around is None or around.rows > MOST_DIRTY * self._snapshot.rows:
            return False
        self._work.stage("Clustering those rows", 0.5)
        fresh = self._clustered(around)
        moves = self._numbered(fresh)
        self._upload("moves", earlier=moves[:, 0].copy(), cluster=moves[:, 1].copy())
        self._work.stage("Saving", 0.8)
        self._write(fresh)
        return True

    def _changed(self) -> Relation:
        snapshot = self._snapshot
        if not (self._has_rid and snapshot.rows and self._work.engine.dialect.sql.fingerprint([])):
            return self._table("changed", differing=None)
        low, high = snapshot.ranges["rid"]
        shift = min(int((high - low) * ROWS_IN_A_RANGE / snapshot.rows).bit_length(), 62)
        self._table("differing", shift=shift)
        [(first, last)] = self._fetch("differing_ends")
        return self._table("changed", shift=shift, low=first << shift, high=(last + 1 << shift) - 1)

    def _around(self) -> Relation | None:
        """The rows to cluster again. None if the affected clusters alone hold too many."""
        work, snapshot, call = self._work, self._snapshot, self._definition["call"]
        roles = replace(snapshot.roles, weight=None)
        versions = self._table("versions", roles=roles)
        grouped = work.view(
            "inputs/regrouped", points=versions, numbers=snapshot.groups, roles=roles, fitted=roles
        )
        places = self._table("placed", rows=placed_alike(work, snapshot, grouped))
        axes = [*snapshot.axes, *snapshot.chart, *["t"] * bool(roles.time)]
        profile = take_profile(work, places, "is_old", axes)
        # The blocks must also cover where deleted rows were.
        ranges = _joined(snapshot.ranges, profile.ranges) if places.rows else snapshot.ranges
        self._known["near"] = Neighbourhood(
            work.engine.dialect, replace(snapshot, ranges=ranges), call["eps"], call["time_eps"]
        )
        beside = self._widened(profile.ranges, 1)
        affected = self._table("affected", any_went=profile.usable > 0, box=beside)
        if self._count_members(affected) > MOST_DIRTY * snapshot.rows:
            return None
        self._table("stirred")
        dirty = self._stirred_box = self._widened(profile.ranges, 2)
        loose = self._table("loose", axes=axes) if affected.rows else None
        if loose and loose.rows:
            dirty = _joined(dirty, take_profile(work, loose, "TRUE", [*dirty]).ranges)
        self._around_box = self._widened(dirty, 2)
        return self._table("around", loose=loose, box=self._around_box)

    def _widened(self, box: Box, steps: int) -> Box:
        """With all that lies within so many times eps, and a little more for rounding."""
        margins = {axis: reach * steps * 1.01 for axis, reach in self._known["near"].reach.items()}
        return {
            axis: (max(box[axis][0] - margin, -LARGEST), min(box[axis][1] + margin, LARGEST))
            for axis, margin in margins.items()
        }

    def _clustered(self, around: Relation) -> Result:
        """The clusters that have a dirty row or are carried, each with all its rows."""
        work, snapshot = self._work, self._snapshot
        saved_columns = {"rid", "g", "w", *map(str, snapshot.roles.read)}
        found = dbscan_in_sql(work, snapshot.over(around), **self._definition["call"])
        saved_box = {x: ends for x, ends in self._around_box.items() if x in saved_columns}
        self._table("local", rows=found.rows, box=self._stirred_box, saved_box=saved_box)
        self._carry()
        self._table("relabelled")
        [(leaving, self._core_gain)] = self._fetch("tally")

        is_saved_whole = (
            self._has_rid and not snapshot.groups and set(snapshot.carried) <= saved_columns
        )
        rest = self._render("rest", is_saved_whole=is_saved_whole, any_leave=leaving > 0)
        self._known["rest"] = (work.name_query if is_saved_whole else work.store)("rest", rest)
        rows = self._render("with_rest")
        self._table("census", rows=rows)
        if snapshot.skipped:
            skipped = self._table("skipped")
            snapshot = replace(snapshot, table=skipped, rows=skipped.rows, skipped=skipped.rows)
        return numbered(work, snapshot, self._assignment(rows, self._render("parts")))

    def _assignment(self, rows: str, census: str | None = None) -> Assignment:
        shown, call = self._definition["parameters"], self._definition["call"]
        return assignment_of(self._saved.method, Found(rows, census, 0), shown, call)

    def _carry(self) -> None:
        """Parts and clusters that share core points are one `whole`, named by one of the parts."""
        anchors = np.array(self._fetch("anchors"), np.int64).reshape(-1, 2)
        (parts, left), (clusters, right) = (np.unique(a, return_inverse=True) for a in anchors.T)
        joined = parts_of(len(parts) + len(clusters), left, len(parts) + right)
        names = np.zeros(len(joined), np.int64)
        names[joined[: len(parts)]] = parts
        self._upload("wholes", part=parts, whole=names[joined[: len(parts)]])
        self._upload("carried", cluster=clusters, whole=names[joined[len(parts) :]])
        self._table("replaced")

    def _numbered(self, fresh: Result) -> Array:
        """Renumbers `fresh`.

        Returns the other clusters whose number moves: from which, to which.
        """
        if self._definition["is_stable"]:
            cells = self._fetch("overlap", numbering=fresh.numbering)
            theirs = self._work.fetch(
                "store/clusters", labels=self._known["replaced"].select, label="cluster"
            )
            first, known = self._definition["next_number"], (c for (c,) in theirs)
            apply(fresh, match(cells, range(fresh.state.clusters), known, first))
            return np.empty((0, 2), np.int64)
        earlier, ours = (
            np.array(self._fetch("in_order", numbering=fresh.numbering), np.int64).reshape(-1, 2).T
        )
        numbers = np.arange(len(ours))
        fresh.renumber(np.column_stack([ours, numbers])[ours >= 0], len(ours))
        moves: Array = np.column_stack([earlier, numbers])[(earlier >= 0) & (earlier != numbers)]
        return moves

    def _change(
        self, table: str, column: str, rows: str, gone: str, keys: list[str]
    ) -> partial[Change]:
        engine = self._work.engine
        names = (own.name for own in engine.describe(f"SELECT * FROM {table}"))
        columns = {name: f"t.{engine.dialect.quote(name)}" for name in names}
        columns[column] = "CAST(m.cluster AS INTEGER)"
        added = self._table("added", table=table, column=column, columns=columns, rows=rows)
        return partial(Change, select=added.select, gone=gone, keys=keys)

    def _write(self, fresh: Result) -> None:
        work, snapshot, stored = self._work, self._snapshot, self._saved.stored
        counts = self._counts(fresh)
        pass_gates(self._definition["gates"], self._name, counts, lambda: self._overlap(fresh))

        # Clusters are described from all their rows, but only rows that differ are written.
        sources = fresh.labelled, fresh.numbering, fresh.assignment
        clusters = describe_clusters(work, snapshot, *sources, is_at_hand=True)[0].select
        restated = self._table("restated", numbering=fresh.numbering)
        fresh.label_rows(fresh.numbering, self._assignment(restated.select))
        labeller, gone = fresh.labeller, self._table("gone")
        assert labeller is not None
        ids = [field.column.name for field in snapshot.roles.ids]
        number = fresh.cluster_columns["cluster"]
        named = dict(zip(ids, self._known["ids"], strict=True))
        gone_ids = work.render(FOLDER + "named", rows=gone, columns=named)
        gone_clusters = work.render(FOLDER + "gone_clusters", column=number, **self._known)
        tables: dict[str, Any] = {
            "": self._change(
                stored.labels, self._saved.label_column, fresh.labels.select, gone_ids, ids
            ),
            "points": self._change(
                stored.tables["points"],
                "cluster",
                labeller.tables()["points"],
                gone.select,
                list(named.values()),
            ),
            "clusters": self._change(
                stored.tables["clusters"], number, clusters, gone_clusters, [number]
            ),
            **({"groups": snapshot.groups.select} if snapshot.groups else {}),
            **({"changes": fresh.changes.select} if fresh.changes else {}),
        }
        names = self._names_left(fresh)
        tables |= names_table(work, names)
        definition = self._definition | {
            "names": sorted(names.items()),
            "counts": counts,
            "changes": fresh.state.changes,
            "next_number": fresh.state.next_number,
            "seconds": time.perf_counter() - work.started,
            "points": recorded(work, snapshot),
        }
        origin, token = snapshot.points.origin, stored.token
        write(work, origin, self._name, tables, definition, "update", replace=True, continues=token)

    def _names_left(self, fresh: Result) -> Names:
        """A result with names keeps its numbers."""
        work, names = self._work, self._saved.state.names
        if not names:
            return names
        values = {"labels": self._known["replaced"].select, "label": "cluster"}
        replaced = work.fetch("store/clusters", **values)
        kept = {number for _, number in work.fetch("results/numbers", numbering=fresh.numbering)}
        gone = {number for (number,) in replaced} - kept
        return {number: name for number, name in names.items() if number not in gone}

    def _counts(self, fresh: Result) -> dict[str, int]:
        snapshot, before = self._snapshot, self._definition["counts"]
        core = before["core"] + int(self._core_gain)
        lost = self._count_members(self._known["replaced"])
        clustered = before["clustered"] - lost + fresh.state.clustered
        return {
            "rows": snapshot.rows,
            "clusters": before["clusters"] - self._known["replaced"].rows + fresh.state.clusters,
            "clustered": clustered,
            "core": core,
            "border": clustered - core,
            "noise": snapshot.rows - snapshot.skipped - clustered,
            "skipped": snapshot.skipped,
        }

    def _overlap(self, fresh: Result) -> list[tuple[int, int, int]]:
        """Of all rows. Untouched ones keep their cluster, whatever its number."""
        cells: Counter[tuple[int, int]] = Counter()
        for new, old, rows in self._fetch("overlap", numbering=fresh.numbering):
            cells[new, old] += rows
        for old, rows in self._fetch("untouched"):
            cells[old if old < 0 else fresh.state.next_number + old, old] += rows
        return [(new, old, rows) for (new, old), rows in cells.items()]
