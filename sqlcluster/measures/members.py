"""The rows that internal measures take, each with the number `c` of its cluster."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.metrics.general import Prototype
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.measures.noise import Noise
from sqlcluster.results.aligning import Labelled, aligned
from sqlcluster.results.builder import Result

FOLDER = "measures/members/"


@dataclass(frozen=True)
class Members:
    """`c` counts from 0, by group and then by a cluster's first row."""

    # Its table has all rows, with `label`, and `c` where they are measured.
    snapshot: Snapshot
    # `c`, `g`, `label`, `size`.
    clusters: Relation
    # By cluster.
    g: Array
    size: Array
    weight: Array
    is_noise: Array
    # By group.
    keys: list[tuple[Any, ...]]
    tallies: list[dict[str, int]]
    # The weight of the noise that was left out.
    left_out: Array

    @property
    def rows(self) -> str:
        return f"SELECT * FROM {self.snapshot.table} WHERE c IS NOT NULL"


def members_of_result(work: Workspace, found: Result, noise: Noise) -> Members:
    snapshot = found.snapshot
    if isinstance(snapshot.metric, Prototype):
        # Such a cost is measured to centres only. These are the nearest distances between rows.
        points = aligned(work, snapshot.points.session, [found], [None], noise.label)
        name = "hamming" if snapshot.metric.name == "matching" else "gower"
        metric = make_metric(work.engine.dialect, name, None)
        measured = replace(points.points, metric=metric, scale=None)
        return members_of_column(work, replace(points, points=measured), noise)
    rows = work.render(FOLDER + "of_result", labelled=found.labelled, snapshot=snapshot)
    return _numbered(work, snapshot, rows, noise)


def members_of_column(work: Workspace, labelled: Labelled, noise: Noise) -> Members:
    snapshot = take_snapshot(labelled.points, work, attributes=labelled.labels, as_labels=True)
    column = snapshot.roles.attributes[0]
    values = {"carried": [name for name in snapshot.carried if name != column.work], "noise": noise}
    rows = work.render(FOLDER + "of_column", snapshot=snapshot, field=column, **values)
    return _numbered(work, snapshot, rows, noise)


def _numbered(work: Workspace, snapshot: Snapshot, rows: str, noise: Noise) -> Members:
    """`rows` has the snapshot's carried columns, `label`, and whether that `is_noise`."""
    labelled, apart = work.store("labelled", rows), noise.policy == "singletons"
    values = {"labelled": labelled, "snapshot": snapshot, "apart": apart}
    select = work.render(FOLDER + "clusters", **values, has_noise=noise.policy != "exclude")
    clusters = work.numbered("clusters", select, "c", ["g", "first_rid"])
    table = work.view(FOLDER + "members", **values, clusters=clusters)
    g, size, weight, is_noise = work.columns(FOLDER + "sizes", clusters=clusters)

    is_noise = is_noise.astype(bool)
    count, groups = snapshot.group_count, len(snapshot.roles.groups)
    keys: list[tuple[Any, ...]] = [()] * count
    tallies = [dict.fromkeys(["rows", "clusters", "noise", "skipped", "left_out"], 0)] * count
    left_out = np.zeros(count)
    found = np.bincount(g, ~is_noise, count)
    for row in work.arrow(FOLDER + "tallies", **values).to_pylist():
        number, is_out = row["g"], noise.policy == "exclude"
        keys[number] = tuple(row[f"by{i}"] for i in range(groups))
        tallies[number] = {
            "rows": row["n"],
            "clusters": int(found[number]),
            "noise": row["noise"],
            "skipped": row["skipped"],
            "left_out": row["noise"] * is_out,
        }
        left_out[number] = row["noise_weight"] * is_out
    described = replace(snapshot, table=table, chart=(), usable="label IS NOT NULL")
    return Members(described, clusters, g, size, weight, is_noise, keys, tallies, left_out)
