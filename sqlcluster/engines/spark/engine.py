"""The Spark engine. Work tables are checkpoints on the executors, which needs no set-up."""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import reduce
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from sqlcluster.engines.arrow_types import with_plain_types
from sqlcluster.engines.base import BATCH_ROWS, Engine, Settings
from sqlcluster.engines.names import CatalogEntry, Column, Kind, TableName, kind_of, split_name
from sqlcluster.engines.spark.saving import SparkSaver
from sqlcluster.engines.spark.session import Session
from sqlcluster.engines.templates import dialect
from sqlcluster.errors import EngineError, InputError, RejectedStatementError
from sqlcluster.interrupts import deferred, raise_deferred

_KINDS: dict[str, Kind] = {
    r"(tiny|small|big)?int": "integer",
    r"float|double|decimal.*": "number",
    r"string.*|(var)?char.*": "text",
    r"boolean": "boolean",
    r"date|timestamp.*": "time",
    r"array.*|vector": "list",
}
_PLACE = "_sqlcluster_place"
# In a plan: rows from code, from a connector, or from files that no table names.
_UNSEEN = re.compile(
    r"LogicalRDD|ExternalRDD|JDBCRelation|UDTF|MapIn\w+|MapPartitions|FlatMap\w+|MapGroups"
    r"|\bRelation(V2)? ?\[[^\]]*\] *(?!parquet\b|\w+\.\w+)\S"
)


class SparkEngine(Engine):
    dialect = dialect("spark")
    label = "Spark's catalog"
    has_transactions = False

    def __init__(self, target: Any, settings: Settings) -> None:
        self._session = Session(target, settings)
        self._spark, self._statement = self._session.spark, self._session.statement
        super().__init__(settings, self._spark)
        self.saver = SparkSaver(self, self._session)
        # The frames behind work tables, kept so that their storage can be released.
        self._held: dict[str, Any] = {}
        self._start()

    def _configured(self) -> AbstractContextManager[None]:
        return self._session.configured()

    @property
    def needs_own_copy(self) -> bool:
        return self._session.changes_meaning

    def select_all(self, entry: CatalogEntry) -> str:
        """A view remembers the settings under which it was made."""
        return f"SELECT * FROM {self.dialect.quote(entry.name)}"

    def _clear_scratch(self) -> None:
        self._date_token()
        super()._clear_scratch()

    def fetch(self, sql: str) -> list[tuple[Any, ...]]:
        with self._statement(sql):
            return [tuple(row) for row in self._spark.sql(sql).collect()]

    def batches(self, select: str, size: int | None = None) -> Iterator[pa.RecordBatch]:
        # toArrow() collects all at once, so the rows are numbered and fetched in slices.
        with self._private_name() as name:
            with self._statement(select):
                numbered, count = self._numbered(name, self._spark.sql(select), _PLACE + "_number")
            for start in range(0, max(count, 1), BATCH_ROWS):
                wanted = f"{_PLACE}_number >= {start} AND {_PLACE}_number < {start + BATCH_ROWS}"
                with self._statement(select):
                    rows = numbered.where(wanted).drop(_PLACE + "_number").toArrow()
                schema = pa.schema((field.name, field.type) for field in rows.schema)
                yield pa.RecordBatch.from_pylist([], schema=schema)
                yield from rows.cast(schema).to_batches()

    def describe(self, select: str) -> list[Column]:
        with self._statement(select):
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
        with self._statement(select):
            return self._store(name, self._spark.sql(select))

    def create_numbered(self, name: str, select: str, column: str, order: Sequence[str]) -> int:
        if order:
            select = f"SELECT * FROM (\n{select}\n) AS unnumbered ORDER BY {', '.join(order)}"
        with self._statement(select):
            numbered, count = self._numbered(name, self._spark.sql(select), column)
            numbered.createOrReplaceTempView(name)
        return count

    def create_view(self, name: str, select: str) -> None:
        with self._statement(select):
            self._spark.sql(select).createOrReplaceTempView(name)

    def upload(self, name: str, rows: Any) -> int:
        with self._statement(None):
            return self._store(name, rows if isinstance(rows, DataFrame) else self._framed(rows))

    def _framed(self, rows: pa.RecordBatchReader) -> Any:
        rows, frames = with_plain_types(rows, has_clock=False), []
        # Unasked, Spark takes a time without a zone for one in the session's zone.
        schema = from_arrow_schema(rows.schema, prefer_timestamp_ntz=True)
        for batch in rows:
            raise_deferred()
            if batch.num_rows:
                frames.append(self._spark.createDataFrame(pa.Table.from_batches([batch]), schema))
        frames = frames or [self._spark.createDataFrame(rows.schema.empty_table(), schema)]
        return reduce(lambda one, other: one.union(other), frames)

    def drop(self, name: str, *, is_view: bool) -> None:
        with self._statement(None):
            self._spark.catalog.dropTempView(name)
            if self._scratch and not is_view:
                self.fetch(f"DROP TABLE IF EXISTS {self._scratch_table(name)}")
            if (frame := self._held.pop(name, None)) is not None:
                frame.unpersist(blocking=True)
                # Spark Connect releases a checkpoint with its frame; classic Spark would wait
                # for the JVM's garbage collector.
                if "_jdf" in vars(frame):
                    frame._jdf.queryExecution().analyzed().rdd().unpersist(True)  # noqa: SLF001

    @contextmanager
    def _private_name(self) -> Iterator[str]:
        name = self.new_name("fetched")
        try:
            yield name
        finally:
            with deferred(), suppress(EngineError):
                self.drop(name, is_view=False)

    def lookup(self, name: TableName) -> CatalogEntry | None:
        try:
            with self._statement(None):
                table = self._spark.catalog.getTable(self.dialect.quote(name))
        except RejectedStatementError:
            return None
        full = (*filter(None, [table.catalog]), *(table.namespace or []), table.name)
        is_table = not table.isTemporary and table.tableType != "VIEW"
        return CatalogEntry(self._folded(full), is_table)

    def _folded(self, name: TableName) -> TableName:
        """Spark usually ignores letter case, but repeats a name as it was typed."""
        with self._statement(None):
            setting = self._spark.conf.get
            minds_case = setting("spark.sql.caseSensitive").lower() == "true"
            # Hive never does, and loses the files of a table that is renamed in mixed case.
            if minds_case and len(name) == 3 and name[0] == "spark_catalog":
                minds_case = setting("spark.sql.catalogImplementation") != "hive"
        return name if minds_case else tuple(part.lower() for part in name)

    def table_names(self) -> list[str]:
        return [row[1] for row in self.fetch("SHOW TABLES")]

    def owns(self, frame: object) -> bool:
        return isinstance(frame, DataFrame) and frame.sparkSession is self._spark

    def read_parquet(self, location: str, files: Sequence[Path]) -> str:
        return self.dialect.render("read_parquet", location=location, is_split=len(files) > 1)

    def reads(self, query: Any, table: TableName) -> bool | None:
        if not (isinstance(query, str) or self.owns(query)):
            return False
        with (
            suppress(RejectedStatementError),
            self._private_name() as name,
            self._statement(query if isinstance(query, str) else None),
        ):
            frame = self._spark.sql(query) if isinstance(query, str) else query
            frame.createOrReplaceTempView(name)
            [(plans,)] = self.fetch(f"EXPLAIN EXTENDED SELECT * FROM {name}")
            # By name in any letter case, since some catalogs ignore it whatever the setting.
            named = {str(split_name(n)).lower() for n in re.findall(r"SubqueryAlias (.+)", plans)}
            files = set(self._spark.table(self.dialect.quote(table)).inputFiles())
            if str(table).lower() in named or files.intersection(frame.inputFiles()):
                return True
            analysed = plans.split("== Analyzed")[-1].split("== Optimized")[0]
            # The files of a subquery are not listed.
            has_subquery = re.search(r"subquery#|list#|exists#", analysed)
            hides_files = has_subquery and "Relation [" in analysed
            return None if hides_files or _UNSEEN.search(analysed) else False
        return None

    def place(self, name: TableName) -> TableName:
        if not re.fullmatch(r"\w+", name[-1], re.ASCII):
            raise InputError(
                f"Spark's table names hold letters, digits and _ only: not {name[-1]!r}."
            )
        catalog = self._spark.catalog
        with self._statement(None):
            schema = name[:-1] or (catalog.currentDatabase(),)
            if not catalog.databaseExists(self.dialect.quote(schema)):
                raise InputError(
                    f"There is no schema {'.'.join(schema)!r}. Make it with CREATE SCHEMA."
                )
            if len(schema) == 1:
                schema = (catalog.currentCatalog(), *schema)
        return self._folded((*schema, name[-1]))

    def tables_with(self, fragment: str) -> list[CatalogEntry]:
        schemas = [name for (name,) in self.fetch("SHOW SCHEMAS")]
        return [
            CatalogEntry((schema, name), True)
            for schema in schemas
            for name in self.tables_in((schema,))
            if fragment in name
        ]

    def tables_in(self, schema: TableName) -> list[str]:
        rows = self.fetch(f"SHOW TABLES IN {self.dialect.quote(schema)}")
        return [name for _, name, is_temporary in rows if not is_temporary]

    def close(self) -> None:
        self._session.close()
