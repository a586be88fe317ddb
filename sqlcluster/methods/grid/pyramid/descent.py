"""Finds regions from the top down: a level looks only at the children of relevant cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.database import Database
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.sources import SelectSource
from sqlcluster.methods.density.on_cells import cluster_on_cells
from sqlcluster.methods.grid.pyramid.levels import Pyramid
from sqlcluster.methods.grid.pyramid.questions import Conditions
from sqlcluster.methods.grid.touching import connected


@dataclass(frozen=True)
class Found:
    # The bottom cells of the regions, each with its `part`, edges and area.
    cells: Relation
    # By level, how many cells were looked at.
    examined: dict[int, int]


def find_regions(
    work: Workspace,
    database: Database,
    pyramid: Pyramid,
    conditions: Conditions,
    *,
    above_mean: bool = False,
) -> Found:
    """With `above_mean`, the least density is that of each group's whole frame."""
    layout, examined = pyramid.layout, {}
    z = NormalDist().inv_cdf((1 + conditions.confidence) / 2)
    with work.scratch() as keep:
        judged = None
        for level in range(1, layout.levels + 1):
            work.stage(f"Searching level {level}", 0.8)
            values = {"conditions": conditions, "above_mean": above_mean, "z": z}
            select = pyramid.render(work, "judged", level=level, parents=judged, **values)
            judged = work.store("judged", select)
            examined[level] = judged.rows
        sql = work.engine.dialect.sql
        groups = [c for c in work.engine.describe(select) if c.name in layout.group_keys]
        order = [*(sql.sort_key(c.name, c) for c in groups), *layout.cell_keys]
        relevant = work.numbered(
            "relevant", f"SELECT * FROM {judged} WHERE relevant", "node", order
        )
        if conditions.radius is None:
            parts = connected(work, relevant, len(layout.axes), by_corners=False).select
        else:
            parts = _within_radius(work, database, pyramid, relevant, conditions)
        select = pyramid.render(
            work, "in_regions", cells=relevant, parts=parts, area=conditions.area
        )
        return Found(keep(work.store("regions", select)), examined)


def cells_for(work: Workspace, database: Database, pyramid: Pyramid, conditions: Conditions) -> str:
    """A query of the cells to sum up: those of the regions, or the largest that fit in a box.

    At the bottom, it also has those that the box cuts. They count if their centre is inside.
    """
    if not conditions.are_a_box:
        found = find_regions(work, database, pyramid, conditions)
        return pyramid.render(work, "chosen", levels=[found.cells], are_regions=True)
    levels: list[Relation] = []
    for level in range(1, pyramid.layout.levels + 1):
        values = {"level": level, "parents": levels and levels[-1], "box": conditions.box}
        levels.append(work.store("in_box", pyramid.render(work, "in_box", **values)))
    return pyramid.render(work, "chosen", levels=levels, are_regions=False)


def _within_radius(
    work: Workspace, database: Database, pyramid: Pyramid, cells: Relation, conditions: Conditions
) -> str:
    """DBSCAN of the cells' centres, weighted so that a ball of the least density weighs 1."""
    layout = pyramid.layout
    radius = make_metric(work.engine.dialect, layout.metric, None).length(
        "radius", conditions.radius
    )
    half, length = len(layout.axes) / 2, radius / (1000 if layout.is_map else 1)
    ball = math.pi**half / math.gamma(half + 1) * math.prod([length] * len(layout.axes))
    least = min(max(conditions.density[0] * ball * (1 - 1e-9), 1e-100), 1e100)
    select = pyramid.render(work, "centres", cells=cells, least=least)
    centres = database.points(
        SelectSource(work.engine, select, "the cells", Origin(), rereadable=True),
        id="node",
        columns=layout.values,
        metric=layout.metric,
        weight="mass",
        by="frame" if layout.groups else None,
    )
    found = cluster_on_cells(work, take_snapshot(centres, work), radius, 1, None)
    return f"SELECT rid AS node, part FROM (\n{found.rows}\n) AS clustered WHERE part IS NOT NULL"
