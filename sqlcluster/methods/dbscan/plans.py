"""The choice between DBSCAN's plans, for a run and for an update."""

from typing import Any

from sqlcluster.compute.placement import fits, require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.base import TERMS_IN_A_RUN
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.dbscan.cells import Found
from sqlcluster.methods.dbscan.grid_dbscan import grid_dbscan
from sqlcluster.methods.dbscan.join_dbscan import join_dbscan
from sqlcluster.methods.dbscan.kdtree_dbscan import kdtree_dbscan
from sqlcluster.methods.dbscan.leaf_dbscan import leaf_dbscan
from sqlcluster.neighbours.blocking import blocking_of
from sqlcluster.neighbours.candidates import takes_tiles, tree_bytes
from sqlcluster.neighbours.eps_join import eps_join_in_driver
from sqlcluster.neighbours.estimates import expected_pairs
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.method import Method
from sqlcluster.results.nearest_row import Reach

# With more neighbours to a row, storing the pairs of tiles costs more than a k-d tree loses.
FEW_NEIGHBOURS = 100


def has_cells(work: Workspace, snapshot: Snapshot) -> bool:
    return snapshot.metric.is_geometric and not takes_tiles(work, snapshot)


def cluster_densely(
    work: Workspace, snapshot: Snapshot, eps: float, min_pts: int, time_eps: float | None
) -> Found:
    side, by_tiles = whole(snapshot), takes_tiles(work, snapshot)
    if not snapshot.metric.is_geometric:
        return join_dbscan(work, snapshot, eps, min_pts, time_eps)
    obstacle = "only SQL measures time" * (time_eps is not None and not by_tiles)
    if not eps_join_in_driver(work, snapshot, side, side, obstacle):
        return dbscan_in_sql(work, snapshot, eps, min_pts, time_eps)
    needed = tree_bytes(snapshot, side.count)
    # A longer sum is bracketed otherwise in SQL, and could round otherwise.
    by_tree = time_eps is None and len(snapshot.axes) <= TERMS_IN_A_RUN
    if by_tree and by_tiles:
        pairs, _ = expected_pairs(work, snapshot, side, side, eps)
        by_tree = pairs > FEW_NEIGHBOURS * side.count and fits(work, needed)
    if not by_tree:
        return join_dbscan(work, snapshot, eps, min_pts, time_eps)

    require_memory(work, "The k-d tree", needed, "set execution to sql")
    return kdtree_dbscan(work, snapshot, eps, min_pts)


def dbscan_in_sql(
    work: Workspace, snapshot: Snapshot, eps: float, min_pts: int, time_eps: float | None
) -> Found:
    """For a metric with coordinates."""
    near, by_leaves = blocking_of(work, snapshot, whole(snapshot), whole(snapshot), eps, time_eps)
    return (leaf_dbscan if by_leaves else grid_dbscan)(work, snapshot, near, min_pts)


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
