"""A PostgreSQL connection: whose transaction a statement runs in, its settings and its errors."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
import sqlalchemy

from sqlcluster.engines.base import Settings
from sqlcluster.errors import EngineError, InputError, RejectedStatementError

_PLANNING = {
    # The templates give their joins in a good order, and every one of them can be hashed.
    "join_collapse_limit": "1",
    "enable_mergejoin": "off",
    "enable_nestloop": "off",
    "jit": "off",
    "default_statistics_target": "10",
    "cursor_tuple_fraction": "1",
    "synchronize_seqscans": "off",
    "standard_conforming_strings": "on",
    "extra_float_digits": "3",
}
DEFAULT_MEMORY = 2**30
# A statement has a few hash tables at once, and each may take twice work_mem.
_SHARES_OF_MEMORY = 8
# Classes of SQLSTATE: unsupported, bad data, constraint, read-only, dependents, schema, syntax or
# rights, and limits such as that on columns.
_REJECTIONS = ("0A", "22", "23", "25006", "2B", "3F", "42", "54")


class Session:
    def __init__(
        self, target: sqlalchemy.URL | sqlalchemy.Engine | sqlalchemy.Connection, settings: Settings
    ) -> None:
        self._made_engine = isinstance(target, sqlalchemy.URL)
        if isinstance(target, sqlalchemy.URL):
            url = target.set(drivername="postgresql+psycopg")
            target = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
        self._engine = target.engine
        if self._engine.driver != "psycopg":
            raise InputError(
                f"The driver {self._engine.driver!r} is not supported. "
                "Make the Engine with a postgresql+psycopg:// URL, or pass the URL itself."
            )
        self.label = f"the PostgreSQL database {self._engine.url.database or ''}".strip()
        kilobytes = (settings.memory_bytes or DEFAULT_MEMORY) // _SHARES_OF_MEMORY // 1024
        self._settings = {**_PLANNING, "work_mem": f"{min(max(kilobytes, 64), 2**21 - 1)}kB"}
        if settings.threads:
            self._settings["max_parallel_workers_per_gather"] = str(min(settings.threads - 1, 1024))
        self._borrowed = isinstance(target, sqlalchemy.Connection)
        self._connection = target if isinstance(target, sqlalchemy.Connection) else self._connect()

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

    @contextmanager
    def atomic(
        self,
        sql: str,
        more: dict[str, str] | None = None,
        *,
        lasting: bool = False,
        undone: bool = False,
    ) -> Iterator[psycopg.Connection[Any]]:
        """A block that takes effect whole or not at all, under our settings.

        Inside the caller's transaction it is a savepoint, so that a failure does not end that.
        What is `lasting` always joins the caller's transaction: only the caller commits it.
        """
        try:
            if self._borrowed and (lasting or self._connection.in_transaction()):
                self._connection.exec_driver_sql("SELECT 1")  # The driver begins only now.
            driver: Any = self._connection.connection.driver_connection
            nested = driver.info.transaction_status != psycopg.pq.TransactionStatus.IDLE
            with driver.transaction(force_rollback=undone):
                earlier = _set_locally(driver, self._settings | (more or {}))
                yield driver
                if nested:
                    _set_locally(driver, earlier)
        except (psycopg.Error, sqlalchemy.exc.SQLAlchemyError) as error:
            raise _translated(getattr(error, "orig", None) or error, sql) from None

    @property
    def is_lost(self) -> bool:
        if self._connection.closed or self._connection.invalidated:
            return True
        driver: Any = self._connection.connection.driver_connection
        return bool(driver.closed)

    def run_on_new_connection(self, sql: str) -> None:
        with suppress(sqlalchemy.exc.SQLAlchemyError), self._engine.begin() as connection:
            connection.exec_driver_sql(sql, execution_options={"no_parameters": True})

    def close(self) -> None:
        if self._borrowed:
            return
        if self.is_lost and not self._connection.closed:
            self._connection.invalidate()
        self._connection.close()
        if self._made_engine:
            self._engine.dispose()


def _set_locally(driver: psycopg.Connection[Any], settings: dict[str, str]) -> dict[str, str]:
    """Change settings until the transaction ends, and return what they were."""
    rows = driver.execute(
        "SELECT name, current_setting(name), set_config(name, value, true) "
        "FROM unnest(%s::text[], %s::text[]) AS wanted (name, value)",
        [list(settings), list(settings.values())],
        prepare=False,
    ).fetchall()
    return {name: earlier for name, earlier, _ in rows}


def _translated(error: BaseException, sql: str) -> EngineError:
    state = getattr(error, "sqlstate", None) or ""
    diagnosis = getattr(error, "diag", None)
    parts = (diagnosis.message_primary, diagnosis.message_detail) if diagnosis else ()
    message = "; ".join(filter(None, parts)) or str(error).split("\n")[0]
    if state.startswith(_REJECTIONS):
        return RejectedStatementError(message, sql)
    return EngineError(f"PostgreSQL failed: {message}", sql)
