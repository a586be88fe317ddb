"""Kruskal's rule on eps-joins of growing radius, for metrics that only SQL can measure."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours import nearest
from sqlcluster.neighbours.pairs import close_pairs, with_distances
from sqlcluster.neighbours.positions import Array
from sqlcluster.neighbours.sites import Sites
from sqlcluster.neighbours.spanning.forest import Edges, Forest, no_edges

FOLDER = "neighbours/spanning/"
GROWTH = 1.6


def grow_by_joins(
    work: Workspace, sites: Sites, forest: Forest, core: Array, within: float
) -> None:
    snapshot, takes_part = sites.snapshot, np.isfinite(core)
    radius = 0.0
    while radius < within and (outside := forest.outside_largest(takes_part)).any():
        work.stage(f"Connecting {outside.sum():,} rows")
        with work.scratch():
            known = {"part": forest.part, "core": core, "outside": outside}
            rid = np.flatnonzero(takes_part)
            columns = {name: values[rid] for name, values in known.items()}
            state = work.upload("trees", pa.table({"rid": rid, **columns}))
            left, right = (
                _side(work, sites, state, among, is_left, np.inf)
                for among, is_left in ((outside, True), (takes_part, False))
            )
            beyond = None
            if left.count * right.count > nearest.FEW_PAIRS and not snapshot.supplied:
                beyond = nearest.next_distance(work, snapshot, left, right, radius)
            if beyond is None:
                radius, pairs = within, nearest.all_pairs(work, snapshot, left, right)
            else:
                least = max(beyond, core[outside].min(), snapshot.metric.shortest)
                radius = min(max(radius * GROWTH, float(least)), within)
                left, right = (
                    _side(work, sites, state, among & (core <= radius), is_left, radius)
                    for among, is_left in ((outside, True), (takes_part, False))
                )
                pairs = close_pairs(work, snapshot, left, right, radius)
            select = work.render(
                FOLDER + "lowest",
                pairs=with_distances(work, snapshot, pairs),
                state=state,
                radius=min(radius, 1e300),
            )
            kept = no_edges()
            for batch in work.batches("lowest", select):
                kept = forest.needed(kept, Edges(*(column.to_numpy() for column in batch.columns)))
        forest.grow(kept)


def _side(
    work: Workspace, sites: Sites, state: Relation, among: Array, is_left: bool, radius: float
) -> Side:
    rows = work.render(
        FOLDER + "side", sites=sites.table, state=state, outside=is_left, radius=min(radius, 1e300)
    )
    return replace(sites.side, rows=rows, count=int(among.sum()))
