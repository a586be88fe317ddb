"""Kruskal's rule on eps-joins of growing radius, where SQL measures the distances."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.compiled_metric import compiled_metric, rounded
from sqlcluster.neighbours.growing_radius import GrowingRadius, are_many
from sqlcluster.neighbours.leaves import Leaves, can_have_leaves
from sqlcluster.neighbours.mst.forest import Edges, Forest
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.sites import Sites

FOLDER = "neighbours/mst/"
GROWTH = 1.6
# The share of the sites that are core in the first round on leaves.
FIRST_SHARE = 0.02
# How many leaves each may meet in a round, to begin with.
MEETINGS = 8


def kruskal_on_eps_joins(
    work: Workspace, sites: Sites, forest: Forest, core: Array, within: float
) -> None:
    takes_part = np.isfinite(core)
    join, rid = GrowingRadius(work, sites.snapshot, GROWTH, within), np.flatnonzero(takes_part)
    if can_have_leaves(sites.snapshot) and are_many(sites.side, sites.side) and len(rid):
        with work.scratch():
            _kruskal_on_leaves(work, sites, forest, core, join)
    while not join.is_last and (outside := forest.outside_largest(takes_part)).any():
        with work.scratch():
            known = {"part": forest.part[rid], "core": core[rid], "outside": outside[rid]}
            state = work.upload("trees", pa.table({"rid": rid, **known}))
            join.grow(*_sides(work, sites, state, known, np.inf), core[outside].min())
            pairs = join.pairs(*_sides(work, sites, state, known, join.radius), _margin(sites))
            between = work.render(FOLDER + "with_trees", pairs=pairs, state=state)
            _grow(work, sites, forest, between, join.radius)


def _kruskal_on_leaves(
    work: Workspace, sites: Sites, forest: Forest, core: Array, join: GrowingRadius
) -> None:
    """Until few pairs remain. Leaves skip what lies within a tree, however wide the radius.

    Two large trees that are far apart would still meet in all their pairs. So a radius at which
    too many leaves meet is given up, and sought again between that and the last.
    """
    snapshot, takes_part, side = sites.snapshot, np.isfinite(core), sites.side
    leaves = Leaves(work, snapshot, side)
    growth = GROWTH ** (4 / max(snapshot.roles.dimensions, 2))
    most, too_wide, leap = float(MEETINGS * leaves.nodes.rows), np.inf, 1
    radius = min(float(np.quantile(core[takes_part], FIRST_SHARE)), join.within)
    if radius < snapshot.metric.shortest:  # Then the least distance that some rows show.
        (trial := replace(join)).grow(side, side)
        radius = trial.radius
    while not join.is_last and radius <= snapshot.metric.longest:
        outside, rid = forest.outside_largest(takes_part), np.flatnonzero(core <= radius)
        if not are_many(replace(side, count=int(outside.sum())), side):
            return
        work.stage(f"Connecting {outside.sum():,} rows")
        with work.scratch():
            known = {"part": forest.part[rid], "core": core[rid], "outside": outside[rid]}
            state = work.upload("trees", pa.table({"rid": rid, **known}))
            members = work.table(FOLDER + "members", leaves=leaves, state=state)
            near = Neighbourhood(work.engine.dialect, snapshot, radius * _margin(sites))
            seekers = leaves.seekers(f"({members.select} WHERE outside)", near.radius, by_part=True)
            if others := leaves.of_other_parts(seekers, leaves.by_part(members), most):
                values = {"leaves": leaves, "members": members, "others": others, "near": near}
                grew = _grow(
                    work, sites, forest, work.render(FOLDER + "by_leaves", **values), radius
                )
                join.radius, leap = radius, 1 if grew else 2 * leap
                too_wide = np.inf if grew else too_wide
            else:
                too_wide, most = radius, most * 1.5
        wider = join.radius * growth ** min(leap, 64)
        radius = min(wider if 0 < wider < too_wide else (join.radius + too_wide) / 2, join.within)


def _margin(sites: Sites) -> float:
    """A distance just beyond the radius may be rounded to it."""
    return 1 + 1e-10 * (compiled_metric(sites.snapshot).splitter > 1)


def _grow(work: Workspace, sites: Sites, forest: Forest, pairs: str, radius: float) -> bool:
    values = {"radius": min(radius, 1e300), "splitter": compiled_metric(sites.snapshot).splitter}
    batches = work.batches("lowest", work.render(FOLDER + "lowest", pairs=pairs, **values))
    return forest.grow_by_stream(Edges(*(c.to_numpy() for c in batch.columns)) for batch in batches)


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
