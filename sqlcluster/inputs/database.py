"""`connect` and `Database`: the way in."""

from __future__ import annotations

import os
import weakref
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

from sqlcluster.engines.base import WORK_PREFIX, Engine, Settings, as_users
from sqlcluster.engines.opening import home_of, open_engine
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, did_you_mean, listed
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.files.finding import file_source, looks_like_file, names_a_file
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.sources import CatalogSource, OwnFrameSource, Source, TableSource
from sqlcluster.inputs.square.cells import distance_source
from sqlcluster.inputs.statements import single_select
from sqlcluster.interrupts import deferred

if TYPE_CHECKING:
    from sqlcluster.results.clustering import Clustering

Names = str | Sequence[str]
Scale = Literal["zscore", "minmax", "robust"]
Missing = Literal["skip", "error", "impute"]


class Database:
    """A connection and the work tables made on it. Get one from `connect`."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._workspaces: list[Workspace] = []
        self._finalizer = weakref.finalize(
            self, engine.turns.when_free, partial(_release, engine, self._workspaces)
        )
        self._queries = self._workspace()

    def _workspace(self) -> Workspace:
        with self._engine.lock:
            if not self._finalizer.alive:
                raise InputError("This database is closed. Connect again.")
            workspaces = self._workspaces
            workspaces[:] = [work for work in workspaces if not work.closed]
            workspaces.append(Workspace(self._engine))
            return workspaces[-1]

    def points(
        self,
        source: object,
        *,
        columns: Names | None = None,
        id: Names | None = None,
        metric: str = "euclidean",
        scale: Scale | None = None,
        weight: str | None = None,
        by: Names | None = None,
        missing: Missing = "skip",
        p: float | None = None,
        column_weights: Mapping[str, float] | None = None,
        distances: object = None,
    ) -> Points:
        """Describe the rows to cluster. Nothing is read until a method runs.

        Args:
            source: A table or view name, a file or glob, `sc.file(…)`, a DataFrame, an Arrow table,
                an array, a list of rows, a DuckDB relation, a `Table`, or `db.query("SELECT …")`.
            columns: The columns to measure. Default: every numeric column that is not
                the id, the weight or a group; for hamming and gower, text and booleans too.
            id: The columns that identify a row. Default: rows are numbered from 0 as row_id.
            metric: euclidean, manhattan, chebyshev, minkowski, seuclidean, mahalanobis, cosine,
                haversine (latitude then longitude, in degrees), hamming, gower (mixed columns),
                jaccard (lists), edit (text) or precomputed.
            scale: Bring the columns to one scale first.
            weight: A column of weights. A row of weight w counts as w copies.
            by: Columns whose groups are each clustered on their own.
            missing: What to do about a row with NULL, NaN or infinity. For gower, skip
                keeps a row that has any value.
            p: The exponent of minkowski distance.
            column_weights: How much each column counts. Default: 1.
            distances: For precomputed: a table or file of two ids and their distance, or a square
                matrix.
        """
        with self._queries.working("Looking at the source"):
            return Points(
                self,
                self._source(source),
                columns=columns,
                id=id,
                metric=metric,
                scale=scale,
                weight=weight,
                by=by,
                missing=missing,
                p=p,
                column_weights=column_weights,
                distances=None if distances is None else distance_source(distances, self._source),
            )

    def query(self, sql: str) -> Table:
        """One SELECT statement as a lazy `Table`, to read or to use as a source."""
        select = as_users(single_select(sql))
        table = Table(self._queries, "query", lambda: select, Origin((select,)), owner=self)
        source = TableSource(table)
        with source.reading():
            source.column_names()
        return table

    def load(self, name: str, source: object = None) -> Clustering:
        """A result that was saved in this database, by any process.

        Args:
            name: What it was saved as.
            source: Its rows, for `rows`, `plot` and `evaluate`. Default: the table or file that
                it was made from.
        """
        from sqlcluster.jobs.loading import load

        return load(self, name, source)

    def update(self, name: str, source: object = None) -> Clustering:
        """Bring a saved DBSCAN, BIRCH or STING result up to date with its source, and load it.

        Args:
            name: What it was saved as.
            source: All rows as they are now. Default: the table or file that it was made from.
        """
        from sqlcluster.jobs.updating import update

        return update(self, name, source)

    def runs(self) -> Table:
        """A row for each run behind a saved result, with its parameters, counts and time."""
        from sqlcluster.jobs.catalogue import runs

        return runs(self)

    def drop(self, name: str) -> None:
        """Remove a saved result with all its tables. No other table is ever removed."""
        from sqlcluster.jobs.catalogue import drop

        drop(self, name)

    def _source(self, source: object) -> Source:
        if isinstance(source, Source):
            return source
        if isinstance(source, Table):
            return TableSource(source)
        if isinstance(source, os.PathLike):
            source = File(os.fspath(source))
        if isinstance(source, File):
            return file_source(self._engine, source)
        if isinstance(source, str):
            return self._named_source(source)
        if self._engine.owns(source):
            return OwnFrameSource(source)
        # Imported late: pandas takes longer to load than a small table takes to cluster.
        from sqlcluster.inputs.frames import FrameSource
        from sqlcluster.inputs.lists import list_source

        return list_source(source) if isinstance(source, list | tuple) else FrameSource(source)

    def _named_source(self, name: str) -> Source:
        engine = self._engine
        if names_a_file(name):
            return file_source(engine, File(name))
        if entry := engine.find(name):
            return CatalogSource(engine, entry, name)
        if name.lower().split()[:1] in (["select"], ["with"], ["from"]):
            raise InputError(
                "The source looks like SQL, but a source is only ever a name. "
                "To cluster a query's rows, use db.query(...) (--query)."
            )
        if looks_like_file(name):
            return file_source(engine, File(name))
        known = [table for table in engine.table_names() if not table.startswith(WORK_PREFIX)]
        cure = did_you_mean(name, known) or (
            f" It has {listed(known)}." if known else " Name your database in connect() (--db)."
        )
        raise InputError(f"There is no table or view {name!r} in {engine.label}.{cure}")

    def close(self) -> None:
        """Drop all work tables, and close the connection unless it was borrowed."""
        with self._engine.lock, deferred():
            if self._finalizer.detach():
                _release(self._engine, self._workspaces)

    def __enter__(self) -> Database:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Database: {self._engine.label}{'' if self._finalizer.alive else ', closed'}>"


def _release(engine: Engine, workspaces: list[Workspace]) -> None:
    with engine.lock, deferred():
        try:
            for work in reversed(workspaces):
                work.close()
        finally:
            engine.close()


def connect(
    target: object = None,
    *,
    read_only: bool = False,
    memory_limit: str | None = None,
    threads: int | None = None,
    scratch_schema: str | None = None,
) -> Database:
    """Open a database, or borrow a connection to one.

    Args:
        target: Nothing for DuckDB in memory, a DuckDB file or connection, a SQLAlchemy URL,
            Engine or Connection, a SparkSession, a spark:// or sc:// URL, or spark:local.
            A borrowed connection is never closed, committed, rolled back or left with
            changed settings.
        read_only: Save no table, and share a DuckDB file with other readers.
        memory_limit: The engine's memory during a run, such as 2GB. Beyond it, work spills
            to disk.
        threads: The engine's threads during a run.
        scratch_schema: Keep work tables in this schema, not as temporary tables.
    """
    if threads is not None:
        threads = whole_number("threads", threads)
    if not isinstance(scratch_schema, str | None):
        raise InputError(f"scratch_schema must be the name of a schema, not {scratch_schema!r}.")
    if read_only and scratch_schema is not None:
        raise InputError("A read-only database takes no scratch_schema. Leave one of them out.")
    return Database(open_engine(target, Settings(read_only, memory_limit, threads, scratch_schema)))


def database_for(source: object) -> Database:
    """The database that a source belongs to, or else a private one."""
    owner = source._owner if isinstance(source, Table) else None
    if isinstance(owner, Database):
        return owner
    database = connect(home := home_of(source))
    database._engine.is_private = home is None
    return database


def points(
    source: object,
    *,
    columns: Names | None = None,
    id: Names | None = None,
    metric: str = "euclidean",
    scale: Scale | None = None,
    weight: str | None = None,
    by: Names | None = None,
    missing: Missing = "skip",
    p: float | None = None,
    column_weights: Mapping[str, float] | None = None,
    distances: object = None,
) -> Points:
    """`Database.points` on a private in-memory database.

    A `Table` or a Spark DataFrame stays in its own database.
    """
    return database_for(source).points(
        source,
        columns=columns,
        id=id,
        metric=metric,
        scale=scale,
        weight=weight,
        by=by,
        missing=missing,
        p=p,
        column_weights=column_weights,
        distances=distances,
    )
