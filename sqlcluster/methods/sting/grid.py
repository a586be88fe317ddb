"""`StingGrid`, and the regions that it finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from sqlcluster.engines.query import Query, Select
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted, listed
from sqlcluster.faces import Face, behind
from sqlcluster.inputs.points import Description, describe, match_column
from sqlcluster.inputs.reading import glance
from sqlcluster.inputs.session import Session
from sqlcluster.methods.grids.frames import require_columns
from sqlcluster.methods.sting.levels import CellHierarchy, extended
from sqlcluster.methods.sting.parsing import parsed
from sqlcluster.methods.sting.questions import Question, by_name, conditions_of
from sqlcluster.methods.sting.top_down import RelevantCells, cells_for, find_regions
from sqlcluster.results.closing import Closing, ResultTable

Ends = tuple[float | None, float | None]


@dataclass
class GridState:
    work: Workspace
    session: Session
    hierarchy: CellHierarchy
    # Neither the rows' sources may be replaced, nor a table that the levels still read.
    sources: Origin
    stored: Origin = field(default_factory=Origin)

    def query(self, work: Workspace, step: str, select: Select, order: Sequence[str]) -> Query:
        names = [self.hierarchy.layout.names[column] for column in order]
        return Query(work, step, select, self.sources + self.stored, names, self.session)

    def cells(self) -> Query:
        layout = self.hierarchy.layout
        select = self.hierarchy.stored(self.work, with_definition=False)
        order = ["level", *layout.group_keys, *layout.cell_keys]
        return self.query(self.work, "cells", select, order)


class StingGrid(Face[GridState], Closing):
    """Statistics of cells at several levels. It answers questions without the rows."""

    _state: GridState

    @property
    def levels(self) -> int:
        return self._state.hierarchy.layout.levels

    @property
    def cells(self) -> Table:
        """A row for each populated cell of each level, with its edges, area and statistics."""
        return Table(self._state.cells())

    def regions(
        self,
        *,
        density: Ends | None = None,
        area: Ends | None = None,
        ranges: Mapping[str, Ends] | None = None,
        percent: Mapping[str, Ends] | None = None,
        confidence: float = 0.9,
        radius: float | str | None = None,
    ) -> Regions:
        """The connected cells that meet all conditions. Each is a (low, high); None is no limit.

        Args:
            density: Weight for each unit of area in a cell.
            area: That of a whole region.
            ranges: For an attribute, its values. For a column of the grid, where to look.
            percent: For an attribute, the share of a cell's rows that lie in its range.
                Default: all of them.
            confidence: That of the interval in which such a share is estimated.
            radius: Measure density over the cells this near, and connect cells this near.
        """
        named = by_name("ranges", ranges), by_name("percent", percent)
        return self._regions(Question(density, area, *named, confidence, radius))

    def statistics(self, ranges: Mapping[str, Ends] | None = None) -> ResultTable:
        """For each group, the statistics of a box: a (low, high) for some columns of the grid."""
        return self._statistics(Question(ranges=by_name("ranges", ranges)))

    def query(self, text: str) -> ResultTable:
        """Answer `SELECT region FROM …` or `SELECT mean(price) FROM …`. FROM may name anything."""
        question = parsed(text)
        return self._regions(question) if question.selected is None else self._statistics(question)

    def _regions(self, question: Question) -> Regions:
        grid = self._state
        conditions = conditions_of(question, grid.hierarchy.layout)
        with grid.work.branch().kept_on_success("Searching") as work:
            return Regions(grid, work, find_regions(work, grid.session, grid.hierarchy, conditions))

    def _statistics(self, question: Question) -> ResultTable:
        hierarchy, layout = self._state.hierarchy, self._state.hierarchy.layout
        conditions = conditions_of(question, layout)
        columns = ["n", "rows_at_least", "rows_at_most", "weight", *layout.statistics]
        if question.selected:
            columns = [c for selected in question.selected for c in self._columns_for(*selected)]
        with self._state.work.branch().kept_on_success("Summing up") as work:
            chosen = cells_for(work, self._state.session, hierarchy, conditions)
            shown = [*layout.group_keys, *dict.fromkeys(columns)]
            select = hierarchy.render(work, "statistics", chosen=chosen, columns=shown)
            table = work.store("statistics", select)
        return ResultTable(self._state.query(work, "statistics", table.select, layout.group_keys))

    def _columns_for(self, statistic: str, name: str | None) -> list[str]:
        layout = self._state.hierarchy.layout
        if name is None:
            return ["n"]
        if not layout.attributes:
            raise InputError(f"The grid has no attributes. Build it with {name!r} as one.")
        place = layout.attributes.index(match_column(name, layout.attributes, "the attributes"))
        return [f"a{place}_{s}" for s in (("min", "max") if statistic == "range" else [statistic])]

    def add(self, source: object) -> StingGrid:
        """Take in more rows: `Points`, or any source with the same columns. Returns this grid.

        The earlier rows are not read, and a saved grid changes only when it is saved again.
        """
        grid, layout, points = self._state, self._state.hierarchy.layout, behind(source)
        if not isinstance(points, Description):
            points = self._described(source)
        elif points.session is not grid.session:
            points = self._described(points.source, points.columns)
        with grid.work.working("Adding rows"), grid.work.scratch() as keep:
            snapshot = glance(points, grid.work, layout.attributes)
            roles = snapshot.roles
            theirs = [*(f.shown for f in roles.values), "/", *(f.column.name for f in roles.groups)]
            ours = [*layout.columns, "/", *layout.groups]
            if [name.lower() for name in theirs] != [name.lower() for name in ours]:
                raise InputError(
                    f"The grid's columns and groups are {' '.join(ours)}, but these rows have "
                    f"{' '.join(theirs)}. Describe them alike, or pass their source itself."
                )
            require_columns(snapshot, "STING")
            grid.hierarchy = extended(grid.work, grid.hierarchy, snapshot, keep)
        grid.sources, grid.stored = grid.sources + points.origin, Origin()
        return self

    def _described(self, source: object, columns: Sequence[str] = ()) -> Description:
        layout = self._state.hierarchy.layout
        return describe(
            self._state.session,
            source,
            columns=columns or layout.source_columns,
            metric=layout.metric,
            scale=layout.scale,
            weight=layout.weight,
            by=layout.groups,
            missing=layout.missing,
            column_weights=layout.column_weights or None,
        )

    def save(self, name: str, replace: bool = False) -> None:
        """Store the grid as an ordinary table, all or nothing, for `load_grid`."""
        select = self._state.hierarchy.stored(self._state.work)
        Table(self._state.query(self._state.work, "grid", select, ())).save(name, replace=replace)

    def __repr__(self) -> str:
        layout = self._state.hierarchy.layout
        parts = [f"{counted(layout.levels, 'level')}, {layout.intervals:,} cells a side"]
        named = {"attributes": layout.attributes, "by": layout.groups}
        parts += [f"{label} {listed(names)}" for label, names in named.items() if names]
        return f"<STING grid on {listed(layout.columns)}: {'; '.join(parts)}>"


class Regions(ResultTable):
    """A row for each region: its number, `cells`, `area`, edges, rows, density and statistics."""

    def __init__(self, grid: GridState, work: Workspace, found: RelevantCells) -> None:
        layout, aggregates = grid.hierarchy.layout, {"cells": "count(*)", "area": "sum(area)"}
        for value in layout.values:
            aggregates |= {f"lo_{value}": f"min(lo_{value})", f"hi_{value}": f"max(hi_{value})"}
        select = partial(grid.hierarchy.render, work, "regions", cells=found.cells)
        regions = select(each_cell=False, columns=layout.shown("cells"), aggregates=aggregates)
        super().__init__(grid.query(work, "regions", regions, ["region"]))
        cells = partial(select, each_cell=True, columns=layout.shown(*layout.cell_keys))
        self._cells = Table(grid.query(work, "cells", cells, ["region", *layout.cell_keys]))
        # By level, how many cells the search looked at.
        self.examined = found.examined

    @property
    def cells(self) -> Table:
        """The bottom cells of each region."""
        return self._cells
