"""DBSCAN on leaves, for more columns than a grid can block. No pair is stored.

Its queries stand in their order in sql/methods/dbscan/leaves.sql.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.dbscan.cells import Found
from sqlcluster.neighbours.components import components_of
from sqlcluster.neighbours.estimates import expected_pairs
from sqlcluster.neighbours.leaves import Leaves, leaf_rows
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.sites import Sites, sites_of

FOLDER = "methods/dbscan/leaves/"
# A run of leaves holds about this many times min_pts, or the rows of a full leaf.
RUN = 8
# Each round of links asks this many times as many points as the one before.
GROWTH = 16
# With no more neighbours than this to a point, all ask at once.
FEW_NEIGHBOURS = 100


def leaf_dbscan(work: Workspace, snapshot: Snapshot, near: Neighbourhood, min_pts: int) -> Found:
    sites = sites_of(work, snapshot, min_pts)
    with work.scratch() as keep:
        work.stage("Dividing the points", 0.15)
        plan = _Plan(work, sites, near, min_pts)
        work.stage("Counting neighbours", 0.3)
        plan.find_core_points()
        work.stage("Connecting core points", 0.7)
        members = plan.connect_core_points()
        work.stage("Attaching border points", 0.9)
        roles = keep(plan.table("roles", members=members))
    census = plan.render("census", roles=roles, sites=sites.table)
    [(core,)] = work.fetch(FOLDER + "count_core", census=census)
    values = {"rows": sites.members(work), "roles": roles, "snapshot": snapshot}
    return Found(plan.render("assignment", **values), census, core)


class _Plan:
    def __init__(self, work: Workspace, sites: Sites, near: Neighbourhood, min_pts: int) -> None:
        self._work, self._sites, self._near, self._min_pts = work, sites, near, min_pts
        self._leaves = Leaves(work, sites.snapshot, sites.side, carry=["w"])
        self._known: dict[str, Any] = {"leaves": self._leaves, "near": near, "min_pts": min_pts}

    def render(self, template: str, /, **values: Any) -> str:
        return self._work.render(FOLDER + template, **self._known | values)

    def table(self, template: str, /, **values: Any) -> Relation:
        return self._work.store(template, self.render(template, **values))

    def find_core_points(self) -> None:
        """In a point's own leaf, then in its run of leaves, and then wherever it reaches."""
        leaves, run = self._leaves, RUN * max(self._min_pts, leaf_rows(self._sites.snapshot))
        pending, hits = self._work.name_query("pending", self.render("pending")), []
        searches: list[Callable[[], str]] = [
            lambda: "",
            lambda: self.render("same_run", run=run),
            lambda: self.render(
                "other_runs",
                run=run,
                pairs=leaves.within_reach(leaves.seekers(pending, self._near.radius)),
            ),
        ]
        for search in searches:
            with self._work.scratch() as keep:
                hits.append(keep(self.table("hits", pending=pending, others=search())))
                pending = keep(self.table("still_pending", pending=pending, hits=hits[-1]))
            if not pending.rows:
                break
        self._known |= {"noncore": pending, "hits": hits}

    def connect_core_points(self) -> Relation:
        """Parts that touch in many points are joined by a sample, and then need search no more."""
        work, sites, leaves = self._work, self._sites, self._leaves
        nodes = work.name_query("nodes", sites.table.only("rid AS node"))
        components = components_of(work, replace(nodes, rows=sites.count))
        components.join("known_links", self.render("known_links"))
        pairs, _ = expected_pairs(work, sites.snapshot, sites.side, sites.side, self._near.eps)
        strides = [1]
        while pairs > FEW_NEIGHBOURS * strides[-1] * sites.count:
            strides.append(strides[-1] * GROWTH)
        for stride in reversed(strides):
            with work.scratch() as keep:
                members = self.table("members", parts=components.parts)
                asking = self.table("asking", members=members, stride=stride)
                if asking.rows:
                    seekers = leaves.seekers(asking, self._near.radius, by_part=True)
                    others = leaves.of_other_parts(seekers, leaves.by_part(members))
                    values = {"asking": asking, "members": members, "others": others}
                    components.join("links", self.render("links", **values))
                keep(components.parts)
        return self.table("members", parts=components.parts)
