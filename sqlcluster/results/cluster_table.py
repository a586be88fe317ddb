"""The table with a row for each cluster: size, centre and spread."""

from __future__ import annotations

from sqlcluster.engines.names import unused_names
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics import Haversine
from sqlcluster.inputs.snapshot import Snapshot


def cluster_column_names(snapshot: Snapshot) -> dict[str, str]:
    """The names of the columns that we add, which give way to those of the source."""
    roles = snapshot.roles
    wanted = ["cluster", "size", *(["weight"] if roles.weight else []), "spread"]
    taken = [field.column.name for field in (*roles.groups, *roles.values)]
    return dict(zip(wanted, unused_names(wanted, taken), strict=True))


def describe_clusters(
    work: Workspace, snapshot: Snapshot, labelled: Relation, numbering: Relation
) -> str:
    """Compute the figures, and return a query that shows them under the user's names."""
    values, metric = [field.work for field in snapshot.roles.values], snapshot.metric
    if not values:
        return work.render("results/sizes_only", numbering=numbering)
    with work.scratch() as keep:
        members = work.table("results/members", labelled=labelled, snapshot=snapshot)
        averaged = snapshot.axes if isinstance(metric, Haversine) else [*values, *snapshot.axes]
        centres = work.table(
            "inputs/means",
            rows=f"SELECT * FROM {members}",
            key="cluster",
            columns=list(dict.fromkeys(averaged)),
        )
        if isinstance(metric, Haversine):
            # The mean of longitudes is wrong across 180°; that of positions in space is not.
            degrees = dict(zip(values, metric.degrees(snapshot.axes), strict=True))
            centres = work.table("inputs/placed", points=centres, scales=None, axes=degrees)
        distance = metric.distance(*([f"{t}.{c}" for c in snapshot.measured] for t in "pc"))
        squares = work.table("results/squares", members=members, centres=centres, distance=distance)
        spreads = work.table(
            "inputs/means", rows=f"SELECT * FROM {squares}", key="cluster", columns=["square"]
        )
        clusters = work.table(
            "results/clusters",
            numbering=numbering,
            members=members,
            centres=centres,
            spreads=spreads,
            roles=snapshot.roles,
            names=cluster_column_names(snapshot),
        )
        return f"SELECT * FROM {keep(clusters)}"
