"""Everything that `points` accepts as a source, behind one small interface."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import CatalogEntry, Column, Kind, Spelling
from sqlcluster.engines.query import Query
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, RejectedStatementError, warn

# Text that stands for a missing number. In a text column it stays text: NA is a country.
MISSING_WORDS = (
    *("", "na", "n/a", "n.a.", "<na>", "null", "(null)", "none", "nil", "missing", "\\n", "nat"),
    *("-", "--", "\u2013", "\u2014", "?", ".", ".."),
    *("#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
)
# The categories of a column, in order; or none, if they have no order.
Levels = tuple[str | float, ...]


@dataclass(frozen=True)
class Use:
    """What a caller does with a source's columns, so that a reader converts no more than that."""

    # No reader may change how these are spelt.
    verbatim: Collection[str] = ()
    # The columns that are read by name, and those of them that must hold numbers or times.
    named: Collection[str] = ()
    numeric: Collection[str] = ()
    # The kinds of column that are measured unasked.
    kinds: Collection[Kind] = ()
    # Whether the other columns may be written out again.
    keeps_spelling: bool = False
    # Whether all numbers may be measured as one vector, with no column for each.
    takes_vectors: bool = False


@dataclass(frozen=True)
class Rows:
    """A source made ready for SQL. Beside its `columns`, `select` has those that are kept aside."""

    select: str
    columns: list[Column]
    # Whether it can be read a second time, cheaply and with the same result.
    rereadable: bool = True
    # Text columns that hold mostly numbers, and so were probably meant as numbers.
    spoilt: frozenset[str] = frozenset()
    # For columns that a reader left as text, why: to be said if one of them is measured.
    doubts: dict[str, str] = field(default_factory=dict)
    # An index, and other columns with no heading. They are not measured unasked.
    unnamed: frozenset[str] = frozenset()
    # The columns that a frame declares to hold categories.
    categories: Mapping[str, Levels] = field(default_factory=dict)
    # Kept aside: how a file spelt its converted columns, and the text that others were read from.
    spellings: Mapping[str, Spelling] = field(default_factory=dict)
    originals: Mapping[str, str] = field(default_factory=dict)
    # What the reader found, such as the format and the header, for `inspect`.
    facts: Mapping[str, str] = field(default_factory=dict)
    # The column that holds the rows of a sparse matrix, with the width of that.
    sparse: Mapping[str, int] = field(default_factory=dict)
    # The index of a pandas source as it is now, or a function that reads the one in a file.
    index: Any = None


class Source(ABC):
    label: str
    origin = Origin()
    # How a later process can find it again: a `table`, or a `file` with its options.
    address: Mapping[str, Any] | None = None
    said: frozenset[str] = frozenset()

    @abstractmethod
    def column_names(self) -> list[str]:
        """Known without reading the rows."""

    @abstractmethod
    def open(self, work: Workspace, use: Use) -> Rows:
        """Make the rows available."""

    def unindexed_names(self) -> list[str]:
        """For a caller that takes columns by their place: without an index that a frame wrote."""
        return self.column_names()

    def say(self, message: str) -> None:
        """Warn of a guess once, however often the rows are read."""
        if message not in self.said:
            self.said |= {message}
            warn(message)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Blame the source, not the engine, for a statement that is refused in this block."""
        try:
            yield
        except RejectedStatementError as error:
            raise InputError(f"Cannot read {self.label}: {error}") from error


class SelectSource(Source):
    """A table, view or query in the engine itself."""

    def __init__(
        self, engine: Engine, select: str, label: str, origin: Origin, *, rereadable: bool
    ) -> None:
        self._engine, self._select, self._rereadable = engine, select, rereadable
        self.label, self.origin = label, origin

    def column_names(self) -> list[str]:
        return [column.name for column in self._engine.describe(self._select)]

    def open(self, work: Workspace, use: Use) -> Rows:
        return _opened(work, self._select, self._rereadable)


class CatalogSource(Source):
    """A table or view, which is known by its full name from here on."""

    def __init__(self, engine: Engine, entry: CatalogEntry, typed: str) -> None:
        self._engine, self._entry, self.label = engine, entry, typed
        self.origin = Origin((engine.select_all(entry),))
        # Each session on PostgreSQL has another schema for its temporary tables.
        name = entry.name[-1:] if entry.name[0].startswith("pg_temp") else entry.name
        self.address = {"table": typed, "resolved": list(name)}

    def column_names(self) -> list[str]:
        return [c.name for c in self._engine.describe(self._engine.select_all(self._entry))]

    def open(self, work: Workspace, use: Use) -> Rows:
        return _opened(work, self._engine.select_all(self._entry), rereadable=True)


def _opened(work: Workspace, select: str, rereadable: bool) -> Rows:
    rows = work.apart(select)
    return Rows(rows, work.engine.describe(rows), rereadable or rows != select)


class TableSource(Source):
    """A query or part of a result, of this database or of another."""

    def __init__(self, table: Query, *, in_order: bool = True) -> None:
        self.table, self._in_order = table, in_order
        self.label, self.origin = f"the {table.step}", table.origin

    def column_names(self) -> list[str]:
        with self.table.working("Preparing"):
            return [c.name for c in self.table.work.engine.describe(self.table.select)]

    def open(self, work: Workspace, use: Use) -> Rows:
        with self.table.working("Preparing"):
            select = self.table.ordered() if self._in_order else self.table.select
            home = self.table.work.engine
            if home is work.engine:
                return _opened(work, select, rereadable=False)
            with home.spooled(home.portable(select)) as rows:
                return uploaded(work, rows)


class OwnFrameSource(Source):
    """A lazy frame of the engine's own connection."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.label = f"the {type(frame).__name__.replace('DuckDBPyR', 'r')}"
        self.origin = Origin((frame,))

    def column_names(self) -> list[str]:
        return list(self._frame.columns)

    def open(self, work: Workspace, use: Use) -> Rows:
        return uploaded(work, self._frame)


class HeldSource(Source):
    """Rows that were opened already."""

    def __init__(self, label: str, rows: Rows, origin: Origin) -> None:
        self.label, self._rows, self.origin = label, rows, origin

    def column_names(self) -> list[str]:
        return [column.shown for column in self._rows.columns]

    def open(self, work: Workspace, use: Use) -> Rows:
        return self._rows


class AbsentSource(Source):
    """What a saved result was made from, of which only the names are at hand."""

    def __init__(self, label: str, names: list[str]) -> None:
        self.label, self._names = label, names

    def column_names(self) -> list[str]:
        return self._names

    def open(self, work: Workspace, use: Use) -> Rows:
        raise InputError(
            f"The rows of {self.label} are not saved with a result. Give them as source."
        )


def uploaded(work: Workspace, rows: Any, labels: Sequence[str] = ()) -> Rows:
    select = work.upload("source", rows).select
    columns = work.engine.describe(select)
    if labels:
        columns = [replace(c, label=label) for c, label in zip(columns, labels, strict=True)]
    return Rows(select, columns)
