"""STING."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sqlcluster.engines.table import Table, unsaved_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import names, number
from sqlcluster.inputs.points import Points, checked, without_categories
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.grids.frames import Frames, require_plain_columns
from sqlcluster.methods.grids.labeller import ByCells
from sqlcluster.methods.grids.picture import CELLS
from sqlcluster.methods.grids.result import CellClustering
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.methods.sting.grid import GridState, StingGrid
from sqlcluster.methods.sting.levels import (
    CellHierarchy,
    built,
    checked_levels,
    extended,
    from_stored,
    layout_of,
)
from sqlcluster.methods.sting.parsing import parsed
from sqlcluster.methods.sting.questions import Question, conditions_of
from sqlcluster.methods.sting.top_down import find_regions
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Advice, Method
from sqlcluster.store.loading import SavedResult


@hinted
def sting(
    points: Points | object,
    *,
    levels: int | None = None,
    attributes: Sequence[str] | None = None,
    min_density: float | None = None,
    radius: float | str | None = None,
    select: str | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    stable_with: str | None = None,
) -> StingClustering:
    """Find dense regions on a grid of statistics, and label the rows in them.

    A region is a set of bottom cells that meet the conditions and share faces.

    Args:
        points: The rows to cluster, in up to eight columns.
        levels: The first level is one cell, and each further one halves every column. Default:
            so that a bottom cell has eight rows or more on average.
        attributes: Further columns of numbers, whose statistics each cell keeps.
        min_density: The least rows, or weight, for each unit of area; with haversine, for each
            square kilometre. Default: the mean density of the grid.
        radius: Measure density over the cells this near, and connect cells this near. The
            regions then approach DBSCAN's clusters as the cells shrink.
        select: The conditions as a query, in place of min_density and radius: SELECT region FROM
            homes WHERE density IN (100, inf) AND price RANGE (4e5, inf) WITH percent (0.7, 1).
        bounds: The low and high edge of the grid in some columns. Default: those of the rows.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        One GROUP BY of the rows. The rest follows the populated cells.

    Reference:
        Wang, Yang and Muntz, VLDB 1997.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [0, 1, 2, 3, 9, 15, 16]})
        >>> sc.sting(points, levels=4, min_density=1).labels.df()["cluster"].tolist()
        [0, 0, 0, 0, -1, 1, 1]
    """
    points = checked(points)
    require_plain_columns(points, "STING", also=["haversine"])
    count, described = checked_levels(levels), names("attributes", attributes)
    question = _question(min_density, radius, select)
    # With no columns named, only a percent shows that a name is not one of the grid's own.
    measured = {name.lower() for name in points.columns}
    asked = question.ranges if measured else question.percent
    described += tuple(name for name in asked if name.lower() not in measured)

    with running(points) as work:
        snapshot = take_snapshot(without_categories(points), work, attributes=described)
        layout = layout_of(snapshot, count, bounds)
        conditions_of(question, layout)  # A wrong question is refused before the rows are summed.
        hierarchy, frames = built(work, snapshot, layout)
        call = {"min_density": min_density, "radius": radius, "select": select, "levels": count}
        return finished(regions_of(work, snapshot, hierarchy, frames, call), stable_with)


def regions_of(
    work: Workspace,
    snapshot: Snapshot,
    hierarchy: CellHierarchy,
    frames: Frames | None,
    call: dict[str, Any],
) -> StingClustering:
    """Without `frames`, the grid is an earlier one, which numbers the groups in its own way."""
    points, layout = snapshot.points, hierarchy.layout
    question = _question(call["min_density"], call["radius"], call["select"])
    conditions = conditions_of(question, layout)
    is_chosen = call["select"] is None and call["min_density"] is None
    found = find_regions(work, points.session, hierarchy, conditions, above_mean=is_chosen)
    cells, census = found.cells, found.cells.only("part", "first_rid", "n")
    if frames is None:
        own = work.store("frames", hierarchy.render(work, "own_frames", snapshot=snapshot))
        columns = [c.name for c in work.engine.describe(cells.select) if c.name != "g"]
        select = hierarchy.render(work, "own_cells", frames=own, cells=cells, columns=columns)
        cells = work.store("cells", select)
        frames, census = Frames(layout.values, own, {}, is_open=True), ""

    values: dict[str, float] = {"levels": layout.levels}
    parameters = {"levels": f"{layout.levels}{' (chosen)' if call['levels'] is None else ''}"}
    if conditions.density[0] > -math.inf:
        values["min_density"] = conditions.density[0]
        parameters["min_density"] = f"{conditions.density[0]:g}"
    elif is_chosen:
        parameters["min_density"] = "the mean density (chosen)"
    if conditions.radius is not None:
        values["radius"] = points.metric.length("radius", conditions.radius)
        parameters["radius"] = points.metric.show_length(values["radius"])
    if question.ranges:
        parameters["conditions on"] = " and ".join(question.ranges)
    grid = {"frames": frames, "intervals": layout.intervals, "axes": layout.axes}
    assignment = Assignment(
        method=METHOD,
        parameters=parameters,
        rows=work.render("methods/grids/assignment", snapshot=snapshot, cells=cells, **grid),
        census=census or None,
        details=(hierarchy.render(work, "details", cells=cells), ("cells", "area", "density")),
        labeller=ByCells(frames, layout.intervals, cells.only("g", *layout.cell_keys, "part")),
        call=call,
        kept=lambda: ({}, {"grid": hierarchy.stored(work)}),
        drawn=cells.select,
        values=values,
    )
    result = StingClustering(work, snapshot, assignment)
    result.grid = StingGrid(GridState(work.branch(), points.session, hierarchy, points.origin))
    return result


def update(work: Workspace, saved: SavedResult, name: str) -> Clustering:
    hierarchy = from_stored(work, f"SELECT * FROM {saved.stored.tables['grid']}", name)
    snapshot = take_snapshot(saved.points_now(), work, attributes=hierarchy.layout.attributes)
    hierarchy = extended(work, hierarchy, saved.added_since(work, snapshot), lambda table: table)
    return regions_of(work, snapshot, hierarchy, None, saved.stored.definition["call"])


ADVICE = Advice(
    finer="A higher min_density may divide it.",
    coarser="Use fewer levels, or give a radius.",
    less_noise="Its cells show what there is.",
)
METHOD = Method("STING", ByCells, CELLS, update, advice=ADVICE, follows_shapes=True)


class StingClustering(CellClustering):
    """A `Clustering` with its `grid`, which can be saved, extended and asked again."""

    grid: StingGrid

    @unsaved_table
    def cells(self) -> Table:
        """The cells of `grid`."""
        return Table(state_of(self.grid).cells())


def _question(min_density: object, radius: object, select: object) -> Question:
    if select is None:
        if radius is not None and min_density is None:
            raise InputError("A radius needs min_density.")
        density = None if min_density is None else (number("min_density", min_density), None)
        return Question(density, radius=radius)
    if min_density is not None or radius is not None:
        raise InputError("select holds all the conditions. Put min_density and radius into it.")
    question = parsed(select)
    if question.selected is not None:
        raise InputError("sting labels regions, so SELECT region. For statistics, query its grid.")
    return question
