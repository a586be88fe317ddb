"""The saved results of a database: listing and removing them."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from sqlcluster.engines.base import WORK_PREFIX, Change
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.errors import InputError, RejectedStatementError, warn
from sqlcluster.inputs.database import Database
from sqlcluster.jobs.stored import FORMAT, MODEL, beside, is_model, require_stored

_LISTED = pa.schema(
    [pa.field("schema", pa.string()), *(f for f in MODEL if f.name not in ("format", "definition"))]
)


def runs(database: Database) -> Table:
    work, engine = database._queries, database._engine
    rows: list[dict[str, Any]] = []
    with work.working("Listing the runs"):
        for entry in engine.tables_with("__model"):
            name, table = entry.name[-1], engine.dialect.quote(entry.name)
            if (
                name.endswith("__model")
                and not name.startswith(WORK_PREFIX)
                and is_model(engine, entry.name)
            ):
                if engine.fetch(f"SELECT max(format) FROM {table}")[0][0] > FORMAT:
                    warn(f"Left out {name!r}, which a later release saved.")
                    continue
                listed = work.arrow("jobs/runs", model=table, columns=_LISTED.names[1:]).to_pylist()
                rows += [row | {"schema": entry.name[-2]} for row in listed]
        found = work.upload("runs", pa.Table.from_pylist(rows, _LISTED))
    return Table(
        work,
        "runs",
        lambda: found.select,
        Origin(),
        ["schema", "name", "run"],
        database,
    )


def drop(database: Database, name: str) -> None:
    engine = database._engine
    if engine.settings.read_only:
        raise InputError(f"Cannot drop {name!r}: the database was opened read-only.")

    def plan() -> list[Change]:
        stored = require_stored(engine, name)
        return [
            Change(stored.name),
            *(Change(beside(stored.name, e)) for e in (*stored.tables, "model")),
        ]

    with database._queries.working("Dropping"):
        try:
            engine.save_together(beside(require_stored(engine, name).name, "model"), plan)
        except RejectedStatementError as error:
            raise InputError(f"Cannot drop {name!r}: {error}") from error
