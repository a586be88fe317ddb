"""The exact minimum spanning forest of sites under mutual reachability.

An edge's height is the largest of its distance and its two ends' core distances. Equal heights are
ordered by the numbers of their ends.
"""

import math

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import SPANNING_FOREST, in_driver, only_in_driver
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.candidates import takes_tiles
from sqlcluster.neighbours.compiled_metric import compiled_columns, compiled_metric
from sqlcluster.neighbours.mst.boruvka import boruvka_on_kdtree
from sqlcluster.neighbours.mst.boruvka_blas import boruvka_on_tiles
from sqlcluster.neighbours.mst.boruvka_index import boruvka_on_index
from sqlcluster.neighbours.mst.forest import Edges, Forest, no_edges
from sqlcluster.neighbours.mst.kruskal import kruskal_on_eps_joins, kruskal_on_pairs
from sqlcluster.neighbours.mst.site_tree import SiteTree
from sqlcluster.neighbours.positions import fetch_positions
from sqlcluster.neighbours.sites import Sites
from sqlcluster.neighbours.sparse_vectors import fetch_sparse, is_sparse, sparse_bytes


def spans_in_driver(work: Workspace, snapshot: Snapshot) -> bool:
    """If so, the rows leave a server in any case, and the steps before it need not keep them."""
    metric = snapshot.metric
    obstacle = (
        ""
        if metric.exponent or is_sparse(snapshot)
        else f"only SQL measures {metric.name} distance"
    )
    needed = sparse_bytes(work, snapshot, snapshot.usable_rows) if is_sparse(snapshot) else 0
    is_near = in_driver(work, SPANNING_FOREST, snapshot.rows, needed, obstacle=obstacle)
    work.takes_rows |= is_near
    return is_near


def spans_on_kdtree(work: Workspace, snapshot: Snapshot) -> bool:
    has_rows = snapshot.rows > snapshot.skipped
    is_near = has_rows and spans_in_driver(work, snapshot)
    return is_near and not (takes_tiles(work, snapshot) or is_sparse(snapshot))


def site_coordinates(work: Workspace, sites: Sites) -> Array:
    snapshot, columns = sites.snapshot, compiled_columns(sites.snapshot)
    options = {"ordered": True, "by_column": True}
    return fetch_positions(work, snapshot, sites.side, columns, **options).coordinates


def spanning_forest(
    work: Workspace,
    sites: Sites,
    g: Array,
    core: Array,
    within: float = math.inf,
    pairs: Relation | None = None,
) -> Edges:
    """Its edges, lowest first. None is higher than `within`, or ends where `core` is infinite.

    `pairs` is the eps-self-join at `within`, where the caller has it.
    """
    snapshot, forest = sites.snapshot, Forest(g)
    if sites.count < 2:
        return no_edges()
    if pairs:
        only_in_driver(work, "The spanning forest of the joined pairs")
        kruskal_on_pairs(work, sites, pairs, forest, core)
    elif spans_on_kdtree(work, snapshot):
        tree = SiteTree(work, snapshot, site_coordinates(work, sites), g)
        return boruvka_on_kdtree(tree, core, within)
    elif not spans_in_driver(work, snapshot):
        kruskal_on_eps_joins(work, sites, forest, core, within)
    elif is_sparse(snapshot):
        boruvka_on_index(snapshot, fetch_sparse(work, snapshot), forest, core, within)
    else:
        points = fetch_positions(
            work, snapshot, sites.side, compiled_columns(snapshot), ordered=True
        )
        boruvka_on_tiles(points, compiled_metric(snapshot), forest, core, within)
    return forest.edges
