"""DBSCAN on leaves, for more columns than a grid can block. No pair is stored.

Its queries stand in their order in sql/methods/dbscan/leaves.sql.
"""

from dataclasses import replace
from typing import Any

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.dbscan.cells import Found
from sqlcluster.neighbours.components import components_of
from sqlcluster.neighbours.estimates import expected_pairs
from sqlcluster.neighbours.leaves import LEAF_ROWS, Leaves
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.sites import sites_of

FOLDER = "methods/dbscan/leaves/"
# Neighbours are first counted in runs of leaves that hold these multiples of min_pts, or of a leaf.
RUNS = (8,)
# Each round of links asks this many times as many points as the one before.
GROWTH = 16
FEW_NEIGHBOURS = 100


def leaf_dbscan(work: Workspace, snapshot: Snapshot, eps: float, min_pts: int) -> Found:
    near, sites = (
        Neighbourhood(work.engine.dialect, snapshot, eps),
        sites_of(work, snapshot, min_pts),
    )
    radius = near.radius
    known: dict[str, Any] = {
        "snapshot": snapshot,
        "near": near,
        "min_pts": min_pts,
        "radius": radius,
    }

    def render(template: str, **values: Any) -> str:
        return work.render(FOLDER + template, **known | values)

    def table(template: str, **values: Any) -> Relation:
        return work.store(template, render(template, **values))

    with work.scratch() as keep:
        work.stage("Dividing the points", 0.15)
        leaves = known["leaves"] = Leaves(work, snapshot, sites.side, ["w"])

        work.stage("Counting neighbours", 0.3)
        pending, hits, done = work.name_query("pending", render("pending")), [], 1
        for run in (1, *(times * max(min_pts, LEAF_ROWS) for times in RUNS), None):
            if run:
                pairs = render("same_run", run=run)
            else:
                pairs = leaves.within_reach(leaves.seekers(pending, radius))
            others = run != 1 and render("unvisited", pairs=pairs, run=done)
            hits.append(table("hits", pending=pending, others=others))
            pending, done = table("still_pending", pending=pending, hits=hits[-1]), run or 0
            if not pending.rows:
                break
        known |= {"noncore": pending, "hits": hits}

        work.stage("Connecting core points", 0.7)
        nodes = work.name_query("nodes", sites.table.only("rid AS node"))
        components = components_of(work, replace(nodes, rows=sites.count))
        components.join("known_links", render("known_links"))
        # Parts that touch in many points are joined by a few of them, and then search no more.
        stride, (pairs_in_all, _) = (
            1,
            expected_pairs(work, sites.snapshot, sites.side, sites.side, eps),
        )
        while pairs_in_all > FEW_NEIGHBOURS * stride * sites.count:
            stride *= GROWTH
        while stride:
            with work.scratch() as keep_parts:
                members = table("members", parts=components.parts)
                asking = table("asking", members=members, stride=stride)
                if asking.rows:
                    seekers = leaves.seekers(asking, radius, by_part=True)
                    others = leaves.of_other_parts(seekers, leaves.by_part(members))
                    components.join(
                        "links", render("links", asking=asking, members=members, others=others)
                    )
                keep_parts(components.parts)
            stride //= GROWTH

        work.stage("Attaching border points", 0.9)
        roles = keep(table("roles", members=table("members", parts=components.parts)))
    census = render("census", roles=roles, sites=sites.table)
    [(core,)] = work.fetch(FOLDER + "count_core", census=census)
    return Found(render("assignment", rows=sites.members(work), roles=roles), census, core)
