"""What the rest of the package may ask of a database."""

import itertools
import re
import secrets
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from sqlcluster.engines.names import CatalogEntry, Column, TableName, split_name
from sqlcluster.engines.saving import Saver
from sqlcluster.engines.templates import Dialect
from sqlcluster.engines.turns import turns_at
from sqlcluster.errors import EngineError, InputError

BATCH_ROWS = 1 << 20
WORK_PREFIX = "_sqlcluster_"
# A statement with this in it holds a user's view or query, and runs under the user's settings.
_USERS_OWN = "/* Your own SQL, under your own settings. */"
# Where nothing tells whether a connection lives, its work tables are cleared at this age.
DAYS_TO_ABANDON = 7
_WORK_NAME = re.compile(rf"{WORK_PREFIX}((?:d(\d+)x)?[0-9a-f]{{8}})_\d+_")


def as_users(select: str) -> str:
    return f"{_USERS_OWN}\n{select}"


def is_users(sql: str) -> bool:
    return _USERS_OWN in sql


@dataclass(frozen=True)
class Settings:
    """The options of `connect`."""

    read_only: bool = False
    memory_limit: str | None = None
    threads: int | None = None
    scratch_schema: str | None = None

    @property
    def memory_bytes(self) -> int | None:
        if self.memory_limit is None:
            return None
        size = re.fullmatch(r"(\d+\.?\d*) *([KMGT])(I?)B?", str(self.memory_limit).upper())
        if not size:
            raise InputError(
                f"Cannot read memory_limit={self.memory_limit!r}. Give a size such as '2GB'."
            )
        return int(float(size[1]) * (1024 if size[3] else 1000) ** " KMGT".index(size[2]))


class Engine(ABC):
    """One connection. Methods raise `EngineError`, never a driver's own exception."""

    dialect: Dialect
    saver: Saver
    # What a message may call the database. It never holds a password.
    label: str
    # Files that hold the database, which no output may overwrite.
    files: tuple[Path, ...] = ()
    # How many columns can be measured.
    most_columns = 2000
    # How many floats a stored row can hold, and how many columns a query can have.
    most_stored = most_selected = 1 << 30
    # A value nearer to zero is read as zero: see the dialect's `finite`.
    least_magnitude = 0.0
    # Whether its rows are so near that Python may search them with compiled code.
    is_in_process = False
    has_transactions = True
    # Whether `sc.points` opened it unasked, so that it vanishes with its results.
    is_private = False

    def __init__(self, settings: Settings, connection: object) -> None:
        self.settings = settings
        # Threads take turns, also where several databases have borrowed one connection.
        self.turns = turns_at(id(connection))
        self.lock = self.turns.lock
        self._scratch: TableName = ()
        # In the name of every work table, so that those of a dead process can be told.
        self.token = secrets.token_hex(4)
        self.serial = itertools.count(1)

    def _start(self) -> None:
        """Ends every constructor, so that `connect` reports what would fail the first run."""
        try:
            with self.working():
                if (schema := self.settings.scratch_schema) is not None:
                    self._scratch = self.place((*split_name(schema), "_"))[:-1]
                self._look_around()
                if self._scratch:
                    self._clear_scratch()
        except BaseException:
            self.close()
            raise

    def _look_around(self) -> None:  # noqa: B027
        """Learn or check what is particular to this database."""

    def _is_abandoned(self, token: str) -> bool:
        """Whether the connection that made the work tables with this token is surely gone."""
        return False

    def _date_token(self) -> None:
        """For a connection that others cannot see. Its work tables will go by their age."""
        self.token = f"d{_today()}x{self.token}"

    def _clear_scratch(self) -> None:
        for entry in self.tables_with(WORK_PREFIX):
            found = _WORK_NAME.match(entry.name[-1])
            if not found or entry.name[-2] != self._scratch[-1]:
                continue
            token, day = found.groups()
            if _today() - int(day) > DAYS_TO_ABANDON if day else self._is_abandoned(token):
                with suppress(EngineError):  # It may be another user's.
                    self.drop(entry.name[-1], is_view=not entry.is_table)

    @abstractmethod
    def fetch(self, sql: str) -> list[tuple[Any, ...]]:
        """Run a statement and return all its rows."""

    @abstractmethod
    def batches(self, select: str, size: int | None = None) -> Iterator[pa.RecordBatch]:
        """Stream a query's rows: at least one batch, so that an empty result has a schema.

        `size` asks for small batches of wide rows, which an engine in this process heeds.
        """

    def arrow(self, select: str) -> pa.Table:
        return pa.Table.from_batches(list(self.batches(select)))

    def spooled(self, select: str) -> AbstractContextManager[pa.RecordBatchReader]:
        """A query's rows for another engine to read.

        The query has finished by then, so its errors stay its own and its connection is free.
        """
        return through_file(self.batches(select))

    @abstractmethod
    def describe(self, select: str) -> list[Column]:
        """A query's columns, without running it."""

    def new_name(self, ending: str) -> str:
        """For a work table or draft of this connection."""
        return f"{WORK_PREFIX}{self.token}_{next(self.serial)}_{ending}"

    def work_name(self, name: str) -> str:
        """How SQL refers to the work table or view with this name."""
        return f"{self.dialect.quote(self._scratch)}.{name}" if self._scratch else name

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

    def tables_with(self, fragment: str) -> list[CatalogEntry]:
        """The tables and views of every schema that have this in their name."""
        rows = self.fetch(self.dialect.render("tables_with", fragment=fragment))
        return [CatalogEntry(row[:-1], row[-1]) for row in rows]

    def select_all(self, entry: CatalogEntry) -> str:
        """A query of all that the user may read of a table or view."""
        select = f"SELECT * FROM {self.dialect.quote(entry.name)}"
        return select if entry.is_table else as_users(select)

    @property
    def needs_own_copy(self) -> bool:
        """Whether the user's settings would change the meaning of our SQL around theirs."""
        return False

    @abstractmethod
    def reads(self, query: Any, table: TableName) -> bool | None:
        """Whether SQL text or an owned frame reads this table. None where that cannot be seen."""

    @abstractmethod
    def place(self, name: TableName) -> TableName:
        """The full name that a new table would get. Raises `InputError` if it cannot be made."""

    @abstractmethod
    def close(self) -> None:
        """Release what `connect` opened. A borrowed connection stays as it is."""

    @contextmanager
    def working(self) -> Iterator[None]:
        """Have the connection, under the settings that a run needs. The caller's are put back."""
        with self.turns.taken(), self._configured():
            yield

    def _configured(self) -> AbstractContextManager[None]:
        return nullcontext()

    def require_edit_distance(self) -> None:  # noqa: B027
        """Raise `InputError` if the engine cannot compute it."""

    def shed_cache(self) -> None:  # noqa: B027
        """Free what it can of its share of `memory_limit`, if it is in this process."""

    def owns(self, frame: object) -> bool:
        """Whether this is a lazy frame of this very connection, which `upload` also takes."""
        return False

    def seeing(self, frames: Mapping[str, object]) -> AbstractContextManager[None]:
        """A block in which SQL finds these Python frames by name, if the engine can read them."""
        return nullcontext()

    def read_parquet(self, location: str, files: Sequence[Path]) -> str | None:
        """A query of Parquet files, if the engine is a server that reads those itself.

        `location` is the file, folder, glob or URL, and `files` what it matches on this machine.
        """
        return None

    def portable(self, select: str, *, in_parquet: bool = False) -> str:
        """A query's rows, in types that keep their values when they leave the engine."""
        return select

    def find(self, text: str) -> CatalogEntry | None:
        """Look a name up as typed: as one name if there is such a table, else as qualified."""
        parts = split_name(text)
        return self.lookup((text,)) or (self.lookup(parts) if parts != (text,) else None)


@contextmanager
def through_file(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatchReader]:
    """Take all the batches at once, and hand them on one by one."""
    with tempfile.TemporaryFile() as spool:
        first = next(batches)
        with pa.ipc.new_stream(spool, first.schema) as writer:
            for batch in itertools.chain([first], batches):
                writer.write_batch(batch)
        spool.seek(0)
        yield pa.ipc.open_stream(spool)


def _today() -> int:
    return int(time.time() // 86_400)
