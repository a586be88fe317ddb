"""DBSCAN from the stored eps-join (Böhm and others, CIKM 2000), where no grid of cells serves."""

from dataclasses import replace
from typing import Any

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics.base import LONG_LIST
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.dbscan.cells import Found
from sqlcluster.neighbours.components import components_of
from sqlcluster.neighbours.eps_join import eps_neighbours, with_distances
from sqlcluster.neighbours.estimates import refuse_too_many_pairs

FOLDER = "methods/dbscan/join/"


def join_dbscan(
    work: Workspace, snapshot: Snapshot, eps: float, min_pts: int, time_eps: float | None
) -> Found:
    """Repeated rows count as one *site*, which their first row stands for."""

    def render(template: str, **values: Any) -> str:
        return work.render(FOLDER + template, snapshot=snapshot, min_pts=min_pts, **values)

    def table(template: str, **values: Any) -> Relation:
        return work.store(template, render(template, **values))

    time = ["t"] * bool(snapshot.roles.time)
    place = [*snapshot.measured, *time] if snapshot.measured else ["rid"]
    with work.scratch() as keep:
        members = keep(
            table("members", place=place, is_long=snapshot.roles.dimensions >= LONG_LIST)
        )
        sites = table("sites", members=members)
        rows = render("site_rows", sites=sites)
        side = replace(whole(snapshot), rows=rows, count=sites.rows)
        work.stage("Finding neighbours", 0.15)
        refuse_too_many_pairs(work, snapshot, side, side, eps, time_eps)
        pairs = work.store(
            "pairs",
            eps_neighbours(work, snapshot, side, side, eps, time_eps, once=True, measured=False),
        )

        work.stage("Connecting core points", 0.75)
        core = work.numbered("core", render("core", sites=sites, pairs=pairs), "node")
        components = components_of(work, core)
        components.join("links", render("links", core=core, pairs=pairs))

        work.stage("Attaching border points", 0.9)
        claims = with_distances(work, snapshot, render("claims", core=core, pairs=pairs))
        placed = keep(table("placed", core=core, parts=components.parts, claims=claims))
    [(core_count,)] = work.fetch(FOLDER + "count_core", members=members, placed=placed)
    return Found(render("assignment", members=members, placed=placed), None, core_count)
