"""The exact minimum spanning forest of sites under mutual reachability.

An edge's height is the largest of its distance and its two ends' core distances. Equal heights are
ordered by the numbers of their ends.
"""

from __future__ import annotations

import math

from sqlcluster.engines.workspace import Workspace
from sqlcluster.neighbours.positions import Array, fetch_positions
from sqlcluster.neighbours.ruler import ruler_columns, ruler_for
from sqlcluster.neighbours.sites import Sites
from sqlcluster.neighbours.spanning.by_boxes import grow_by_boxes
from sqlcluster.neighbours.spanning.by_joins import grow_by_joins
from sqlcluster.neighbours.spanning.by_tiles import grow_by_tiles
from sqlcluster.neighbours.spanning.forest import Edges, Forest
from sqlcluster.neighbours.trees import MOST_DIMENSIONS


def spanning_forest(
    work: Workspace, sites: Sites, g: Array, core: Array, within: float = math.inf
) -> Edges:
    """Its edges, lowest first. None is higher than `within`, or ends where `core` is infinite."""
    snapshot, forest = sites.snapshot, Forest(g)
    if sites.count > 1 and snapshot.metric.exponent is None:
        grow_by_joins(work, sites, forest, core, within)
    elif sites.count > 1:
        ruler = ruler_for(snapshot)
        positions = fetch_positions(
            work, snapshot, sites.side, ruler_columns(snapshot), ordered=True
        )
        if snapshot.metric.exponent == 2 and ruler.axes > MOST_DIMENSIONS:
            grow_by_tiles(positions, ruler, forest, core, within)
        else:
            grow_by_boxes(positions, ruler, forest, core, within, work.engine.settings.threads)
    return forest.edges
