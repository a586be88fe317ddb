"""`connect` and `Database`: the way in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

from sqlcluster.engines.base import Settings, as_users
from sqlcluster.engines.opening import open_engine
from sqlcluster.engines.query import Query
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.errors import InputError
from sqlcluster.faces import Face
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, describe
from sqlcluster.inputs.session import Session, session_for
from sqlcluster.inputs.sources import TableSource
from sqlcluster.inputs.statements import single_select
from sqlcluster.results.clustering import Clustering
from sqlcluster.store.catalogue import drop, runs
from sqlcluster.store.loading import load
from sqlcluster.store.updating import update

Names = str | Sequence[str]
Scale = Literal["zscore", "minmax", "robust", "log"] | Mapping[str, str | None]
Missing = Literal["skip", "error", "impute"]


class Database(Face[Session]):
    """A connection and the work tables made on it. Get one from `connect`."""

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
            scale: Bring the columns to one scale first. log is a signed logarithm and then a
                z-score. Or give a scale for each column; one that is not named stays as it is.
            weight: A column of weights. A row of weight w counts as w copies.
            by: Columns whose groups are each clustered on their own.
            missing: What to do about a row with NULL, NaN or infinity. For gower, skip
                keeps a row that has any value.
            p: The exponent of minkowski distance.
            column_weights: How much each column counts. Default: 1.
            distances: For precomputed: a table or file of two ids and their distance, or a square
                matrix.
        """
        return Points(
            describe(
                self._state,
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
        )

    def query(self, sql: str) -> Table:
        """One SELECT statement as a lazy `Table`, to read or to use as a source."""
        select = as_users(single_select(sql))
        query = Query(self._state.queries, "query", select, Origin((select,)), owner=self._state)
        source = TableSource(query)
        with source.reading():
            source.column_names()
        return Table(query)

    def load(self, name: str, source: object = None) -> Clustering:
        """A result that was saved in this database, by any process.

        Args:
            name: What it was saved as.
            source: Its rows, for `rows`, `plot` and `evaluate`. Default: the table or file that
                it was made from.
        """
        return load(self._state, name, source)

    def update(self, name: str, source: object = None) -> Clustering:
        """Bring a saved DBSCAN, BIRCH or STING result up to date with its source, and load it.

        Args:
            name: What it was saved as.
            source: All rows as they are now. Default: the table or file that it was made from.
        """
        return update(self._state, name, source)

    def runs(self) -> Table:
        """A row for each run behind a saved result, with its parameters, counts and time."""
        return runs(self._state)

    def drop(self, name: str) -> None:
        """Remove a saved result with all its tables. No other table is ever removed."""
        drop(self._state, name)

    def close(self) -> None:
        """Drop all work tables, and close the connection unless it was borrowed."""
        self._state.close()

    def __enter__(self) -> Database:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return repr(self._state)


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
    settings = Settings(read_only, memory_limit, threads, scratch_schema)
    return Database(Session(open_engine(target, settings)))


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
    return Database(session_for(source)).points(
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
