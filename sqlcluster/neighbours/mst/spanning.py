"""The exact minimum spanning forest of sites under mutual reachability.

An edge's height is the largest of its distance and its two ends' core distances. Equal heights are
ordered by the numbers of their ends.
"""

import math

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import SPANNING_FOREST, in_driver, only_in_driver
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.neighbours.candidates import MOST_TREE_COLUMNS
from sqlcluster.neighbours.compiled_metric import compiled_columns, compiled_metric
from sqlcluster.neighbours.mst.boruvka import boruvka_on_kdtree
from sqlcluster.neighbours.mst.boruvka_blas import boruvka_on_tiles
from sqlcluster.neighbours.mst.forest import Edges, Forest
from sqlcluster.neighbours.mst.kruskal import kruskal_on_eps_joins, kruskal_on_pairs
from sqlcluster.neighbours.positions import fetch_positions
from sqlcluster.neighbours.sites import Sites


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
        return forest.edges
    obstacle = (
        "" if snapshot.metric.exponent else f"only SQL measures {snapshot.metric.name} distance"
    )
    if pairs:
        only_in_driver(work, "The spanning forest of the joined pairs")
        kruskal_on_pairs(work, sites, pairs, forest, core)
    elif not in_driver(work, SPANNING_FOREST, sites.count, obstacle=obstacle):
        kruskal_on_eps_joins(work, sites, forest, core, within)
    else:
        metric = compiled_metric(snapshot)
        positions = fetch_positions(
            work, snapshot, sites.side, compiled_columns(snapshot), ordered=True
        )
        if snapshot.metric.exponent == 2 and metric.axes > MOST_TREE_COLUMNS:
            boruvka_on_tiles(positions, metric, forest, core, within)
        else:
            boruvka_on_kdtree(positions, metric, forest, core, within, work.engine.settings.threads)
    return forest.edges
