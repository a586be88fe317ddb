"""The fields within a struct, as columns with names such as loc.lat."""

from collections.abc import Iterator
from dataclasses import replace

from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.sources import Rows, Use

# A field, and the names that lead to it.
Leaf = tuple[Column, tuple[str, ...]]


def _is_struct(column: Column) -> bool:
    return column.kind == "other" and column.type.lower().startswith("struct")


def leaves(work: Workspace, rows: Rows) -> Iterator[Leaf]:
    def within(column: Column, path: tuple[str, ...]) -> Iterator[Leaf]:
        select = work.render("inputs/fields", rows=rows.select, path=path)
        for field in work.engine.describe(select):
            named = replace(field, name=f"{column.shown}.{field.name}")
            if _is_struct(field):
                yield from within(named, (*path, field.name))
            else:
                yield named, (*path, field.name)

    taken = {column.name.lower() for column in rows.columns}
    for column in filter(_is_struct, rows.columns):
        found = within(column, (column.name,))
        yield from ((field, path) for field, path in found if field.name.lower() not in taken)


def with_nested(work: Workspace, rows: Rows, use: Use) -> Rows:
    """With the fields that are named; or with all that could be measured, if no column can be."""
    named = {name.lower() for name in (*use.named, *use.verbatim)}
    named -= {column.shown.lower() for column in rows.columns}
    free = [c for c in rows.columns if c.shown not in (*use.named, *use.verbatim)]
    has_usable = any(c.kind in use.kinds and c.name not in rows.unnamed for c in free)
    kinds = () if has_usable else use.kinds
    if not (named or kinds):
        return rows
    found = leaves(work, rows)
    chosen = [(f, path) for f, path in found if f.name.lower() in named or f.kind in kinds]
    if not chosen:
        return rows
    select = work.render("inputs/with_fields", rows=rows.select, fields=chosen)
    return replace(rows, select=select, columns=[*rows.columns, *(field for field, _ in chosen)])
