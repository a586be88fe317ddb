"""The Spark engine. Work tables are checkpoints on the executors, which needs no set-up."""

from __future__ import annotations

import itertools
import re
import secrets
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import reduce
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame

from sqlcluster.engines.arrow_types import with_plain_types
from sqlcluster.engines.base import BATCH_ROWS, Change, Engine, Settings
from sqlcluster.engines.names import CatalogEntry, Column, Kind, TableName, kind_of, split_name
from sqlcluster.engines.spark.session import Session, translated
from sqlcluster.engines.templates import dialect
from sqlcluster.errors import EngineError, InputError, RejectedStatementError

_KINDS: dict[str, Kind] = {
    r"(tiny|small|big)?int": "integer",
    r"float|double|decimal.*": "number",
    r"string.*|(var)?char.*": "text",
    r"boolean": "boolean",
    r"date|timestamp.*": "time",
    r"array.*": "list",
}
_PLACE = "_sqlcluster_place"


class SparkEngine(Engine):
    dialect = dialect("spark")
    label = "Spark's catalog"
    has_transactions = False

    def __init__(self, target: Any, settings: Settings) -> None:
        super().__init__(settings)
        self._session = Session(target, settings)
        self._spark = self._session.spark
        # The frames behind work tables, kept so that their storage can be released.
        self._held: dict[str, Any] = {}
        self._start()

    def working(self) -> AbstractContextManager[None]:
        return self._session.configured()

    def fetch(self, sql: str) -> list[tuple[Any, ...]]:
        with translated(sql):
            return [tuple(row) for row in self._spark.sql(sql).collect()]

    def batches(self, select: str, size: int | None = None) -> Iterator[pa.RecordBatch]:
        # toArrow() collects all at once, so the rows are numbered and fetched in slices.
        with self._private_name() as name, translated(select):
            numbered, count = self._numbered(name, self._spark.sql(select), _PLACE + "_number")
            for start in range(0, max(count, 1), BATCH_ROWS):
                wanted = f"{_PLACE}_number >= {start} AND {_PLACE}_number < {start + BATCH_ROWS}"
                rows = numbered.where(wanted).drop(_PLACE + "_number").toArrow()
                schema = pa.schema((field.name, field.type) for field in rows.schema)
                yield pa.RecordBatch.from_pylist([], schema=schema)
                yield from rows.cast(schema).to_batches()

    def describe(self, select: str) -> list[Column]:
        with translated(select):
            types = self._spark.sql(select).dtypes
        return [Column(name, type_, kind_of(type_, _KINDS)) for name, type_ in types]

    def _hold(self, name: str, frame: Any) -> Any:
        """The frame's rows, stored when next read in full, and cut off from how they were made."""
        if self._scratch:
            frame.write.saveAsTable(self._scratch_table(name))
            return self._spark.table(self._scratch_table(name))
        # The cache on top gives the planner true sizes. A checkpoint alone inherits estimates,
        # which rule out broadcasts and, in a loop, grow without bound.
        self._held[name] = frame.localCheckpoint(False, StorageLevel.DISK_ONLY).persist()
        return self._held[name]

    def _numbered(self, name: str, frame: Any, column: str) -> tuple[Any, int]:
        """Numbers rows where they lie; row_number() would pull all into one partition."""
        held = self._hold(name, frame.selectExpr("*", f"monotonically_increasing_id() AS {_PLACE}"))
        # That id is the partition's number, then 33 bits of the row's place within it.
        partition = f"CAST(shiftright({_PLACE}, 33) AS INT)"
        sizes = dict(held.selectExpr(f"{partition} AS p").groupBy("p").count().collect())
        counts = (sizes.get(number, 0) for number in range(max(sizes, default=0) + 1))
        *starts, total = itertools.accumulate(counts, initial=0)
        start = f"array({', '.join(f'{start}L' for start in starts)})[{partition}]"
        number = f"{start} + ({_PLACE} & {2**33 - 1}) AS {self.dialect.quote(column)}"
        return held.selectExpr("*", number).drop(_PLACE), total

    def work_name(self, name: str) -> str:
        return name  # Always a temporary view, even of rows in the scratch schema.

    def _scratch_table(self, name: str) -> str:
        return super().work_name(name)

    def _store(self, name: str, frame: Any) -> int:
        held = self._hold(name, frame)
        held.createOrReplaceTempView(name)
        return int(held.count())

    def create_table(self, name: str, select: str) -> int:
        with translated(select):
            return self._store(name, self._spark.sql(select))

    def create_numbered(self, name: str, select: str, column: str, order: Sequence[str]) -> int:
        if order:
            select = f"SELECT * FROM (\n{select}\n) AS unnumbered ORDER BY {', '.join(order)}"
        with translated(select):
            numbered, count = self._numbered(name, self._spark.sql(select), column)
            numbered.createOrReplaceTempView(name)
        return count

    def create_view(self, name: str, select: str) -> None:
        with translated(select):
            self._spark.sql(select).createOrReplaceTempView(name)

    def upload(self, name: str, rows: Any) -> int:
        with translated(None):
            if not isinstance(rows, DataFrame):
                rows = with_plain_types(rows)
                tables = (pa.Table.from_batches([batch]) for batch in rows if batch.num_rows)
                frames = [self._spark.createDataFrame(table) for table in tables]
                frames = frames or [self._spark.createDataFrame(rows.schema.empty_table())]
                rows = reduce(lambda one, other: one.union(other), frames)
            return self._store(name, rows)

    def drop(self, name: str, *, is_view: bool) -> None:
        with translated(None):
            self._spark.catalog.dropTempView(name)
            if self._scratch and not is_view:
                self.fetch(f"DROP TABLE IF EXISTS {self._scratch_table(name)}")
            if (frame := self._held.pop(name, None)) is not None:
                frame.unpersist(blocking=True)
                # Spark Connect releases a checkpoint with its frame; classic Spark would wait
                # for the JVM's garbage collector.
                if "_jdf" in vars(frame):
                    frame._jdf.queryExecution().analyzed().rdd().unpersist(True)

    @contextmanager
    def _private_name(self) -> Iterator[str]:
        name = f"_sqlcluster_{secrets.token_hex(6)}"
        try:
            yield name
        finally:
            with suppress(EngineError):
                self.drop(name, is_view=False)

    def lookup(self, name: TableName) -> CatalogEntry | None:
        try:
            with translated(None):
                table = self._spark.catalog.getTable(self.dialect.quote(name))
        except RejectedStatementError:
            return None
        full = (*filter(None, [table.catalog]), *(table.namespace or []), table.name)
        return CatalogEntry(
            _folded(full), is_table=not table.isTemporary and table.tableType != "VIEW"
        )

    def table_names(self) -> list[str]:
        return [row[1] for row in self.fetch("SHOW TABLES")]

    def owns(self, frame: object) -> bool:
        return isinstance(frame, DataFrame) and frame.sparkSession is self._spark

    def read_parquet(self, location: str, files: Sequence[Path]) -> str:
        return f"SELECT * FROM parquet.{self.dialect.quote(location)}"

    def tables_read_by(self, query: Any) -> set[TableName]:
        with self._private_name() as name, translated(None):
            frame = self._spark.sql(query) if isinstance(query, str) else query
            frame.createOrReplaceTempView(name)
            [(plans,)] = self.fetch(f"EXPLAIN EXTENDED SELECT * FROM {name}")
        return {_folded(split_name(name)) for name in re.findall(r"SubqueryAlias (.+)", plans)}

    def place(self, name: TableName) -> TableName:
        if not re.fullmatch(r"\w+", name[-1], re.ASCII):
            raise InputError(
                f"Spark's table names hold letters, digits and _ only: not {name[-1]!r}."
            )
        catalog = self._spark.catalog
        with translated(None):
            schema = name[:-1] or (catalog.currentDatabase(),)
            if not catalog.databaseExists(self.dialect.quote(schema)):
                raise InputError(
                    f"There is no schema {'.'.join(schema)!r}. Make it with CREATE SCHEMA."
                )
        return (*schema, name[-1])

    def save(self, name: TableName, select: str, *, replace: bool) -> None:
        """Spark has no transactions: the table is written aside, then swapped in by renaming."""
        token = f"_sqlcluster_{secrets.token_hex(4)}"
        draft, earlier = (*name[:-1], f"{token}_new"), (*name[:-1], f"{token}_old")
        try:
            with translated(select):
                self._spark.sql(select).write.saveAsTable(self.dialect.quote(draft))
            if replace and self.lookup(name):
                self._rename(name, earlier)
            self._rename(draft, name)
        finally:
            with suppress(EngineError):
                if self.lookup(earlier) and not self.lookup(name):
                    self._rename(earlier, name)
                for leftover in (draft, earlier):
                    self.fetch(f"DROP TABLE IF EXISTS {self.dialect.quote(leftover)}")

    def tables_with(self, fragment: str) -> list[CatalogEntry]:
        schemas = [name for (name,) in self.fetch("SHOW SCHEMAS")]
        return [
            CatalogEntry((schema, name), True)
            for schema in schemas
            for name in self._tables_in((schema,))
            if fragment in name
        ]

    def _tables_in(self, schema: TableName) -> list[str]:
        rows = self.fetch(f"SHOW TABLES IN {self.dialect.quote(schema)}")
        return [name for _, name, is_temporary in rows if not is_temporary]

    def save_together(self, key: TableName, plan: Callable[[], Sequence[Change]]) -> None:
        """All are written aside, `key` last. Once that is there, they are renamed into place.

        `key` is absent while that goes on, so that nobody takes a mixture for a whole.
        """
        self.recover(key)
        draft = f"{_draft_prefix(key)}{secrets.token_hex(4)}_"
        try:
            for change in sorted(plan(), key=lambda change: change.name == key):
                select, action = change.select, "drop" if change.select is None else "new"
                if change.gone is not None:
                    select = self.dialect.render(
                        "engines/patched", table=self.dialect.quote(change.name), change=change
                    )
                aside = self.dialect.quote((*key[:-1], f"{draft}{action}_{change.name[-1]}"))
                with translated(select):
                    self._spark.sql(select or "SELECT 1 AS unused").write.saveAsTable(aside)
        finally:
            self.recover(key)

    def recover(self, key: TableName) -> None:
        schema, prefix = key[:-1], _draft_prefix(key)
        drafts: dict[str, dict[str, tuple[str, TableName]]] = {}
        for name in self._tables_in(schema):
            if found := re.fullmatch(rf"{prefix}(\w{{8}})_(new|drop)_(\w+)", name):
                drafts.setdefault(found[1], {})[found[3]] = found[2], (*schema, name)
        for tables in drafts.values():
            is_complete = key[-1].lower() in tables
            if is_complete:
                self.fetch(f"DROP TABLE IF EXISTS {self.dialect.quote(key)}")
            for name in sorted(tables, key=lambda name: name == key[-1].lower()):
                action, aside = tables[name]
                if is_complete:
                    self.fetch(f"DROP TABLE IF EXISTS {self.dialect.quote((*schema, name))}")
                if is_complete and action == "new":
                    self._rename(aside, (*schema, name))
                else:
                    self.fetch(f"DROP TABLE IF EXISTS {self.dialect.quote(aside)}")

    def _rename(self, old: TableName, new: TableName) -> None:
        # The new name is read within the old one's catalog.
        self.fetch(
            f"ALTER TABLE {self.dialect.quote(old)} RENAME TO {self.dialect.quote(new[-2:])}"
        )

    def close(self) -> None:
        self._session.close()


def _draft_prefix(key: TableName) -> str:
    return f"_sqlcluster_{zlib.crc32(key[-1].lower().encode()):08x}x"


def _folded(name: TableName) -> TableName:
    """Spark ignores letter case, but repeats a name as it was typed."""
    return tuple(part.lower() for part in name)
