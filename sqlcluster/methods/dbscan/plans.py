"""The choice between DBSCAN's two plans, for a run and for an update."""

from typing import Any

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.dbscan.cells import Found
from sqlcluster.methods.dbscan.grid_dbscan import grid_dbscan
from sqlcluster.methods.dbscan.join_dbscan import join_dbscan
from sqlcluster.neighbours.eps_join import eps_join_in_driver
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.method import Method
from sqlcluster.results.nearest_row import Reach


def has_cells(work: Workspace, snapshot: Snapshot) -> bool:
    side = whole(snapshot)
    return snapshot.metric.is_geometric and not eps_join_in_driver(work, snapshot, side, side)


def cluster_densely(
    work: Workspace, snapshot: Snapshot, eps: float, min_pts: int, time_eps: float | None
) -> Found:
    plan = grid_dbscan if has_cells(work, snapshot) else join_dbscan
    return plan(work, snapshot, eps, min_pts, time_eps)


def assignment_of(
    method: Method, found: Found, parameters: dict[str, str], call: dict[str, Any]
) -> Assignment:
    return Assignment(
        method=method,
        parameters=parameters,
        rows=found.rows,
        own_columns={"role": "'skipped'"},
        census=found.census,
        labeller=Reach(call["eps"], "role = 'core'", time_eps=call["time_eps"]),
        call=call,
        core=found.core,
        values={name: call[name] for name in ("eps", "min_pts")},
    )
