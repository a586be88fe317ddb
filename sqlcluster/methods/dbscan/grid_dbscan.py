"""Grid DBSCAN (Gunawan 2013; Gan and Tao, SIGMOD 2015), in which no pair is ever stored.

Its queries stand in their order in sql/methods/dbscan/grid/.
"""

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.dbscan.cell_graph import connect_cell_graph
from sqlcluster.methods.dbscan.cells import Cells, Found
from sqlcluster.methods.dbscan.core_points import find_core_points


def grid_dbscan(
    work: Workspace, snapshot: Snapshot, eps: float, min_pts: int, time_eps: float | None
) -> Found:
    cells = Cells(work, snapshot, eps, min_pts, time_eps)
    with work.scratch() as keep:
        work.stage("Finding core points", 0.15)
        core = find_core_points(cells)
        work.stage("Connecting core points", 0.65)
        keep(connect_cell_graph(cells, core))
        work.stage("Attaching border points", 0.85)
        cells.table("outer_cores", core=core)
        others = keep(cells.table("border", core=core))
        dense = core.dense_cells and keep(cells.table("dense_parts", dense=core.dense_cells))
        keep(core.nearby)
    rows = cells.render("assignment", dense_parts=dense)
    return Found(rows, cells.render("census"), core=cells.rows - others.rows)
