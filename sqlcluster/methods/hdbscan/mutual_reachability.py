"""HDBSCAN's sites, their core distances, and the spanning forest of their mutual reachability."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import fits, require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.on_sites import rows_by_rid, rows_by_site
from sqlcluster.neighbours.approximate import approximate_graph
from sqlcluster.neighbours.compiled_metric import compiled_metric, rounded
from sqlcluster.neighbours.core_distances import affordable, enough_neighbours, neighbourhoods
from sqlcluster.neighbours.fetched_sites import fetch_sites
from sqlcluster.neighbours.mst.boruvka import boruvka_on_kdtree
from sqlcluster.neighbours.mst.boruvka_blas import boruvka_on_tiles
from sqlcluster.neighbours.mst.forest import Edges, Forest
from sqlcluster.neighbours.mst.site_tree import SiteTree
from sqlcluster.neighbours.mst.spanning import site_coordinates, spanning_forest, spans_on_kdtree
from sqlcluster.neighbours.positions import Positions
from sqlcluster.neighbours.sites import SiteFigures, Sites, sites_of

FOLDER = "methods/hdbscan/"
BYTES_FOR_A_SITE = 400
# With fewer, an approximate graph lacks too many edges of the spanning tree.
LEAST_NEIGHBOURS = 15


class Reachability(NamedTuple):
    figures: SiteFigures
    core: Array
    forest: Edges
    # Takes values by site, and gives a query of the rows with them.
    rows_with: Callable[[dict[str, Array]], str]
    recall: float | None = None


def mutual_reachability(work: Workspace, snapshot: Snapshot, min_pts: int) -> Reachability:
    on_kdtree = spans_on_kdtree(work, snapshot)
    if on_kdtree and fits(work, snapshot.rows * BYTES_FOR_A_SITE):
        figures, points, rid, site = fetch_sites(work, snapshot, min_pts)

        def by_rid(values: dict[str, Array]) -> str:
            return rows_by_rid(work, snapshot, rid, **{k: v[site] for k, v in values.items()})

        return Reachability(figures, *_on_kdtree(work, snapshot, figures, points, min_pts), by_rid)

    # Repeated rows that are merged in SQL may fit where all rows would not.
    sites = sites_of(work, snapshot, min_pts)
    cure = "use dbscan, which leaves the rows in the database"
    require_memory(work, "HDBSCAN", sites.count * BYTES_FOR_A_SITE, cure)
    figures, members = sites.figures(work), sites.members(work)
    if on_kdtree:
        core, forest = _on_kdtree(work, snapshot, figures, site_coordinates(work, sites), min_pts)
    else:
        work.stage("Finding core distances", 0.1)
        core = _core_distances(work, sites, figures, min_pts)
        work.stage("Growing the spanning tree", 0.4)
        forest = spanning_forest(work, sites, figures.g, core)
    return Reachability(figures, core, forest, lambda v: rows_by_site(work, snapshot, members, **v))


def on_approximate_graph(work: Workspace, snapshot: Snapshot, min_pts: int) -> Reachability:
    """The graph's own forest. Its trees are joined as their densest sites would be."""
    side = whole(snapshot)
    k = affordable(max(enough_neighbours(snapshot, min_pts, side.count), LEAST_NEIGHBOURS), side)
    graph = approximate_graph(work, snapshot, k, 0)
    figures, (other, distance, recall) = graph.figures, graph.nearest
    enough, weights = min_pts * (1 - 1e-12), np.append(figures.w, 0)
    held = figures.w[:, None] + weights[np.minimum(other, len(figures.w))].cumsum(axis=1)
    core = np.where(held >= enough, distance, np.inf).min(axis=1)
    core[figures.w >= enough] = 0

    work.stage("Growing the spanning tree", 0.7)
    forest, (one, other, distance) = Forest(figures.g), graph.links
    height = np.maximum(distance, np.maximum(core[one], core[other]))
    forest.grow_by_stream([Edges(height, np.minimum(one, other), np.maximum(one, other))])
    order = np.argsort(core, kind="stable")
    tops = np.sort(order[np.unique(forest.part[order], return_index=True)[1]])
    between, places = Forest(figures.g[tops]), graph.vectors.exact(graph.rows[tops])
    boruvka_on_tiles(
        Positions(tops, between.g, places), compiled_metric(snapshot), between, core[tops], np.inf
    )
    bridges = between.edges
    forest.grow(Edges(bridges.height, tops[bridges.one], tops[bridges.other]))
    members = graph.members
    return Reachability(
        figures, core, forest.edges, lambda v: rows_by_site(work, snapshot, members, **v), recall
    )


def _on_kdtree(
    work: Workspace, snapshot: Snapshot, figures: SiteFigures, points: Array, min_pts: int
) -> tuple[Array, Edges]:
    work.stage("Finding core distances", 0.1)
    others = enough_neighbours(snapshot, min_pts, len(points))
    affordable(min(others, min_pts - 1), whole(snapshot))
    tree = SiteTree(work, snapshot, points, figures.g, others + 1)
    core = tree.core_distances(figures.w, min_pts)
    work.stage("Growing the spanning tree", 0.4)
    return core, boruvka_on_kdtree(tree, core, np.inf)


def _core_distances(work: Workspace, sites: Sites, figures: SiteFigures, min_pts: int) -> Array:
    snapshot, left, right = sites.snapshot, sites.side, sites.side
    weighted = snapshot.roles.weight is not None
    by_rows = sites.has_copies and not weighted
    if by_rows:  # Among rows, only the last neighbour need be looked at, and none weighed.
        snapshot, right = sites.of_rows, whole(sites.of_rows)
        columns = [*sites.snapshot.located, *sites.snapshot.chart]
        firsts = work.render(FOLDER + "first_rows", sites=sites.table, columns=columns)
        left = replace(left, rows=firsts)
    with work.scratch():
        found = neighbourhoods(
            work, snapshot, left, right, min_pts, weighted=weighted, last_only=True
        )
        table = sites.table if by_rows else None
        site, distance = work.columns(FOLDER + "cores", found=found, sites=table)
    core = np.where(figures.w >= min_pts, 0, np.inf)
    core[site] = rounded(compiled_metric(snapshot), distance)
    return core
