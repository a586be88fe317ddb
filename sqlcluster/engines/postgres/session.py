"""A PostgreSQL connection: whose transaction a statement runs in, its settings and its errors."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psycopg
import sqlalchemy

from sqlcluster.engines.base import Settings, is_users
from sqlcluster.engines.postgres import pooling
from sqlcluster.engines.turns import turns_at
from sqlcluster.errors import EngineError, InputError, RejectedStatementError
from sqlcluster.interrupts import deferred, raise_deferred

Driver = psycopg.Connection[Any]

# These hold for a user's own view or query too: they only say how its rows are handed over.
_DELIVERY = {
    "client_encoding": "UTF8",
    "synchronize_seqscans": "off",
    "cursor_tuple_fraction": "1",
    "extra_float_digits": "3",
}
# What SQL means, and how values are spelt.
_MEANING = {
    "array_nulls": "on",
    "bytea_output": "hex",
    "DateStyle": "ISO, MDY",
    "IntervalStyle": "postgres",
    "quote_all_identifiers": "off",
    "standard_conforming_strings": "on",
    "TimeZone": "UTC",
    "transform_null_equals": "off",
    "xmloption": "content",
}
_PLANNING = {
    # The templates give their joins in a good order, and every one of them can be hashed.
    "join_collapse_limit": "1",
    "enable_mergejoin": "off",
    "enable_nestloop": "off",
    "enable_hashjoin": "on",
    "enable_hashagg": "on",
    "jit": "off",
}
DEFAULT_MEMORY = 2**30
# A statement has a few hash tables at once, and each may take twice work_mem.
_SHARES_OF_MEMORY = 8
# Classes of SQLSTATE: unsupported, bad data, constraint, read-only, dependents, schema, syntax or
# rights, and limits such as that on columns.
_REJECTIONS = ("0A", "22", "23", "25006", "2B", "3F", "42", "54")
# A lock was not to be had; a transaction's snapshot is too old to write from.
_BUSY, _STALE = "55P03", "40001"


class BusyError(EngineError):
    """Another session holds a lock that a statement would not wait for."""


class Session:
    def __init__(
        self, target: sqlalchemy.URL | sqlalchemy.Engine | sqlalchemy.Connection, settings: Settings
    ) -> None:
        self._made_engine = isinstance(target, sqlalchemy.URL)
        if isinstance(target, sqlalchemy.URL):
            url = target.set(drivername="postgresql+psycopg")
            target = sqlalchemy.create_engine(
                url, poolclass=sqlalchemy.NullPool, connect_args={"client_encoding": "UTF8"}
            )
        self._engine = target.engine
        if self._engine.driver != "psycopg":
            raise InputError(
                f"The driver {self._engine.driver!r} is not supported. "
                "Make the Engine with a postgresql+psycopg:// URL, or pass the URL itself."
            )
        self.label = f"the PostgreSQL database {self._engine.url.database or ''}".strip()
        kilobytes = (settings.memory_bytes or DEFAULT_MEMORY) // _SHARES_OF_MEMORY // 1024
        work_mem = {"work_mem": f"{min(max(kilobytes, 64), 2**21 - 1)}kB"}
        self._for_users = _DELIVERY | (work_mem if settings.memory_limit else {})
        if settings.threads:
            workers = str(min(settings.threads - 1, 1024))
            self._for_users["max_parallel_workers_per_gather"] = workers
        self._for_us = self._for_users | work_mem | _MEANING | _PLANNING
        self._borrowed = isinstance(target, sqlalchemy.Connection)
        self.connection = target if isinstance(target, sqlalchemy.Connection) else self._connect()
        self._turns = turns_at(id(self.connection))
        self._began_connection = False
        # Our transactions and savepoints, outermost first, and whether each outlasts an error.
        self._open: dict[ExitStack, bool] = {}
        # Held while a request to cancel is on its way, which must hit no other statement.
        self._cancelling, self._may_cancel = threading.Lock(), False
        # The server's process, where temporary tables need it to stay the same.
        self._needs_one_process, self._process = settings.scratch_schema is None, 0

    def _connect(self) -> sqlalchemy.Connection:
        try:
            return self._engine.connect()
        except sqlalchemy.exc.SQLAlchemyError as error:
            reason = " ".join(str(getattr(error, "orig", error)).split("\n")[0].split())
            if password := self._engine.url.password:
                reason = re.sub(rf"""(?<=["']){re.escape(password)}(?=["'])""", "***", reason)
        # Raised out here, so that no chained exception carries the connection's parameters.
        wrong_call = re.search("authentication|password|does not exist|invalid", reason)
        raise (InputError if wrong_call else EngineError)(
            f"Cannot connect to {self.label}: {reason}. Check the URL and that the server is up."
        )

    @property
    def _driver(self) -> Driver:
        driver: Any = self.connection.connection.driver_connection
        return driver  # type: ignore[no-any-return]

    @property
    def in_transaction(self) -> bool:
        return self._driver.info.transaction_status != psycopg.pq.TransactionStatus.IDLE

    @property
    def is_proxied(self) -> bool:
        """A pooler makes up the process number that it gives a client."""
        return self._process != self._driver.info.backend_pid

    def require_own_session(self) -> None:
        """Temporary tables live in one process of the server."""
        if self.is_proxied and not self.in_transaction:
            with _translating("-- Looking for a pooler."):
                if pooling.shares_sessions(self._driver):
                    raise InputError(pooling.MESSAGE)

    def begin_for_caller(self) -> bool:
        """What is saved joins a borrowed connection's transaction. Returns whether it began one."""
        with _translating("BEGIN"), deferred():
            if not self._borrowed or self.in_transaction:
                return False
            self._began_connection = not self.connection.in_transaction()
            if self._began_connection:
                self.connection.begin()
            self._driver.execute("SHOW jit", prepare=False)  # The driver begins only now.
            return self.in_transaction

    def take_back(self) -> None:
        """End a transaction that `begin_for_caller` began, and in which nothing was saved."""
        with _translating("COMMIT"), deferred():
            self.connection.commit() if self._began_connection else self._driver.commit()

    @contextmanager
    def atomic(self, *, undone: bool = False, despite_errors: bool = False) -> Iterator[object]:
        """A block that takes effect whole or not at all.

        Inside the caller's transaction it is a savepoint, so that a failure does not end that.
        """
        with self._turns.taken(), _translating(None):
            block, failure = ExitStack(), None
            try:
                with deferred():
                    if self._borrowed and self.connection.in_transaction():
                        self.begin_for_caller()
                    block.enter_context(self._driver.transaction(force_rollback=undone))
                    self._open[block] = despite_errors
                yield block
            except BaseException as error:
                failure = error
                raise
            finally:
                with deferred():
                    if block in self._open:
                        self._end([*self._open].index(block), failure)

    def is_open(self, block: object) -> bool:
        return block in self._open

    def _end(self, depth: int, failure: BaseException | None) -> None:
        """Blocks within this one are open only if a signal struck just as they were left."""
        while len(self._open) > depth:
            error = failure if len(self._open) == depth + 1 else KeyboardInterrupt()
            block, despite_errors = self._open.popitem()
            error = None if despite_errors and not self.is_lost else error
            block.__exit__(type(error) if error else None, error, None)

    @contextmanager
    def leaving_none_open(self) -> Iterator[None]:
        """Around `atomic`, whose exit a signal may skip. What follows would be undone with it."""
        depth = len(self._open)
        try:
            yield
        finally:
            with deferred(), _translating(None):
                self._end(depth, KeyboardInterrupt())

    def read_committed(self) -> None:
        """For a transaction that `atomic` has just begun: see what others commit meanwhile."""
        with _translating(None), deferred():
            self._driver.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED", prepare=False)

    @contextmanager
    def statement(self, sql: str, more: Mapping[str, str] | None = None) -> Iterator[Driver]:
        """An atomic block that runs `sql`, under the settings that it needs."""
        settings = {**(self._for_users if is_users(sql) else self._for_us), **(more or {})}
        with self._turns.taken(), deferred(self._cancel), _translating(sql):
            is_nested = self.in_transaction or self.connection.in_transaction()
            with self.atomic(), _translating(sql):
                earlier = self._set_locally(settings)
                try:
                    self._may_cancel = True
                    yield self._driver
                finally:
                    with self._cancelling:
                        self._may_cancel = False
                raise_deferred()
                if is_nested:
                    self._set_locally(earlier)

    def _cancel(self) -> None:
        with self._cancelling:
            if self._may_cancel:
                self._driver.cancel()

    def _set_locally(self, settings: Mapping[str, str]) -> dict[str, str]:
        """Change settings until the transaction ends, and return what they were."""
        # As bytes, which every client encoding leaves alone.
        rows = self._driver.execute(
            "SELECT convert_to(current_setting(name), 'UTF8'), pg_backend_pid(), "
            "set_config(name, value, true) IS NULL "
            "FROM unnest(%s::text[], %s::text[]) AS wanted (name, value)",
            [list(settings), list(settings.values())],
            prepare=False,
            binary=True,
        ).fetchall()
        if self._needs_one_process and self._process not in (0, rows[0][1]):
            raise EngineError(pooling.MESSAGE)
        self._process = rows[0][1]
        return {name: row[0].decode() for name, row in zip(settings, rows, strict=True)}

    @property
    def is_lost(self) -> bool:
        return self.connection.closed or self.connection.invalidated or self._driver.closed

    def run_on_new_connection(self, sql: str) -> None:
        with suppress(sqlalchemy.exc.SQLAlchemyError), self._engine.begin() as connection:
            connection.exec_driver_sql(sql, execution_options={"no_parameters": True})

    def close(self) -> None:
        if self._borrowed:
            return
        if self.is_lost and not self.connection.closed:
            self.connection.invalidate()
        self.connection.close()
        if self._made_engine:
            self._engine.dispose()


@contextmanager
def _translating(sql: str | None) -> Iterator[None]:
    try:
        yield
    except (psycopg.Error, sqlalchemy.exc.SQLAlchemyError) as error:
        raise _translated(getattr(error, "orig", None) or error, sql) from None


def _translated(error: BaseException, sql: str | None) -> EngineError:
    state = getattr(error, "sqlstate", None) or ""
    diagnosis = getattr(error, "diag", None)
    parts = (diagnosis.message_primary, diagnosis.message_detail) if diagnosis else ()
    message = "; ".join(filter(None, parts)) or str(error).split("\n")[0]
    if state.startswith(_REJECTIONS):
        return RejectedStatementError(message, sql)
    if state == _STALE:
        message += ". Another wrote since your transaction began: roll it back, and try again."
    return (BusyError if state == _BUSY else EngineError)(f"PostgreSQL failed: {message}", sql)
