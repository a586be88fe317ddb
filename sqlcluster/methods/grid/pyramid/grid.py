"""`StingGrid`, and the regions that it finds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from sqlcluster.caching import cached_property
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted, listed
from sqlcluster.inputs.database import Database
from sqlcluster.inputs.points import Points, match_column
from sqlcluster.inputs.reading import glance
from sqlcluster.methods.grid.frames import require_columns
from sqlcluster.methods.grid.pyramid.descent import Found, cells_for, find_regions
from sqlcluster.methods.grid.pyramid.levels import Pyramid, extended
from sqlcluster.methods.grid.pyramid.parsing import parsed
from sqlcluster.methods.grid.pyramid.questions import Question, by_name, conditions_of
from sqlcluster.methods.grid.pyramid.storing import as_stored
from sqlcluster.results.closing import Closing
from sqlcluster.results.result_table import ResultTable

Ends = tuple[float | None, float | None]


class StingGrid(Closing):
    """Statistics of cells at several levels. It answers questions without the rows."""

    def __init__(
        self,
        work: Workspace,
        database: Database,
        pyramid: Pyramid,
        origin: Origin,
        stored: Origin | None = None,
    ) -> None:
        self._work, self._database, self._pyramid = work, database, pyramid
        # Neither the rows' sources may be replaced, nor a table that the levels still read.
        self._sources, self._stored = origin, stored or Origin()

    def _table(
        self, work: Workspace, step: str, select: Callable[[], str], order: Sequence[str]
    ) -> tuple[Workspace, str, Callable[[], str], Origin, list[str], Database]:
        names = [self._pyramid.layout.names[column] for column in order]
        return work, step, select, self._sources + self._stored, names, self._database

    @property
    def levels(self) -> int:
        return self._pyramid.layout.levels

    @property
    def cells(self) -> Table:
        """A row for each populated cell of each level, with its edges, area and statistics."""
        pyramid, layout = self._pyramid, self._pyramid.layout
        order = ["level", *layout.group_keys, *layout.cell_keys]
        select = pyramid.render(self._work, "stored", definition=None)
        return Table(*self._table(self._work, "cells", lambda: select, order))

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
        pyramid = self._pyramid
        conditions = conditions_of(question, pyramid.layout)
        with self._work.branch().kept_on_success("Searching") as work:
            return Regions(
                self, work, pyramid, find_regions(work, self._database, pyramid, conditions)
            )

    def _statistics(self, question: Question) -> ResultTable:
        pyramid, layout = self._pyramid, self._pyramid.layout
        conditions = conditions_of(question, layout)
        columns = ["n", "rows_at_least", "rows_at_most", "weight", *layout.statistics]
        if question.selected:
            columns = [c for selected in question.selected for c in self._columns_for(*selected)]
        with self._work.branch().kept_on_success("Summing up") as work:
            chosen = cells_for(work, self._database, pyramid, conditions)
            select = pyramid.render(
                work, "statistics", chosen=chosen, columns=dict.fromkeys(columns)
            )
            table = work.store("statistics", select)
        return ResultTable(
            *self._table(work, "statistics", lambda: table.select, layout.group_keys)
        )

    def _columns_for(self, statistic: str, name: str | None) -> list[str]:
        layout = self._pyramid.layout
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
        layout = self._pyramid.layout
        points = source if isinstance(source, Points) else self._described(source)
        if points._database is not self._database:
            points = self._described(points._source, points._columns)
        with self._work.working("Adding rows"), self._work.scratch() as keep:
            snapshot = glance(points, self._work, layout.attributes)
            roles = snapshot.roles
            theirs = [*(f.shown for f in roles.values), "/", *(f.column.name for f in roles.groups)]
            ours = [*layout.columns, "/", *layout.groups]
            if [name.lower() for name in theirs] != [name.lower() for name in ours]:
                raise InputError(
                    f"The grid's columns and groups are {' '.join(ours)}, but these rows have "
                    f"{' '.join(theirs)}. Describe them alike, or pass their source itself."
                )
            require_columns(snapshot, "STING")
            pyramid = extended(self._work, self._pyramid, snapshot, keep)
        self._pyramid, self._sources, self._stored = (
            pyramid,
            self._sources + points._origin,
            Origin(),
        )
        return self

    def _described(self, source: object, columns: Sequence[str] = ()) -> Points:
        layout = self._pyramid.layout
        return Points(
            self._database,
            self._database._source(source),
            columns=columns or layout.source_columns,
            id=None,
            metric=layout.metric,
            scale=layout.scale,
            weight=layout.weight,
            by=layout.groups,
            missing=layout.missing,
            p=None,
            column_weights=layout.column_weights or None,
            distances=None,
        )

    def save(self, name: str, replace: bool = False) -> None:
        """Store the grid as an ordinary table, all or nothing, for `load_grid`."""
        select = as_stored(self._work, self._pyramid)
        Table(*self._table(self._work, "grid", lambda: select, ())).save(name, replace=replace)

    def __repr__(self) -> str:
        layout = self._pyramid.layout
        parts = [f"{counted(layout.levels, 'level')}, {layout.intervals:,} cells a side"]
        parts += [
            f"{label} {listed(names)}"
            for label, names in (("attributes", layout.attributes), ("by", layout.groups))
            if names
        ]
        return f"<STING grid on {listed(layout.columns)}: {'; '.join(parts)}>"


class Regions(ResultTable):
    """A row for each region: its number, `cells`, `area`, edges, rows, density and statistics."""

    def __init__(self, grid: StingGrid, work: Workspace, pyramid: Pyramid, found: Found) -> None:
        select = pyramid.render(work, "regions", cells=found.cells, each_cell=False)
        super().__init__(*grid._table(work, "regions", lambda: select, ["region"]))
        self._grid, self._pyramid, self._found = grid, pyramid, found
        # By level, how many cells the search looked at.
        self.examined = found.examined

    @cached_property
    def cells(self) -> Table:
        """The bottom cells of each region."""
        select = self._pyramid.render(
            self._work, "regions", cells=self._found.cells, each_cell=True
        )
        order = ["region", *self._pyramid.layout.cell_keys]
        return Table(*self._grid._table(self._work, "cells", lambda: select, order))
