"""The order in which a source gave its rows. Ids say nothing of it, and joins lose it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import warn
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.sources import Rows, Source, TableSource

FOLDER = "inputs/row_order/"
# The column of a work table that grows as the rows were read.
PLACE = "source_place"
# The tables that have a row for each of a source, sorted anew.
_BY_ID = ("labels", "rows", "ensemble", "prediction")
_SORTS = re.compile(r"(?i)\border\s+by\b")
_SHUFFLES = re.compile(
    r"(?i)\b(join|group\s+by|distinct|union(?!\s+all)|except|intersect|over|pivot|using\s+sample)\b"
)


@dataclass(frozen=True)
class RowOrder:
    work: Workspace
    # A query of the ids `id0, …`, and `place`, which grows with the rows but may leave gaps.
    select: str
    ids: Sequence[Column]
    rows: int
    label: str
    # That of a pandas source, as it was when the rows were read; or what reads that of a file.
    given_index: Any = None
    # Why a user may expect another order.
    doubt: str = ""

    @property
    def index(self) -> Any:
        index = self.given_index() if callable(self.given_index) else self.given_index
        return index if index is not None and len(index) == self.rows else None

    def warn_of_doubt(self) -> None:
        if self.doubt:
            warn(self.doubt)

    def copied_to(self, work: Workspace) -> RowOrder:
        """As a table that outlives its own result, and whose places count from 0."""
        with self.work.working("Ordering the rows"):
            select = self.select
            if self.work.engine is not work.engine:
                with self.work.engine.spooled(select) as rows:
                    select = work.upload("order", rows).select
        table = work.numbered("order", select, PLACE, ["place"])
        ids = [f"id{i}" for i in range(len(self.ids))]
        select = work.render(FOLDER + "places", table=table, ids=ids, place=PLACE)
        return replace(self, work=work, select=select, ids=work.engine.describe(select)[:-1])


def stored_in_order(
    work: Workspace, points: Description, select: str, sort_keys: Sequence[str] = ()
) -> Relation:
    """With `sort_keys`, the rows get their `rid` from those."""
    if sort_keys:
        placed = work.render(FOLDER + "with_place", rows=select, place=PLACE)
        return work.numbered("points", placed, "rid", sort_keys)
    if work.engine.is_in_process or not points.id:  # The table itself, or `rid`, has the order.
        return work.store("points", select)
    return work.numbered("points", select, PLACE)


def order_of_copy(
    work: Workspace, points: Description, rows: Rows, ids: Sequence[Field], table: Relation
) -> RowOrder:
    """Of a table from `stored_in_order`. It costs nothing until it is used."""
    place = PLACE if points.id else "rid"
    if points.id and work.engine.is_in_process and [f.column.kind for f in ids] == ["integer"]:
        place = work.engine.dialect.sql.place()
    select = work.render(FOLDER + "places", table=table, ids=ids, place=place)
    columns, doubt = [field.column for field in ids], doubt_of(points.source, work.engine)
    return RowOrder(work, select, columns, table.rows, points.source.label, rows.index, doubt)


def order_of_rows(work: Workspace, source: Source, rows: Rows, ids: Sequence[Column]) -> RowOrder:
    """Reads the ids now. With none, a row's place is its id."""
    select = work.render(FOLDER + "ids", rows=rows.select, ids=ids)
    table = work.numbered("order", select, PLACE)
    names = [f"id{i}" for i in range(len(ids))] or [PLACE]
    select = work.render(FOLDER + "places", table=table, ids=names, place=PLACE)
    ids = ids or [Column("row_id", "BIGINT", "integer")]
    doubt = doubt_of(source, work.engine)
    return RowOrder(work, select, ids, table.rows, source.label, rows.index, doubt)


def followed_by(whole: RowOrder, first: RowOrder, second: RowOrder) -> RowOrder:
    """`whole` in the order of `first`, and then of those rows of `second` that are new."""
    work, first = whole.work, first.copied_to(whole.work)
    select = work.render(FOLDER + "followed_by", whole=whole, first=first, second=second)
    index = None
    if first.index is not None and second.index is not None:
        [places] = work.columns(FOLDER + "in_order", rows=select)
        index = first.index.append(second.index).take(places)
    return replace(whole, select=select, given_index=index, doubt=first.doubt or second.doubt)


def doubt_of(source: Source, engine: Engine) -> str:
    """What to tell a user who relies on the order of these rows."""
    is_fixed = engine.is_in_process or "table" not in (source.address or {})
    if isinstance(source, TableSource):
        table = source.table
        if table.step in _BY_ID and list(table.order) != ["row_id"]:
            return (
                "A result's table is taken in the order of its ids, as df() gives it, which need "
                "not be that of the result's source."
            )
        if table.step == "query":
            is_plain = table.work.engine.is_in_process and not _SHUFFLES.search(table.select)
            is_fixed = is_plain or _is_sorted(table.select)
    if is_fixed:
        return ""
    return (
        f"The rows of {source.label} have no fixed order, so they are taken as they were read, "
        "and another reading may differ. Use a query with ORDER BY, or join on an id."
    )


def _is_sorted(select: str) -> bool:
    """An ORDER BY in brackets belongs to a window or a subquery."""
    count = 1
    while count:
        select, count = re.subn(r"\([^()]*\)", " ", select)
    return bool(_SORTS.search(select))
