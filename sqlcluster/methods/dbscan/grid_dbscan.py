"""Grid DBSCAN (Gunawan 2013; Gan and Tao, SIGMOD 2015), in which no pair is ever stored.

Its queries stand in their order in sql/methods/dbscan/grid/.
"""

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.dbscan.cell_graph import connect_cell_graph
from sqlcluster.methods.dbscan.cells import Cells, Found
from sqlcluster.methods.dbscan.core_points import find_core_points
from sqlcluster.neighbours.neighbourhood import Neighbourhood


def grid_dbscan(work: Workspace, snapshot: Snapshot, near: Neighbourhood, min_pts: int) -> Found:
    cells = Cells(work, snapshot, near, min_pts)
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
