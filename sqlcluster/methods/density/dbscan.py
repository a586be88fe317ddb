"""DBSCAN. docs/dbscan.md explains the plan and why it is exact."""

from __future__ import annotations

from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.snapshot import take_snapshot
from sqlcluster.methods.density.cells import Cells
from sqlcluster.methods.density.core_links import link_core_cells
from sqlcluster.methods.density.core_points import find_core_points
from sqlcluster.methods.run import checked, running
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering


def dbscan(points: Points, *, eps: float | str, min_pts: int) -> Clustering:
    """Find dense clusters of any shape, and noise.

    A point is core if at least min_pts points, itself included, lie within eps of it. Core
    points within eps of each other share a cluster. Any other point joins its nearest core
    point as a border point if that is within eps, and is noise if not.

    Args:
        points: The rows to cluster.
        eps: The radius of a neighbourhood. With haversine it is in metres, or has a unit:
            150m, 2km, 1mi.
        min_pts: How many points, or how much weight, a core point has within eps.

    Cost:
        Near rows × min_pts in up to three columns, however dense the data. In more, it also
        grows with the pairs that are close on three columns but not on the rest.

    Reference:
        Ester, Kriegel, Sander and Xu, KDD 1996.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.dbscan(sc.points({"x": [0, 1, 2, 9]}), eps=1, min_pts=3)
        >>> found.labels.df()["role"].tolist()
        ['border', 'core', 'border', 'noise']
    """  # noqa: RUF002
    radius = checked(points)._metric.length("eps", eps)
    min_pts = whole_number("min_pts", min_pts)

    with running(points) as work:
        snapshot = take_snapshot(points, work)
        cells = Cells(work, snapshot, radius, min_pts)
        with work.scratch() as keep:
            work.stage("Finding core points", 0.15)
            core = find_core_points(cells)
            work.stage("Connecting core points", 0.65)
            core_cells = keep(link_core_cells(cells, core))
            work.stage("Attaching border points", 0.85)
            rim = cells.table("rim", core=core, cells=core_cells)
            others = keep(cells.table("border", core=core, rim=rim))

        found = {"cells": core_cells, "others": others}
        assignment = Assignment(
            method="DBSCAN",
            parameters={"eps": snapshot.metric.show_length(radius), "min_pts": f"{min_pts:,}"},
            rows=cells.render("assignment", **found),
            own_columns={"role": "'skipped'"},
            census=cells.render("census", **found),
            core=cells.rows - others.rows,
        )
        return Clustering(work, snapshot, assignment)
