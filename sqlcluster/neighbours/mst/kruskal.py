"""Kruskal's rule on eps-joins of growing radius, where SQL measures the distances."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.compiled_metric import compiled_metric, rounded
from sqlcluster.neighbours.growing_radius import GrowingRadius
from sqlcluster.neighbours.mst.forest import Edges, Forest
from sqlcluster.neighbours.sites import Sites

FOLDER = "neighbours/mst/"
GROWTH = 1.6


def kruskal_on_eps_joins(
    work: Workspace, sites: Sites, forest: Forest, core: Array, within: float
) -> None:
    splitter, takes_part = compiled_metric(sites.snapshot).splitter, np.isfinite(core)
    join, rid = GrowingRadius(work, sites.snapshot, GROWTH, within), np.flatnonzero(takes_part)
    while not join.is_last and (outside := forest.outside_largest(takes_part)).any():
        with work.scratch():
            known = {"part": forest.part[rid], "core": core[rid], "outside": outside[rid]}
            state = work.upload("trees", pa.table({"rid": rid, **known}))
            join.grow(*_sides(work, sites, state, known, np.inf), core[outside].min())
            # A distance just beyond the radius may be rounded to it.
            pairs = join.pairs(
                *_sides(work, sites, state, known, join.radius), 1 + 1e-10 * (splitter > 1)
            )
            values = {"state": state, "radius": min(join.radius, 1e300), "splitter": splitter}
            batches = work.batches("lowest", work.render(FOLDER + "lowest", pairs=pairs, **values))
            forest.grow_by_stream(
                Edges(*(c.to_numpy() for c in batch.columns)) for batch in batches
            )


def kruskal_on_pairs(
    work: Workspace, sites: Sites, pairs: Relation, forest: Forest, core: Array
) -> None:
    """From a stored eps-self-join, which streams through the driver."""
    metric = compiled_metric(sites.snapshot)

    def edges(batch: pa.RecordBatch) -> Edges:
        one, other, distance = (column.to_numpy() for column in batch.columns)
        height = np.maximum(rounded(metric, distance), np.maximum(core[one], core[other]))
        return Edges(height, np.minimum(one, other), np.maximum(one, other))

    batches = work.batches("neighbours", pairs.only("one", "other", "distance"))
    forest.grow_by_stream(map(edges, batches), work.engine.settings.threads)


def _sides(
    work: Workspace, sites: Sites, state: Relation, known: dict[str, Array], radius: float
) -> tuple[Side, Side]:
    """The sites that are core at this radius: those outside the largest tree, and all."""
    is_core = known["core"] <= radius

    def side(outside: bool, among: Array) -> Side:
        values = {"state": state, "outside": outside, "radius": min(radius, 1e300)}
        rows = work.render(FOLDER + "side", sites=sites.table, **values)
        return replace(sites.side, rows=rows, count=int(among.sum()))

    return side(True, is_core & known["outside"]), side(False, is_core)
