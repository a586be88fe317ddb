"""The saved results of a database: listing and removing them."""

from typing import Any

import pyarrow as pa

from sqlcluster.engines.base import WORK_PREFIX
from sqlcluster.engines.names import TableName, beside
from sqlcluster.engines.query import Query
from sqlcluster.engines.saving import Change
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin, columns_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, RejectedStatementError, warn
from sqlcluster.inputs.session import Session
from sqlcluster.store.format import (
    FORMAT,
    MODEL,
    is_model,
    no_result,
    own_tables,
    readable_at,
    result_name,
)

_LISTED = pa.schema(
    [pa.field("schema", pa.string()), *(f for f in MODEL if f.name not in ("format", "definition"))]
)


def runs(session: Session) -> Table:
    work, engine = session.queries, session.engine
    rows: list[dict[str, Any]] = []
    with work.working("Listing the runs"):
        for entry in engine.tables_with("__model"):
            name = entry.name[-1]
            if name.endswith("__model") and not name.startswith(WORK_PREFIX):
                try:
                    rows += _runs_in(work, entry.name)
                except RejectedStatementError as error:
                    warn(f"Left out {name!r}, which cannot be read: {error}")
        found = work.upload("runs", pa.Table.from_pylist(rows, _LISTED))
    return Table(Query(work, "runs", found.select, Origin(), ["schema", "name", "run"], session))


def _runs_in(work: Workspace, model: TableName) -> list[dict[str, Any]]:
    engine, table = work.engine, work.engine.dialect.quote(model)
    if not is_model(engine, model):
        return []
    if not set(MODEL.names) <= set(columns_of(engine, model)):
        warn(f"Left out {model[-1]!r}, which has lost columns.")
        return []
    if (engine.fetch(f"SELECT max(format) FROM {table}")[0][0] or 0) > FORMAT:
        warn(f"Left out {model[-1]!r}, which a later release saved.")
        return []
    listed = work.arrow("store/runs", model=table, columns=_LISTED.names[1:]).to_pylist()
    return [row | {"schema": model[-2]} for row in listed]


def drop(session: Session, text: str) -> None:
    engine = session.engine
    if engine.settings.read_only:
        raise InputError(f"Cannot drop {text!r}: the database was opened read-only.")
    with session.queries.working("Dropping"):
        if (name := result_name(engine, text)) is None:
            raise no_result(engine, text)
        try:
            with engine.saver.turn(name):
                tables = own_tables(engine, name, readable_at(engine, name))
                if not tables:
                    raise no_result(engine, text)
                engine.saver.save(beside(name, "model"), [*map(Change, tables.values())])
        except RejectedStatementError as error:
            raise InputError(f"Cannot drop {text!r}: {error}") from error
