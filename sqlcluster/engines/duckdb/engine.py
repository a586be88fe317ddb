"""The DuckDB engine."""

import glob
import re
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from sqlcluster.engines.base import BATCH_ROWS, Engine, Settings, as_users, is_users
from sqlcluster.engines.duckdb import catalog
from sqlcluster.engines.duckdb.portable import casts_for
from sqlcluster.engines.duckdb.saving import DuckDBSaver
from sqlcluster.engines.duckdb.session import Session
from sqlcluster.engines.names import CatalogEntry, Column, Kind, TableName, kind_of
from sqlcluster.engines.templates import dialect
from sqlcluster.errors import EngineError, InputError, RejectedStatementError
from sqlcluster.interrupts import cancellable, deferred

Result = TypeVar("Result")
_KINDS: dict[str, Kind] = {
    r".*\[\d*\]": "list",
    # A vector of Spark ML, as Parquet and Arrow hold it.
    r'STRUCT\("?type"? TINYINT, "?size"? INTEGER, indices \S+, "?values"? DOUBLE\[\]\)': "list",
    r"U?(TINYINT|SMALLINT|INTEGER)|BIGINT": "integer",
    r"UBIGINT|U?HUGEINT|BIGNUM|FLOAT|DOUBLE|DECIMAL.*": "number",
    r"VARCHAR.*|ENUM.*": "text",
    r"BOOLEAN": "boolean",
    r"DATE|TIMESTAMP.*": "time",
}
_REJECTIONS = (
    duckdb.ProgrammingError,
    duckdb.DataError,
    duckdb.IntegrityError,
    duckdb.NotSupportedError,
)

# Rows from Python are handed over in parts of about this size.
UPLOAD_BYTES = 1 << 26

_TOKENS_OF_THIS_PROCESS: set[str] = set()


class DuckDBEngine(Engine):
    dialect = dialect("duckdb")
    is_in_process = True

    def __init__(self, session: Session, settings: Settings) -> None:
        super().__init__(settings, session.connection)
        self.saver = DuckDBSaver(self)
        self._session = session
        self._connection = session.connection
        # The work tables whose rows are registered while they are uploaded.
        self._incoming: set[str] = set()
        _TOKENS_OF_THIS_PROCESS.add(self.token)
        self._start()

    def _look_around(self) -> None:
        self.files = tuple(Path(path) for (path,) in self.fetch(self.dialect.render("files")))
        self.label = self.files[0].name if self.files else "the in-memory DuckDB database"

    @contextmanager
    def _translated(self, sql: str) -> Iterator[None]:
        try:
            yield
        except duckdb.OutOfMemoryException as error:
            cure = "Raise memory_limit, lower threads, or free disk space for spill files."
            raise EngineError(f"DuckDB ran out of memory. {cure}", sql) from error
        except _REJECTIONS as error:
            raise RejectedStatementError(_first_lines(error), sql) from error
        except (duckdb.Error, OSError) as error:
            raise EngineError(f"DuckDB failed: {_first_lines(error)}", sql) from error

    def _run(self, sql: str, call: Callable[[], Result]) -> Result:
        """DuckDB may not look for a signal for many seconds, so another thread makes the call."""
        with self.lock, self._translated(sql):
            pins, cancel = self._session.pins, self._connection.interrupt
            pins.hold(for_user=is_users(sql))
            if not pins.scans_callers:
                return cancellable(call, cancel)
            with deferred(cancel):
                return call()

    def fetch(self, sql: str) -> list[tuple[Any, ...]]:
        with self.lock:
            self._session.end_stream()
            return self._run(sql, lambda: list(self._connection.execute(sql).fetchall()))

    def batches(self, select: str, size: int | None = None) -> Iterator[pa.RecordBatch]:
        session = self._session

        def begin() -> pa.RecordBatchReader:
            session.stream = arrow_reader(self._connection.sql(select), size)
            return session.stream

        session.end_stream()
        reader = self._run(select, begin)
        yield pa.RecordBatch.from_pylist([], schema=reader.schema)
        while session.stream is reader:
            if (batch := self._run(select, lambda: next(reader, None))) is None:
                return session.end_stream()
            yield batch
        raise EngineError("Another statement ran before all rows of this one were read.", select)

    def describe(self, select: str) -> list[Column]:
        described = self.fetch(f"DESCRIBE SELECT * FROM (\n{select}\n)")
        return [Column(name, type_, kind_of(type_, _KINDS)) for name, type_, *_ in described]

    def _create(self, what: str, name: str, select: str) -> list[tuple[Any, ...]]:
        temporary = "" if self._scratch else "TEMP "
        return self.fetch(f"CREATE {temporary}{what} {self.work_name(name)} AS\n{select}")

    def create_table(self, name: str, select: str) -> int:
        return int(self._create("TABLE", name, select)[0][0])

    def create_view(self, name: str, select: str) -> None:
        self._create("VIEW", name, select)

    def upload(self, name: str, rows: Any) -> int:
        """DuckDB's threads never call Python for rows: a signal meanwhile would crash it."""
        incoming, count = f"{name}_incoming", None
        try:
            self._incoming.add(name)
            for part in _in_parts(rows) if isinstance(rows, pa.RecordBatchReader) else [rows]:
                is_ours = isinstance(part, pa.Table)
                select = f"SELECT * FROM {incoming}"
                select = select if is_ours else as_users(select)
                self._run(select, partial(self._connection.register, incoming, part))
                if count is None:
                    count = self.create_table(name, select)
                else:
                    count += self.fetch(f"INSERT INTO {self.work_name(name)} {select}")[0][0]
        finally:
            self._unregister(name)
        return count or 0

    def _unregister(self, name: str) -> None:
        if name in self._incoming:
            with deferred(), suppress(duckdb.Error):
                self._session.end_stream()
                self._connection.unregister(f"{name}_incoming")
                self._incoming.remove(name)

    def drop(self, name: str, *, is_view: bool) -> None:
        self._unregister(name)
        self.fetch(f"DROP {'VIEW' if is_view else 'TABLE'} IF EXISTS {self.work_name(name)}")

    def lookup(self, name: TableName) -> CatalogEntry | None:
        return catalog.lookup(self, name)

    def table_names(self) -> list[str]:
        return [name for name, *_ in self.fetch("SHOW TABLES")]

    @property
    def needs_own_copy(self) -> bool:
        return self._session.pins.change_meaning

    def reads(self, query: Any, table: TableName) -> bool | None:
        if not isinstance(query, str | duckdb.DuckDBPyRelation):
            return False
        return catalog.reads(self, query if isinstance(query, str) else query.sql_query(), table)

    def place(self, name: TableName) -> TableName:
        return catalog.place(self, name)

    def _is_abandoned(self, token: str) -> bool:
        return token not in _TOKENS_OF_THIS_PROCESS  # A file has one writing process at a time.

    @contextmanager
    def _configured(self) -> Iterator[None]:
        try:
            with self._session.configured(self.settings):
                yield
        except duckdb.ConnectionException as error:
            raise InputError("The DuckDB connection is closed. Connect again.") from error

    def shed_cache(self) -> None:
        self._session.shed_cache(self.settings)

    def owns(self, frame: object) -> bool:
        if not isinstance(frame, duckdb.DuckDBPyRelation):
            return False
        probe = f"probe_{secrets.token_hex(8)}"
        try:
            self._connection.register(probe, frame)
        except duckdb.InvalidInputException:
            return False
        self._connection.unregister(probe)
        return True

    @contextmanager
    def seeing(self, frames: Mapping[str, object]) -> Iterator[None]:
        def forget(name: str) -> None:
            with suppress(duckdb.Error):
                self._connection.unregister(name)

        with ExitStack() as registered:
            for name, frame in frames.items():
                if self.lookup((name,)) is None:  # A table wins, as in DuckDB's own queries.
                    with suppress(duckdb.InvalidInputException):
                        self._connection.register(name, frame)
                        registered.callback(forget, name)
            yield

    def portable(self, select: str, *, in_parquet: bool = False) -> str:
        def fit(types: dict[str, str]) -> tuple[Any, ...]:
            return self.fetch(self.dialect.render("values_fit", rows=select, types=types))[0]

        types = {column.name: column.type for column in self.describe(select)}
        casts = casts_for(types, fit, in_parquet=in_parquet)
        return self.dialect.render("with_casts", rows=select, casts=casts) if casts else select

    def close(self) -> None:
        self._session.close()


def arrow_reader(relation: Any, size: int | None = None) -> pa.RecordBatchReader:
    """Stream a relation, under the name that this DuckDB version has for doing so."""
    if hasattr(type(relation), "to_arrow_reader"):
        return relation.to_arrow_reader(size or BATCH_ROWS)
    return relation.fetch_arrow_reader(size or BATCH_ROWS)


def _in_parts(rows: pa.RecordBatchReader) -> Iterator[pa.Table]:
    """At least one table, so that no rows still make one."""
    batches: list[pa.RecordBatch] = []
    size = 0
    for batch in rows:
        if size >= UPLOAD_BYTES:
            yield pa.Table.from_batches(batches, rows.schema)
            batches, size = [], 0
        batches.append(batch)
        size += batch.nbytes
    yield pa.Table.from_batches(batches, rows.schema)


def as_patterns(files: Sequence[Path]) -> list[str]:
    """DuckDB reads every path as a glob."""
    return [glob.escape(str(file)) for file in files]


def _first_lines(error: BaseException) -> str:
    """DuckDB's message without the echo of the statement and the list of settings."""
    return " ".join(re.split(r"\n\n|\nLINE |\nPossible ", str(error))[0].split())
