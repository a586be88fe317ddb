"""Tells a pooler that lends the server's sessions by the transaction from one that keeps them."""

import selectors
import time
from contextlib import closing
from typing import Any

import psycopg

MESSAGE = (
    "This connection goes through a pooler in transaction mode, such as PgBouncer, where "
    "temporary tables get lost. Name a scratch_schema (--scratch-schema) for the work tables."
)
SECONDS_TO_ANSWER = 1.0


def shares_sessions(driver: psycopg.Connection[Any]) -> bool:
    """A second client takes a session while the first is idle. It gets the first's, or moves it."""

    def process() -> int:
        with driver.transaction():
            return int(driver.execute("SELECT pg_backend_pid()", prepare=False).fetchall()[0][0])

    before = process()
    try:
        other = psycopg.connect(driver.info.dsn, password=driver.info.password, connect_timeout=2)
    except psycopg.OperationalError:
        return process() != before
    with closing(other):
        theirs = _process_if_free(other.pgconn)
        if theirs == before:
            other.pgconn.exec_(b"ROLLBACK")  # Or the pooler would throw the session away.
        return theirs == before or process() != before


def _process_if_free(client: Any) -> int | None:
    """With a limit, since a pooler that keeps sessions may have no other to give."""
    client.send_query(b"BEGIN; SELECT pg_backend_pid()")
    deadline, found = time.monotonic() + SECONDS_TO_ANSWER, None
    with selectors.DefaultSelector() as waiting:
        waiting.register(client.socket, selectors.EVENT_READ)
        while client.is_busy() and waiting.select(deadline - time.monotonic()):
            client.consume_input()
            while not client.is_busy() and (result := client.get_result()):
                found = int(result.get_value(0, 0)) if result.ntuples else found
    return found
