"""How tables are saved, on every engine.

A writer waits for its turn, writes each table's new rows to a draft, and decides how each draft
can take its table's place. Only then is anything old touched.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import TYPE_CHECKING

from sqlcluster.engines.names import TableName
from sqlcluster.engines.turns import turns_at
from sqlcluster.errors import RejectedStatementError, listed

if TYPE_CHECKING:
    from sqlcluster.engines.base import Engine

# Each column's type as declared, with its length or digits.
Shape = Mapping[str, str]
# From a query of each table's new rows, to a query of the rows of the table that describes them.
Record = Callable[[Mapping[TableName, str]], str]
_INTEGERS = {"tinyint": 1, "smallint": 2, "int": 4, "integer": 4, "bigint": 8}
_DECIMAL = re.compile(r"(?:numeric|decimal)(?:\((\d+), ?(\d+)\))?")


@dataclass(frozen=True)
class Change:
    """What becomes of one ordinary table. With no `select`, it is dropped."""

    name: TableName
    select: str | None = None
    # If given, the rows that match these in `keys` go, `select` is added, and the rest stay.
    gone: str | None = None
    keys: Sequence[str] = ()


class Way(Enum):
    CREATE = auto()
    DROP = auto()
    # The draft replaces a table that has nothing from its owner.
    SWAP = auto()
    # The table stays, and all its rows change, or some of them.
    REFILL = auto()
    PATCH = auto()
    # The table needs other columns, and must keep what its owner gave it.
    RESHAPE = auto()


@dataclass(frozen=True)
class Step:
    way: Way
    change: Change
    # The table and its draft, as SQL names them.
    table: str
    draft: str = ""
    old: Shape | None = None
    new: Shape | None = None
    # What the table has from its owner, in words.
    additions: Sequence[str] = ()

    def refusal(self, why: str) -> RejectedStatementError:
        return RejectedStatementError(
            f"{self.change.name[-1]!r} {why}. It is unchanged. Alter or drop it in SQL, or save "
            "under another name."
        )

    @property
    def difference(self) -> str:
        """Why the new rows do not fit the table."""
        old, new = self.old or {}, self.new or {}
        parts = [f"it has no column {name}" for name in new if name not in old]
        parts += [f"they have no column {name}" for name in old if name not in new]
        parts += [f"{name} is {old[name]}, not {new[name]}" for name in narrower(old, new)]
        return f"the new rows do not fit it: {listed(parts, 4)}"


class Saver(ABC):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._quote, self._render = engine.dialect.quote, engine.dialect.render

    def turn(self, key: TableName) -> AbstractContextManager[object]:
        """A block in which no other writer of `key` runs. Such blocks may be nested."""
        return turns_at((self._engine.label, *map(str.lower, key))).taken()

    def save(self, key: TableName, changes: Sequence[Change], record: Record | None = None) -> None:
        """Make all changes or none. `key` is the table that stands for them all.

        It is among the `changes`, unless its rows are a `record` of theirs.
        """

        def write() -> None:
            last_is_key = sorted(changes, key=lambda change: change.name == key)
            prepared = (self._prepared(key, c, is_alone=record is None) for c in last_is_key)
            steps = [step for step in prepared if step]
            if record:
                rows = {s.change.name: self._rows_after(s) for s in steps if s.way is not Way.DROP}
                steps += filter(None, [self._prepared(key, Change(key, record(rows)))])
            self._publish(key, steps)

        with self.turn(key):
            self._all_or_nothing(key, write)

    def recover(self, key: TableName) -> None:  # noqa: B027
        """Finish a save that was killed after its drafts were complete. A transaction has none."""

    def _prepared(self, key: TableName, change: Change, *, is_alone: bool = False) -> Step | None:
        entry, table = self._engine.lookup(change.name), self._quote(change.name)
        if change.select is None:
            return Step(Way.DROP, change, table) if entry else None
        if not self._engine.has_transactions:
            change = self._whole(change)
        draft = self._draft(key, change, exists=entry is not None)
        if entry is None:
            return Step(Way.CREATE, change, table, draft)
        old, new = self._shape(table), self._shape(draft)
        # A lone table keeps a column such as loaded_at. In a result, that would count as damage.
        if is_alone and (theirs := (old.keys() - new.keys()) & self._self_filling(change.name)):
            old = {name: type_ for name, type_ in old.items() if name not in theirs}
        fits = old.keys() == new.keys() and not narrower(old, new)
        if change.gone is not None and not fits:
            return self._prepared(key, self._whole(change))
        additions = self._additions(change.name, draft)
        if change.gone is not None:
            way = Way.PATCH
        elif additions:
            way = Way.REFILL if fits else Way.RESHAPE
        else:
            stays = fits and [*old] == [*new] and self._prefers_refill(change.name)
            way = Way.REFILL if stays else Way.SWAP
        return Step(way, change, table, draft, old, new, additions)

    def _whole(self, change: Change) -> Change:
        """A patch as all the rows that it leaves."""
        if change.gone is None:
            return change
        columns = self._engine.describe(str(change.select))
        table = self._quote(change.name)
        rows = self._render("engines/patched", change=change, table=table, columns=columns)
        return replace(change, select=rows, gone=None)

    def _rows_after(self, step: Step) -> str:
        return str(self._whole(replace(step.change, select=f"SELECT * FROM {step.draft}")).select)

    def _refill(self, step: Step) -> None:
        """Within a transaction. Readers go on seeing the old rows, and nobody waits."""
        self._engine.fetch(self._render("engines/deleted", table=step.table, change=step.change))
        self._engine.fetch(self._render("engines/inserted", step=step))

    def _prefers_refill(self, name: TableName) -> bool:
        """Whether a table that fits the new rows stays, even with nothing from its owner."""
        return False

    def _self_filling(self, name: TableName) -> set[str]:
        """The columns that have a default, or are generated."""
        return set()

    def _shape(self, table: str) -> Shape:
        return {c.name: c.type for c in self._engine.describe(f"SELECT * FROM {table}")}

    @abstractmethod
    def _all_or_nothing(self, key: TableName, write: Callable[[], None]) -> None:
        """Leaves no draft behind. It is no context manager, as a signal can skip one's exit."""

    @abstractmethod
    def _draft(self, key: TableName, change: Change, *, exists: bool) -> str:
        """Store the new rows where no reader looks, and return the SQL name of that table."""

    @abstractmethod
    def _additions(self, name: TableName, draft: str) -> list[str]:
        """What a table has that a new one would lack, such as "an index"."""

    @abstractmethod
    def _publish(self, key: TableName, steps: Sequence[Step]) -> None:
        """Put the drafts in place, or raise a step's `refusal`."""


def narrower(old: Shape, new: Shape) -> list[str]:
    """The columns of both whose old type might not hold a value of the new one as it is."""
    return [name for name in new if name in old and not _holds(old[name], new[name])]


def _holds(wide: str, narrow: str) -> bool:
    if wide == narrow:
        return True
    wide, narrow = wide.lower(), narrow.lower()
    if wide in _INTEGERS and narrow in _INTEGERS:
        return _INTEGERS[wide] >= _INTEGERS[narrow]
    if narrow in _INTEGERS:
        narrow = f"numeric({len(str(256 ** _INTEGERS[narrow] // 2))},0)"
    numbers = [_DECIMAL.fullmatch(type_) for type_ in (wide, narrow)]
    if numbers[0] and numbers[1]:
        if not (numbers[0][1] and numbers[1][1]):
            return not numbers[0][1]
        (digits, scale), (needed, fraction) = (map(int, n.groups()) for n in numbers if n)
        return scale >= fraction and digits - scale >= needed - fraction
    texts = [re.fullmatch(r"text|character varying(?:\((\d+)\))?", t) for t in (wide, narrow)]
    if texts[0] and texts[1]:
        return float(texts[0][1] or "inf") >= float(texts[1][1] or "inf")
    return False
