"""The work tables of one run or result, and the record of the statements that made them."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa

from sqlcluster.engines.base import WORK_PREFIX, Engine, is_users
from sqlcluster.engines.progress import Report, progress_bar, stay_silent
from sqlcluster.errors import EngineError, InputError
from sqlcluster.interrupts import deferred, unwrapped

UPLOADED = "-- Rows from Python."
Made = TypeVar("Made")


@dataclass(frozen=True)
class Relation:
    """A work table or view. In a template it stands for its name."""

    name: str
    sql: str
    rows: int = 0

    def __str__(self) -> str:
        return self.sql

    @property
    def select(self) -> str:
        return f"SELECT * FROM {self.sql}"

    def only(self, *columns: str) -> str:
        """A query of these columns."""
        return f"SELECT {', '.join(columns)} FROM {self.sql}"


@dataclass(frozen=True)
class Statement:
    step: str
    sql: str
    rows: int | None
    seconds: float


class Workspace:
    """Runs templates from sql/. Everything that it made is dropped when it closes."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.render = engine.dialect.render
        self.statements: list[Statement] = []
        # What the user asked of compute/placement.py, and what that chose: in sentences.
        self.execution = "auto"
        self.choices: dict[str, None] = {}
        # Whether some step brings all rows to Python, so that others gain nothing by sparing them.
        self.takes_rows = False
        # The most rows whose values one statement brought to Python.
        self.fetched = 0
        # Where runs on the same points keep the steps that they have in common.
        self.shared: Workspace | None = None
        self.closed = False
        self.started = time.perf_counter()
        self._is_view: dict[str, bool] = {}
        self._made_once: dict[Hashable, Any] = {}
        self._report: Report | None = None
        self._branches: list[Workspace] = []

    def branch(self) -> Workspace:
        """For a result that builds on these tables. It closes on its own, or with this one."""
        with self.engine.lock:
            self._require_open()
            branch = Workspace(self.engine)
            branch.statements, branch.choices = list(self.statements), dict(self.choices)
            branch.fetched = self.fetched
            self._branches = [*(other for other in self._branches if not other.closed), branch]
        return branch

    def once(self, key: Hashable, step: Callable[[Workspace], Made]) -> Made:
        """Runs `step`, unless a run that this one shares with has taken the step with this key."""
        if self.shared is None:
            return step(self)
        return self.shared.remembered((key, self.execution), step, self)

    def remembered(self, key: Hashable, step: Callable[[Workspace], Made], run: Workspace) -> Made:
        if key not in self._made_once:
            self.execution, self.takes_rows = run.execution, run.takes_rows
            self._made_once[key] = step(self)
        return cast(Made, self._made_once[key])

    def _require_open(self) -> None:
        if self.closed:
            raise InputError(
                "This result or its database is closed, and its work tables are gone. "
                "Read or save what you need before closing."
            )

    @contextmanager
    def working(self, stage: str) -> Iterator[None]:
        """Frame a piece of work: the engine's settings hold, and a terminal shows progress."""
        with self.engine.lock:
            self._require_open()
            if self._report:
                yield
                return
            try:
                with self.engine.working(), progress_bar() as self._report, unwrapped():
                    self.stage(stage)
                    yield
            finally:
                self._report = None

    @contextmanager
    def kept_on_success(self, stage: str) -> Iterator[Workspace]:
        """As `working`, but the workspace closes if the block fails."""
        try:
            with self.working(stage):
                yield self
        except BaseException:
            self.close()
            raise

    def stage(self, name: str, done: float | None = None) -> None:
        (self._report or stay_silent)(name, done)

    def table(self, template: str, /, **values: Any) -> Relation:
        return self.store(template, self.render(template, **values))

    def store(self, step: str, select: str) -> Relation:
        return self._make(step, select, lambda name: self.engine.create_table(name, select))

    def apart(self, select: str) -> str:
        """A source's query in a form that ours can build on: if need be, a copy of its rows."""
        is_copied = is_users(select) and self.engine.needs_own_copy
        return self.store("source", select).select if is_copied else select

    def numbered(self, step: str, select: str, column: str, order: Sequence[str] = ()) -> Relation:
        """A work table with one more column, which counts its rows from 0."""
        return self._make(
            step, select, lambda name: self.engine.create_numbered(name, select, column, order)
        )

    def view(self, template: str, /, **values: Any) -> Relation:
        return self.name_query(template, self.render(template, **values))

    def name_query(self, step: str, select: str) -> Relation:
        return self._make(
            step, select, lambda name: self.engine.create_view(name, select), is_view=True
        )

    def upload(self, step: str, rows: pa.Table | pa.RecordBatchReader) -> Relation:
        reader = rows.to_reader(1 << 17) if isinstance(rows, pa.Table) else rows
        return self._make(step, UPLOADED, lambda n: self.engine.upload(n, reader))

    def fetch(self, template: str, /, **values: Any) -> list[tuple[Any, ...]]:
        select, start = self.render(template, **values), time.perf_counter()
        rows = self.engine.fetch(select)
        self._record(_last_part(template), select, len(rows), start)
        return rows

    def batches(self, step: str, select: str, size: int | None = None) -> Iterator[pa.RecordBatch]:
        rows, start = 0, time.perf_counter()
        for batch in self.engine.batches(select, size):
            rows += batch.num_rows
            yield batch
        self._record(_last_part(step), select, rows, start)

    def points(self, step: str, select: str, size: int | None = None) -> Iterator[pa.RecordBatch]:
        """As `batches`, of rows with their values. A summary owns up to those."""
        yield from self.batches(step, select, size)
        self.fetched = max(self.fetched, self.statements[-1].rows or 0)

    def arrow(self, template: str, /, **values: Any) -> pa.Table:
        return pa.Table.from_batches(list(self.batches(template, self.render(template, **values))))

    def columns(self, template: str, /, **values: Any) -> list[np.ndarray[Any, Any]]:
        """As arrays that can be written to: numba would compile anew for those that cannot."""
        columns = self.arrow(template, **values).columns
        return [np.require(column.to_numpy(), requirements="W") for column in columns]

    def _make(
        self, step: str, select: str, create: Callable[[str], int | None], *, is_view: bool = False
    ) -> Relation:
        name = f"{WORK_PREFIX}{self.engine.token}_{next(self.engine.serial)}_{_last_part(step)}"
        # Noted first, so that an interruption just after its creation cannot strand it.
        self._is_view[name] = is_view
        start = time.perf_counter()
        rows = create(name)
        self._record(name, select, rows, start)
        return Relation(name, self.engine.work_name(name), rows or 0)

    def _record(self, step: str, sql: str, rows: int | None, start: float) -> None:
        self.statements.append(Statement(step, sql, rows, time.perf_counter() - start))

    def drop(self, *relations: Relation) -> None:
        self._drop(relation.name for relation in relations)

    def _drop(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self._is_view:
                self.engine.drop(name, is_view=self._is_view[name])
                del self._is_view[name]

    @contextmanager
    def scratch(self) -> Iterator[Callable[[Relation], Relation]]:
        """Drop what is made inside this block, but for what is passed to the yielded function."""
        kept = set(self._is_view)

        def keep(relation: Relation) -> Relation:
            kept.add(relation.name)
            return relation

        yield keep
        self._drop([name for name in reversed(self._is_view) if name not in kept])

    def close(self) -> None:
        with self.engine.lock, deferred():
            for branch in reversed(self._branches):
                branch.close()
            # A lost connection or an aborted transaction takes its temporary tables with it.
            for name in list(reversed(self._is_view)):
                with suppress(EngineError):
                    self._drop([name])
            self.closed = True


def _last_part(template: str) -> str:
    return template.rsplit("/", 1)[-1]
