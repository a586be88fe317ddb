"""Saving on PostgreSQL: one transaction, in which tables that fit are refilled by DELETE.

TRUNCATE, DROP and ALTER lock readers out, and show an older snapshot an empty table. Where other
columns make them necessary, all of a result's tables are locked at once or not at all, and loaded
with FREEZE, which shows every snapshot the new rows.
"""

import random
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import TableName
from sqlcluster.engines.postgres.session import BusyError, Session
from sqlcluster.engines.saving import Change, Saver, Shape, Step, Way, narrower
from sqlcluster.errors import RejectedStatementError, listed
from sqlcluster.interrupts import raise_deferred

# The first key of our advisory locks: this for connections, and the next for saved tables.
LOCKS = 0x53514C00
SECONDS_FOR_LOCKS = 20.0
# Some of the kinds that the query `additions` gives.
_REACHING = ("a foreign key that changes other tables", "tables that inherit from it")
_PARTITIONS = "partitions"
_NO_IDENTITY = "a publication but no replica identity"


def lock_number(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1


class PostgresSaver(Saver):
    def __init__(self, engine: Engine, session: Session) -> None:
        super().__init__(engine)
        self._session = session
        self._turns: dict[TableName, object] = {}
        self._drafts: list[str] = []
        self._saves = 0

    @contextmanager
    def turn(self, key: TableName) -> Iterator[None]:
        """A transaction with an advisory lock, which a pooler cannot part from it."""
        if self._session.is_open(self._turns.get(key)):
            yield
            return
        session, fetch = self._session, self._engine.fetch
        lock = f"advisory_xact_lock({LOCKS + 1}, {lock_number('.'.join(key).lower())})"
        # A snapshot that we take for the caller must be younger than the other writer's commit.
        while (began := session.begin_for_caller()) and fetch(f"SELECT pg_try_{lock}") != [(True,)]:
            session.take_back()
            time.sleep(0.05)
        is_ours, saves = not session.in_transaction, self._saves
        try:
            # Work tables that are made meanwhile must outlive a refusal.
            with session.atomic(despite_errors=True) as block:
                if is_ours:
                    session.read_committed()
                fetch(f"SELECT pg_{lock}")
                self._turns[key] = block
                yield
        finally:
            # With nothing to commit, the caller would hold up other writers unawares.
            if began and saves == self._saves and not session.is_lost:
                session.take_back()

    def _all_or_nothing(self, key: TableName, write: Callable[[], None]) -> None:
        self._drafts = []
        with self._session.leaving_none_open(), self._session.atomic():
            write()
            for draft in self._drafts:
                self._engine.drop(draft, is_view=False)
            self._saves += 1

    def _draft(self, key: TableName, change: Change, *, exists: bool) -> str:
        if not exists:  # Nobody sees it before the commit.
            table = self._quote(change.name)
            self._engine.fetch(f"CREATE TABLE {table} AS\n{change.select}")
            self._engine.fetch(_identifying(table))
            return table
        self._drafts.append(name := self._engine.new_name("new"))
        self._engine.create_table(name, str(change.select))
        return self._engine.work_name(name)

    def _prefers_refill(self, name: TableName) -> bool:
        return True

    def _shape(self, table: str) -> Shape:
        return dict(self._engine.fetch(self._render("shape", table=table)))

    def _self_filling(self, name: TableName) -> set[str]:
        found = self._engine.fetch(self._render("self_filling", table=self._quote(name)))
        return {column for (column,) in found}

    def _additions(self, name: TableName, draft: str) -> list[str]:
        found = self._engine.fetch(self._render("additions", table=self._quote(name)))
        return [kind for (kind,) in found]

    def _publish(self, key: TableName, steps: Sequence[Step]) -> None:
        for step in steps:
            if reaching := [kind for kind in _REACHING if kind in step.additions]:
                raise step.refusal(f"has {reaching[0]}, so more would go than its own rows")
        if all(step.way in (Way.CREATE, Way.DROP) for step in steps):
            if dropped := [step.table for step in steps if step.way is Way.DROP]:
                self._lock(dropped)
                self._engine.fetch(f"DROP TABLE {', '.join(dropped)}")
        elif any(map(_needs_lock, steps)):
            self._rebuild(steps)
        else:
            for step in steps:
                if step.way is not Way.CREATE:
                    self._refill(step)

    def _refill(self, step: Step) -> None:
        # With row_security off, a policy that hides rows from us is an error.
        delete = self._render("engines/deleted", table=step.table, change=step.change)
        with self._session.statement(delete, {"row_security": "off"}) as driver:
            driver.execute(delete, prepare=False)
            driver.execute(self._render("engines/inserted", step=step), prepare=False)
            # A trigger or rule may have kept some rows, or turned some away.
            if step.way is Way.REFILL and step.additions:
                counts = f"SELECT count(*) = (SELECT count(*) FROM {step.draft}) FROM {step.table}"
                if driver.execute(counts, prepare=False).fetchall() != [(True,)]:
                    raise step.refusal("has a trigger or rule that changes which rows it holds")

    def _rebuild(self, steps: Sequence[Step]) -> None:
        kept = [step for step in steps if step.way is not Way.DROP]
        alterations = {step.table: self._alterations(step) for step in kept if step.additions}
        with ExitStack() as files:
            rows = {s.table: self._dump(s, files) for s in kept}
            # What can be is loaded before the readers are locked out.
            ready = {s.table: self._loaded_aside(s, rows[s.table]) for s in kept if not s.additions}
            self._lock([step.table for step in steps])
            for step in steps:
                if step.additions:
                    self._load(step.table, alterations[step.table], step, rows[step.table])
                    continue
                self._engine.fetch(f"DROP TABLE {step.table}")
                if step.way is not Way.DROP:
                    name = self._quote(step.change.name[-1])
                    self._engine.fetch(f"ALTER TABLE {ready[step.table]} RENAME TO {name}")

    def _alterations(self, step: Step) -> list[str]:
        """Statements that empty a table and give it the new columns."""
        old, new = step.old or {}, step.new or {}
        if _PARTITIONS in step.additions:
            why = step.difference if step.way is Way.RESHAPE else "its result needs other tables"
            raise step.refusal(f"has {_PARTITIONS}, and {why}")
        gone = [name for name in old if name not in new]
        columns = {"gone": gone, "retyped": narrower(old, new)}
        if users := self._engine.fetch(self._render("column_users", table=step.table, **columns)):
            lost = listed([what for (what,) in users])
            raise step.refusal(
                f"would lose or break what depends on it ({lost}), since {step.difference}"
            )
        quote = self._quote
        changes = [f"DROP COLUMN {quote(name)}" for name in gone]
        changes += [f"ADD COLUMN {quote(n)} {type_}" for n, type_ in new.items() if n not in old]
        changes += [f"ALTER COLUMN {quote(n)} TYPE {new[n]} USING NULL" for n in narrower(old, new)]
        changes += ["REPLICA IDENTITY FULL"] * (_NO_IDENTITY in step.additions)
        return [f"TRUNCATE {step.table}", *(f"ALTER TABLE {step.table} {c}" for c in changes)]

    def _dump(self, step: Step, files: ExitStack) -> IO[bytes]:
        """Only COPY FROM can freeze rows, so they pass through a file here."""
        whole = self._rows_after(step)
        file = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        out = f"COPY (\n{whole}\n) TO STDOUT"
        with self._session.statement(whole) as driver, driver.cursor().copy(out) as copy:
            file.writelines(copy)
        file.seek(0)
        return file

    def _loaded_aside(self, step: Step, rows: IO[bytes]) -> str:
        aside = self._quote((*step.change.name[:-1], self._engine.new_name("new")))
        making = [f"CREATE TABLE {aside} (LIKE {step.draft})", _identifying(aside)]
        self._load(aside, making, step, rows)
        return aside

    def _load(self, table: str, first: Sequence[str], step: Step, rows: IO[bytes]) -> None:
        """FREEZE needs the table made or emptied within the same savepoint."""
        columns = f" ({', '.join(map(self._quote, step.new))})" if step.new else ""
        with self._session.statement(first[-1]) as driver:
            for statement in first:
                driver.execute(statement, prepare=False)
            with driver.cursor().copy(f"COPY {table}{columns} FROM STDIN (FREEZE)") as copy:
                while data := rows.read(1 << 20):
                    raise_deferred()
                    copy.write(data)

    def _lock(self, tables: list[str]) -> None:
        """We never wait while we hold a lock, so no reader can deadlock with us."""
        start = time.monotonic()
        while (waited := time.monotonic() - start) < SECONDS_FOR_LOCKS:
            first, *others = random.sample(tables, len(tables))
            # New readers queue behind our request, so it is soon withdrawn.
            patience, asked = min(0.05 + waited / 10, 0.5), time.monotonic()
            timeout = {"lock_timeout": f"{patience * 1000:.0f}ms"}
            with suppress(BusyError), self._session.statement(f"LOCK {first}", timeout) as driver:
                driver.execute(f"LOCK {first}", prepare=False)
                if others:
                    driver.execute(f"LOCK {', '.join(others)} NOWAIT", prepare=False)
                return
            time.sleep(time.monotonic() - asked)
        raise RejectedStatementError(
            f"other transactions have kept reading {listed(tables)} for {SECONDS_FOR_LOCKS:.0f} "
            "seconds, and tables can be dropped or given other columns only when nobody does. "
            "Nothing is changed. Try again once they have ended."
        )


def _needs_lock(step: Step) -> bool:
    return step.way in (Way.DROP, Way.SWAP, Way.RESHAPE) or _NO_IDENTITY in step.additions


def _identifying(table: str) -> str:
    """Or a publication would refuse to let its rows be deleted."""
    return f"ALTER TABLE {table} REPLICA IDENTITY FULL"
