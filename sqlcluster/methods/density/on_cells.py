"""DBSCAN on a grid, where no pair is ever stored."""

from __future__ import annotations

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.density.cells import Cells, Found
from sqlcluster.methods.density.core_links import link_core_cells
from sqlcluster.methods.density.core_points import find_core_points


def cluster_on_cells(
    work: Workspace, snapshot: Snapshot, eps: float, min_pts: int, time_eps: float | None
) -> Found:
    cells = Cells(work, snapshot, eps, min_pts, time_eps)
    with work.scratch() as keep:
        work.stage("Finding core points", 0.15)
        core = find_core_points(cells)
        work.stage("Connecting core points", 0.65)
        core_cells = keep(link_core_cells(cells, core))
        work.stage("Attaching border points", 0.85)
        rim = cells.table("rim", core=core, cells=core_cells)
        others = keep(cells.table("border", core=core, rim=rim))
        dense = core.dense_cells and keep(
            cells.table("dense_parts", cells=core_cells, dense=core.dense_cells)
        )
        tables = {
            "cells": core_cells,
            "others": others,
            "nearby": keep(core.nearby),
            "dense_parts": dense,
        }
    rows, census = (cells.render(template, **tables) for template in ("assignment", "census"))
    return Found(rows, census, core=cells.rows - others.rows)
