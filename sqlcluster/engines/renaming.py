"""Saving on an engine without transactions, by drafts that are renamed into place.

A draft's name says which save it belongs to and what is to become of it. The key's draft is named
last, and marks the set as complete: from then on, whoever comes next can finish the save. The key
is absent while that goes on, so that nobody takes a mixture for a whole.
"""

import re
import secrets
import zlib
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sqlcluster.engines.base import WORK_PREFIX
from sqlcluster.engines.names import TableName
from sqlcluster.engines.saving import Change, Saver, Step, Way
from sqlcluster.errors import EngineError, listed
from sqlcluster.interrupts import deferred

_ACTIONS = {Way.CREATE: "new", Way.SWAP: "new", Way.REFILL: "fill", Way.DROP: "drop"}


@dataclass(frozen=True)
class _Aside:
    """A table of a save: a draft, or with the action `old` a table that has made way for one."""

    name: TableName
    token: str
    action: str
    target: TableName


class RenamingSaver(Saver):
    # Of the save under way, and whether a reader could have seen any of its rows.
    _token = ""
    _has_begun = False

    @abstractmethod
    def _tables_in(self, schema: TableName) -> list[str]: ...

    @abstractmethod
    def _write(self, name: TableName, select: str) -> None:
        """The table must not appear before it has all its rows."""

    @abstractmethod
    def _rename(self, old: TableName, new: TableName) -> None: ...

    @abstractmethod
    def _overwrite(self, table: TableName, draft: TableName) -> None:
        """Give a table the draft's rows in place of its own. This may be repeated."""

    @abstractmethod
    def _rehearse(self, step: Step, draft: TableName, stand_in: TableName) -> None:
        """Raise now whatever `_overwrite` would raise once the old rows were gone."""

    def _named(self, key: TableName, action: str, target: TableName, token: str = "") -> TableName:
        # Hadoop's readers skip a folder whose name begins with _, and a trial is read by them.
        prefix = draft_prefix(key).lstrip("_" * (action == "trial"))
        return (*key[:-1], f"{prefix}{token or self._token}_{action}_{target[-1]}")

    def _asides(self, key: TableName) -> list[_Aside]:
        schema, form = key[:-1], rf"_?{draft_prefix(key)[1:]}(\w{{8}})_([a-z]+)_(\w+)"
        found = (re.fullmatch(form, name) for name in self._tables_in(schema))
        return [_Aside((*schema, m[0]), m[1], m[2], (*schema, m[3])) for m in found if m]

    def _drop(self, name: TableName) -> None:
        self._engine.fetch(f"DROP TABLE IF EXISTS {self._quote(name)}")

    def _all_or_nothing(self, key: TableName, write: Callable[[], None]) -> None:
        self.recover(key)
        self._forget(self._asides(key))  # Only a writer may: a reader's might be a live one's.
        self._token, self._has_begun = secrets.token_hex(4), False
        try:
            write()
        except BaseException:
            with deferred(), suppress(EngineError):
                if not self._has_begun:
                    self._undo(key)
            raise

    def _undo(self, key: TableName) -> None:
        ours = [aside for aside in self._asides(key) if aside.token == self._token]
        for aside in (aside for aside in ours if aside.action == "old"):
            self._rename(aside.name, aside.target)
        # The mark of completeness goes before the other drafts.
        self._forget(sorted(ours, key=lambda aside: not _is(aside.target, key)))

    def _forget(self, asides: list[_Aside]) -> None:
        for aside in asides:
            self._drop(aside.name)

    def _draft(self, key: TableName, change: Change, *, exists: bool) -> str:
        draft = self._named(key, "draft", change.name)
        self._write(draft, str(change.select))
        return self._quote(draft)

    def _publish(self, key: TableName, steps: Sequence[Step]) -> None:
        for step in steps:
            if step.way is Way.RESHAPE:
                raise step.refusal(f"has {listed(step.additions)}, and {step.difference}")
            if step.way is Way.REFILL:
                draft, trial = (self._named(key, a, step.change.name) for a in ("draft", "trial"))
                self._rehearse(step, draft, trial)
                self._drop(trial)
        if not (steps and steps[-1].change.name == key):  # A drop that finds the key gone.
            steps = [*steps, Step(Way.DROP, Change(key), "")]
        for done, step in enumerate(steps):
            target, action = step.change.name, _ACTIONS[step.way]
            if target == key and self._count_ready(key) < done:
                raise EngineError("Another run began to save under this name. Run this one again.")
            if step.way is Way.DROP:
                self._write(self._named(key, action, target), "SELECT 1 AS unused")
            else:
                self._rename(self._named(key, "draft", target), self._named(key, action, target))
        self.recover(key)

    def _count_ready(self, key: TableName) -> int:
        ours = (aside for aside in self._asides(key) if aside.token == self._token)
        return sum(aside.action in _ACTIONS.values() for aside in ours)

    def recover(self, key: TableName) -> None:
        with self.turn(key):
            asides = self._asides(key)
            ready = [aside for aside in asides if aside.action in _ACTIONS.values()]
            for mark in (aside for aside in ready if _is(aside.target, key)):
                others = [a for a in ready if a.token == mark.token and a is not mark]
                # Renames are quick, and a stop between them would leave tables missing.
                with deferred():
                    self._finish(key, others, mark)

    def _finish(self, key: TableName, others: list[_Aside], mark: _Aside) -> None:
        if others and mark.action != "fill":
            self._make_way(key, mark)
        for aside in (*others, mark):
            if aside.action == "fill":
                self._has_begun = True
                self._overwrite(aside.target, aside.name)
            else:
                self._make_way(key, aside)
            if aside.action == "new":
                self._rename(aside.name, aside.target)
            self._has_begun = True
            if aside.action != "new":
                self._drop(aside.name)
        self._forget([aside for aside in self._asides(key) if aside.token == mark.token])

    def _make_way(self, key: TableName, aside: _Aside) -> None:
        if self._engine.lookup(aside.target):
            self._rename(aside.target, self._named(key, "old", aside.target, aside.token))


def draft_prefix(key: TableName) -> str:
    return f"{WORK_PREFIX}{zlib.crc32(key[-1].lower().encode()):08x}x"


def _is(name: TableName, key: TableName) -> bool:
    return name[-1].lower() == key[-1].lower()
