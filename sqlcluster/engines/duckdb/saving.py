"""Saving on DuckDB: one transaction. Its readers keep their view of the catalog too."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import duckdb

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import TableName
from sqlcluster.engines.saving import Change, Saver, Step, Way
from sqlcluster.errors import EngineError, listed
from sqlcluster.interrupts import deferred

# What can be given to a new table again. DuckDB alters no table that has an index.
_REPEATABLE = ("a comment", "an index")
_NAME = r'(?:"[^"]*"|[^" (])+'
_INDEX = re.compile(rf"(CREATE (?:UNIQUE )?INDEX) {_NAME} ON {_NAME}(.*)", re.DOTALL)
_HAS_TRIGGERS = int(duckdb.__version__.split(".")[0]) >= 2


def in_transaction(engine: Engine) -> bool:
    return engine.fetch("SELECT txid_current()") == engine.fetch("SELECT txid_current()")


class DuckDBSaver(Saver):
    def _all_or_nothing(self, key: TableName, write: Callable[[], None]) -> None:
        fetch = self._engine.fetch
        self._drafts: list[str] = []
        # If the caller has a transaction open, only the caller ends it.
        is_ours = not in_transaction(self._engine)
        try:
            if is_ours:
                fetch("BEGIN")
            write()
            if is_ours:
                with deferred():
                    fetch("COMMIT")
        except BaseException:
            with deferred(), suppress(EngineError):
                for undo in ["ROLLBACK"] if is_ours else map(_dropping, self._drafts):
                    fetch(undo)
            raise

    def _draft(self, key: TableName, change: Change, *, exists: bool) -> str:
        """Beside its table, since a transaction writes to one database only."""
        engine, name = self._engine, change.name
        draft = self._quote((*name[:-1], engine.new_name("new")))
        self._drafts.append(draft)
        engine.fetch(f"CREATE {'TEMP ' * (name[0] == 'temp')}TABLE {draft} AS\n{change.select}")
        return draft

    def _given(self, name: TableName) -> list[tuple[Any, ...]]:
        return self._engine.fetch(self._render("additions", name=name, has_triggers=_HAS_TRIGGERS))

    def _self_filling(self, name: TableName) -> set[str]:
        return {part for kind, part, *_ in self._given(name) if kind == "a default"}

    def _additions(self, name: TableName, draft: str) -> list[str]:
        return sorted({kind for kind, *_ in self._given(name)})

    def _publish(self, key: TableName, steps: Sequence[Step]) -> None:
        repeated = [self._repeated(step) if step.way is Way.RESHAPE else [] for step in steps]
        for step, afterwards in zip(steps, repeated, strict=True):
            if step.way in (Way.REFILL, Way.PATCH):
                self._refill(step)
                continue
            self._engine.fetch(_dropping(step.table))
            if step.way is not Way.DROP:
                name = self._quote(step.change.name[-1])
                for statement in (f"ALTER TABLE {step.draft} RENAME TO {name}", *afterwards):
                    self._engine.fetch(statement)
        for draft in self._drafts:
            self._engine.fetch(_dropping(draft))

    def _repeated(self, step: Step) -> list[str]:
        """Statements that give the new table what the old one had."""
        name, text, statements = step.change.name, self._engine.dialect.sql.text, []
        gone = (step.old or {}).keys() - (step.new or {}).keys()
        # A column's comment and default go with it.
        given = [row for row in self._given(name) if row[0] == "an index" or row[1] not in gone]
        if lost := sorted({kind for kind, *_ in given if kind not in _REPEATABLE}):
            raise step.refusal(f"has {listed(lost)}, and {step.difference}")
        for kind, part, definition, comment in given:
            if kind == "an index":
                index = _INDEX.fullmatch(definition)
                words = set(re.findall(r'"(?:[^"]|"")*"|\w+', index[2])) if index else set()
                if not index or words & {*gone, *map(self._quote, gone)}:
                    raise step.refusal(f"has the index {part}, and {step.difference}")
                statements.append(f"{index[1]} {self._quote(part)} ON {step.table}{index[2]}")
                what = f"INDEX {self._quote((*name[:-1], part))}"
            else:
                what = f"COLUMN {self._quote((*name, part))}" if part else f"TABLE {step.table}"
            if comment:
                statements.append(f"COMMENT ON {what} IS {text(comment)}")
        return statements


def _dropping(table: str) -> str:
    return f"DROP TABLE IF EXISTS {table}"
