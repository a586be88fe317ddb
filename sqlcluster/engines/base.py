"""What the rest of the package may ask of a database."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from sqlcluster.engines.names import CatalogEntry, Column, TableName, split_name
from sqlcluster.engines.templates import Dialect

BATCH_ROWS = 1 << 20


@dataclass(frozen=True)
class Settings:
    """The options of `connect`."""

    read_only: bool = False
    memory_limit: str | None = None
    threads: int | None = None
    scratch_schema: str | None = None


class Engine(ABC):
    """One connection. Methods raise `EngineError`, never a driver's own exception."""

    dialect: Dialect
    # What a message may call the database. It never holds a password.
    label: str
    # Files that hold the database, which no output may overwrite.
    files: tuple[Path, ...] = ()

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def fetch(self, sql: str) -> list[tuple[Any, ...]]:
        """Run a statement and return all its rows."""

    @abstractmethod
    def batches(self, select: str) -> Iterator[pa.RecordBatch]:
        """Stream a query's rows: at least one batch, so that an empty result has a schema."""

    def reader(self, select: str) -> pa.RecordBatchReader:
        batches = self.batches(select)
        first = next(batches)
        return pa.RecordBatchReader.from_batches(first.schema, itertools.chain([first], batches))

    @abstractmethod
    def describe(self, select: str) -> list[Column]:
        """A query's columns, without running it."""

    @abstractmethod
    def work_name(self, name: str) -> str:
        """How SQL refers to the work table or view with this name."""

    @abstractmethod
    def create_table(self, name: str, select: str) -> int:
        """Store a query's rows as a work table, and count them."""

    def create_numbered(self, name: str, select: str, column: str, order: Sequence[str]) -> int:
        """As `create_table`, with one more column that counts from 0 in `order`, or as read."""
        numbered = self.dialect.render("engines/numbered", rows=select, column=column, order=order)
        return self.create_table(name, numbered)

    @abstractmethod
    def create_view(self, name: str, select: str) -> None:
        """Name a query as a work view."""

    @abstractmethod
    def upload(self, name: str, rows: pa.RecordBatchReader) -> int:
        """Store rows from Python as a work table, and count them."""

    @abstractmethod
    def drop(self, name: str, *, is_view: bool) -> None:
        """Remove a work table or view, if it exists."""

    @abstractmethod
    def lookup(self, name: TableName) -> CatalogEntry | None:
        """The table or view that SQL would mean by this name."""

    @abstractmethod
    def table_names(self) -> list[str]:
        """Names to suggest after a misspelling."""

    @abstractmethod
    def tables_read_by(self, select: str) -> set[TableName]:
        """The tables and views that a query reads, through any number of views."""

    @abstractmethod
    def place(self, name: TableName) -> TableName:
        """The full name that a new table would get. Raises `InputError` if it cannot be made."""

    @abstractmethod
    def save(self, name: TableName, select: str, *, replace: bool) -> None:
        """Store a query's rows as an ordinary table, all or nothing."""

    @abstractmethod
    def copy_to(self, select: str, path: Path, options: str) -> None:
        """Write a query's rows to a local file, with the options of DuckDB's COPY."""

    @abstractmethod
    def close(self) -> None:
        """Release what `connect` opened. A borrowed connection stays as it is."""

    @contextmanager
    def working(self) -> Iterator[None]:
        """Hold the settings that a run needs, and put the caller's back afterwards."""
        yield

    def owns(self, frame: object) -> bool:
        """Whether this is a lazy frame of this very connection, which `upload` also takes."""
        return False

    def frame_queries(self, frame: Any) -> tuple[str, ...]:
        """Queries that read the tables which an owned frame reads."""
        return ()

    def find(self, text: str) -> CatalogEntry | None:
        """Look a name up as typed: as one name if there is such a table, else as qualified."""
        parts = split_name(text)
        return self.lookup((text,)) or (self.lookup(parts) if parts != (text,) else None)
