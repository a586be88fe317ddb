"""Queries that show labelled rows under the user's names. Added columns give way to those."""

from collections.abc import Iterable, Mapping, Sequence

import pyarrow as pa

from sqlcluster.engines.names import Spelling, unused_names
from sqlcluster.engines.query import Query
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot


def added_names(added: Sequence[str], taken: Iterable[str]) -> dict[str, str]:
    return dict(zip(added, unused_names(added, taken), strict=True))


def labels_query(
    work: Workspace, snapshot: Snapshot, labelled: object, added: Sequence[str]
) -> str:
    keys, sql = (*snapshot.roles.ids, *snapshot.roles.groups), work.engine.dialect.sql
    columns = {field.column.name: sql.recollated(f"l.{field}", field.column) for field in keys}
    return work.render("results/labels", labelled=labelled, columns=_with_added(columns, added))


def _with_added(columns: dict[str, str], added: Sequence[str]) -> dict[str, str]:
    return columns | {name: f"l.{own}" for own, name in added_names(added, columns).items()}


def rows_table(
    work: Workspace, snapshot: Snapshot, labelled: object, added: Sequence[str], origin: Origin
) -> Query:
    """The source's columns and the added ones. A text file gets those not measured as they were."""
    source, read = snapshot.source, {field.column.name for field in snapshot.roles.read}
    spellings = {name: own for name, own in source.spellings.items() if name not in read}
    quote, sql = work.engine.dialect.quote, work.engine.dialect.sql
    ids = {field.column.name: field for field in snapshot.roles.ids}
    columns, matches = {}, []
    for column in source.columns:
        name = column.name
        columns[name] = f"s.{quote(source.originals.get(name, name))}"
        if name in ids:
            columns[name] = sql.recollated(f"l.{ids[name]}", column)
            matches.append(f"{sql.uncollated(f's.{quote(name)}', column)} = l.{ids[name]}")

    def select(aside: Iterable[Spelling]) -> str:
        shown = _with_added(columns | {own.name: f"s.{quote(own.name)}" for own in aside}, added)
        return work.render(
            "results/rows", labelled=labelled, source=source, columns=shown, matches=matches
        )

    spelt = (select(spellings.values()), spellings) if spellings else None
    order, session = id_names(snapshot), snapshot.points.session
    return Query(work, "rows", lambda: select(()), origin, order, session, spelt)


def id_names(snapshot: Snapshot) -> list[str]:
    return [field.column.name for field in snapshot.roles.ids]


def uploaded_as(work: Workspace, step: str, columns: Mapping[str, pa.Array]) -> str:
    """A query of these arrays, whose names may be any."""
    rows = work.upload(step, pa.table({f"c{i}": a for i, a in enumerate(columns.values())}))
    named = {name: f"c{i}" for i, name in enumerate(columns)}
    return work.render("results/renamed", rows=rows, columns=named)
