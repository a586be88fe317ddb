"""Finds regions from the top down: a level looks only at the children of relevant cells."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.points import describe
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.session import Session
from sqlcluster.inputs.sources import SelectSource
from sqlcluster.methods.dbscan.grid_dbscan import grid_dbscan
from sqlcluster.methods.grids.adjacency import connected
from sqlcluster.methods.sting.levels import CellHierarchy
from sqlcluster.methods.sting.questions import ANY, Conditions, clamped
from sqlcluster.neighbours.neighbourhood import Neighbourhood

# What meets a condition but for rounding meets it.
SLACK = 1 + 1e-9


@dataclass(frozen=True)
class RelevantCells:
    # The bottom cells of the regions, each with its `part`, edges and area.
    cells: Relation
    # By level, how many cells were looked at.
    examined: dict[int, int]


def find_regions(
    work: Workspace,
    session: Session,
    hierarchy: CellHierarchy,
    conditions: Conditions,
    *,
    above_mean: bool = False,
) -> RelevantCells:
    """With `above_mean`, the least density is that of each group's whole frame."""
    layout, examined = hierarchy.layout, {}
    z = NormalDist().inv_cdf((1 + conditions.confidence) / 2)
    # With a radius, density is that of the cells around, and so rules out no cell by itself.
    low, high = conditions.density if conditions.radius is None else ANY
    values = {"conditions": conditions, "above_mean": above_mean, "z": z, "slack": SLACK}
    values |= {"least_density": min(max(low, 0), 1e200), "most_density": high}
    with work.scratch() as keep:
        judged = None
        for level in range(1, layout.levels + 1):
            work.stage(f"Searching level {level}", 0.8)
            values |= {"level": level, "at_bottom": level == layout.levels, "parents": judged}
            select = hierarchy.render(work, "judged", **values)
            judged = work.store("judged", select)
            examined[level] = judged.rows
        sql = work.engine.dialect.sql
        groups = [c for c in work.engine.describe(select) if c.name in layout.group_keys]
        order = [*(sql.sort_key(c.name, c) for c in groups), *layout.cell_keys]
        select = f"SELECT * FROM {judged} WHERE relevant"
        relevant = work.numbered("relevant", select, "node", order)
        if conditions.radius is None:
            parts = connected(work, relevant, len(layout.axes), by_corners=False).select
        else:
            parts = _within_radius(work, session, hierarchy, relevant, conditions)
        least, most = conditions.area
        areas = clamped((least - abs(least) * 1e-9 if least < 1e300 else least, most * SLACK))
        select = hierarchy.render(work, "in_regions", cells=relevant, parts=parts, areas=areas)
        return RelevantCells(keep(work.store("regions", select)), examined)


def cells_for(
    work: Workspace, session: Session, hierarchy: CellHierarchy, conditions: Conditions
) -> str:
    """A query of the cells to sum up: those of the regions, or the largest that fit in a box.

    At the bottom, it also has those that the box cuts. They count if their centre is inside.
    """
    if not conditions.are_a_box:
        found = find_regions(work, session, hierarchy, conditions)
        return hierarchy.render(work, "chosen", levels=[found.cells], are_regions=True)
    levels: list[Relation] = []
    for level in range(1, hierarchy.layout.levels + 1):
        values = {"level": level, "parents": levels and levels[-1], "box": conditions.box}
        levels.append(work.store("in_box", hierarchy.render(work, "in_box", **values)))
    return hierarchy.render(work, "chosen", levels=levels, are_regions=False)


def _within_radius(
    work: Workspace,
    session: Session,
    hierarchy: CellHierarchy,
    cells: Relation,
    conditions: Conditions,
) -> str:
    """DBSCAN of the cells' centres, weighted so that a ball of the least density weighs 1."""
    layout = hierarchy.layout
    metric = make_metric(work.engine.dialect, layout.metric, None)
    radius = metric.length("radius", conditions.radius)
    half, length = len(layout.axes) / 2, radius / (1000 if layout.is_map else 1)
    ball = math.pi**half / math.gamma(half + 1) * math.prod([length] * len(layout.axes))
    least = min(max(conditions.density[0] * ball * (1 - 1e-9), 1e-100), 1e100)
    select = hierarchy.render(work, "centres", cells=cells, least=least)
    centres = describe(
        session,
        SelectSource(work.engine, select, "the cells", Origin(), rereadable=True),
        id="node",
        columns=layout.values,
        metric=layout.metric,
        weight="mass",
        by="frame" if layout.groups else None,
    )
    snapshot = take_snapshot(centres, work)
    found = grid_dbscan(work, snapshot, Neighbourhood(work.engine.dialect, snapshot, radius), 1)
    return f"SELECT rid AS node, part FROM (\n{found.rows}\n) AS clustered WHERE part IS NOT NULL"
