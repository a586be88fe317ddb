"""The PostgreSQL engine. It needs no extension, and no right but SELECT and temporary tables."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any

import pyarrow as pa

from sqlcluster.engines.arrow_types import with_plain_types
from sqlcluster.engines.base import Engine, Settings, as_users
from sqlcluster.engines.names import CatalogEntry, Column, Kind, TableName
from sqlcluster.engines.postgres import transfer
from sqlcluster.engines.postgres.saving import LOCKS, PostgresSaver, lock_number
from sqlcluster.engines.postgres.session import Session
from sqlcluster.engines.templates import dialect
from sqlcluster.errors import EngineError, InputError, RejectedStatementError, listed

LONGEST_NAME = 63
# Coarse statistics serve our joins, and are quickly taken.
_STATISTICS = {"default_statistics_target": "10"}

_KIND_OF_TYPE: dict[str, Kind] = {
    **dict.fromkeys(("smallint", "integer", "bigint"), "integer"),
    **dict.fromkeys(("real", "double precision", "numeric"), "number"),
    **dict.fromkeys(("vector", "halfvec"), "list"),
}
_KIND_OF_CATEGORY: dict[str, Kind] = {
    "S": "text",
    "E": "text",
    "B": "boolean",
    "D": "time",
    "A": "list",
}


class PostgresEngine(Engine):
    dialect = dialect("postgres")
    # A row must fit a page of 8 kB, and a work table holds up to three floats for a column.
    most_columns = 300
    most_stored, most_selected = 1000, 1664
    least_magnitude = 1e-120

    def __init__(self, target: Any, settings: Settings) -> None:
        self._session = Session(target, settings)
        super().__init__(settings, self._session.connection)
        self.saver = PostgresSaver(self, self._session)
        self._holds_lock = False
        self._types: dict[int, tuple[str, Kind]] = {}
        self.label = self._session.label
        self._start()

    def _look_around(self) -> None:
        [(may_write,)] = self.fetch(self.dialect.render("may_make_temporary_tables"))
        if not (may_write or self._scratch):
            raise InputError(
                f"Work tables cannot be made in {self.label}: the session is read-only, or the "
                "user lacks the TEMPORARY right. Every call needs them, also with read_only. Use a "
                "session that may write, and grant that right or name a scratch_schema."
            )
        if not self._scratch:
            self._session.require_own_session()

    def _configured(self) -> AbstractContextManager[None]:
        return self._session.leaving_none_open()

    def require_edit_distance(self) -> None:
        if self.fetch("SELECT to_regprocedure('levenshtein(text, text)') IS NULL") == [(True,)]:
            raise InputError(
                "PostgreSQL computes edit distance only with an extension. "
                "Run CREATE EXTENSION fuzzystrmatch, or use DuckDB or Spark."
            )

    def fetch(self, sql: str) -> list[tuple[Any, ...]]:
        with self._session.statement(sql) as driver:
            cursor = driver.execute(sql, prepare=False)
            return cursor.fetchall() if cursor.description else []

    def batches(self, select: str, size: int | None = None) -> Iterator[pa.RecordBatch]:
        # Through a file, so that no transaction stays open while the caller works.
        with self.spooled(select) as rows:
            yield pa.RecordBatch.from_pylist([], schema=rows.schema)
            yield from rows

    def spooled(self, select: str) -> AbstractContextManager[pa.RecordBatchReader]:
        return transfer.read(self._session, self.dialect, select, self.describe(select))

    def describe(self, select: str) -> list[Column]:
        no_rows = f"SELECT * FROM (\n{select}\n) AS described LIMIT 0"
        with self._session.statement(select) as driver:
            empty = driver.execute(no_rows, prepare=False)
            fields = [(field.name, field.type_code) for field in empty.description or []]
        if unknown := {oid for _, oid in fields} - self._types.keys():
            for oid, name, category in self.fetch(self.dialect.render("types", oids=unknown)):
                kind = _KIND_OF_TYPE.get(name) or _KIND_OF_CATEGORY.get(category, "other")
                self._types[oid] = name, kind
        return [Column(name, *self._types[oid]) for name, oid in fields]

    def _new_work_table(self, name: str) -> str:
        return f"CREATE {'UNLOGGED' if self._scratch else 'TEMP'} TABLE {self.work_name(name)}"

    def create_table(self, name: str, select: str, **settings: str) -> int:
        create = f"{self._new_work_table(name)} AS\n{select}"
        # Autovacuum never sees temporary tables, and without statistics joins go astray.
        with self._session.statement(create, _STATISTICS | settings) as driver:
            rows = driver.execute(create, prepare=False).rowcount
            driver.execute(f"ANALYZE {self.work_name(name)}", prepare=False)
        return rows

    def create_numbered(self, name: str, select: str, column: str, order: Sequence[str]) -> int:
        numbered = self.dialect.render("engines/numbered", rows=select, column=column, order=order)
        # Parallel workers would hand over their rows in no fixed order.
        return self.create_table(name, numbered, max_parallel_workers_per_gather="0")

    def create_view(self, name: str, select: str) -> None:
        temporary = "" if self._scratch else "TEMP "
        self.fetch(f"CREATE {temporary}VIEW {self.work_name(name)} AS\n{select}")

    def upload(self, name: str, rows: pa.RecordBatchReader) -> int:
        rows = with_plain_types(rows)
        types = transfer.column_types(rows.schema)
        _check_lengths(list(types))
        columns = ", ".join(f"{self.dialect.quote(n)} {type_}" for n, type_ in types.items())
        create = f"{self._new_work_table(name)} ({columns})"
        with self._session.statement(create, _STATISTICS) as driver:
            driver.execute(create, prepare=False)
            count = transfer.copy_in(driver, self.work_name(name), rows)
            driver.execute(f"ANALYZE {self.work_name(name)}", prepare=False)
        return count

    def drop(self, name: str, *, is_view: bool) -> None:
        drop = f"DROP {'VIEW' if is_view else 'TABLE'} IF EXISTS {self.work_name(name)} CASCADE"
        if not self._session.is_lost:
            self.fetch(drop)
        elif self._scratch:  # Unlike temporary tables, these outlive their connection.
            self._session.run_on_new_connection(f"SET LOCAL lock_timeout = '5s'; {drop}")

    def lookup(self, name: TableName) -> CatalogEntry | None:
        found = self.fetch(self.dialect.render("entries", name=name))
        exact = [row for row in found if row[:2][-len(name[-2:]) :] == name[-2:]]
        if len(exact or found) > 1:
            twins = listed([".".join(row[:2]) for row in found])
            raise InputError(f"The name {'.'.join(name)!r} fits {twins}. Spell it exactly.")
        return next((CatalogEntry(row[:2], row[2]) for row in exact or found), None)

    def table_names(self) -> list[str]:
        return [name for (name,) in self.fetch(self.dialect.render("table_names"))]

    def select_all(self, entry: CatalogEntry) -> str:
        table = self.dialect.quote(entry.name)
        [(has_policy, granted)] = self.fetch(self.dialect.render("readable", table=table))
        select = f"SELECT {', '.join(map(self.dialect.quote, granted or ())) or '*'} FROM {table}"
        return select if entry.is_table and not has_policy else as_users(select)

    def reads(self, query: Any, table: TableName) -> bool | None:
        if not isinstance(query, str):
            return False
        probe = f"probe_{secrets.token_hex(8)}"
        session = self._session
        with (
            suppress(RejectedStatementError),
            session.leaving_none_open(),
            session.atomic(undone=True),
        ):
            self.create_view(probe, f"SELECT 1 FROM (\n{query}\n) AS probed")
            read = self.fetch(self.dialect.render("dependencies", view=self.work_name(probe)))
            if table in [row[:2] for row in read]:
                return True
            return None if any(is_unclear for *_, is_unclear in read) else False
        return None

    def place(self, name: TableName) -> TableName:
        _check_lengths(name)
        schemas = self.fetch(self.dialect.render("schemas", qualifier=name[:-1]))
        if not schemas:
            wanted = repr(".".join(name[:-1])) if name[:-1] else "on the search path"
            raise InputError(f"There is no schema {wanted}. Make it with CREATE SCHEMA.")
        schema, may_create = schemas[0]
        if not may_create:
            raise InputError(
                f"This user may not create tables in the schema {schema!r}. "
                "Name another schema, or grant CREATE on this one."
            )
        return (schema, name[-1])

    def _clear_scratch(self) -> None:
        if self._session.is_proxied:  # A lock would belong to the pooler's connection.
            self._date_token()
        else:  # Held until this connection ends, however it does.
            self.fetch(f"SELECT pg_advisory_lock({LOCKS}, {lock_number(self.token)})")
            self._holds_lock = True
        super()._clear_scratch()

    def _is_abandoned(self, token: str) -> bool:
        counting = self.dialect.render("count_locks", space=LOCKS, key=lock_number(token))
        return self.fetch(counting) == [(0,)]

    def close(self) -> None:
        if self._holds_lock and not self._session.is_lost:
            with suppress(EngineError):
                self.fetch(f"SELECT pg_advisory_unlock({LOCKS}, {lock_number(self.token)})")
        self._session.close()


def _check_lengths(names: Sequence[str]) -> None:
    for name in names:
        if len(name.encode()) > LONGEST_NAME:
            raise InputError(
                f"PostgreSQL would cut the name {name!r} to {LONGEST_NAME} bytes. Shorten it."
            )
