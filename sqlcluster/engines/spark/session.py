"""Starting or borrowing a SparkSession, its settings during a run, and its errors."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JError
from pyspark import errors
from pyspark.sql import SparkSession

from sqlcluster.engines.base import Settings
from sqlcluster.errors import EngineError, InputError, RejectedStatementError

LOCAL = "spark:local"
LOCAL_MEMORY = "4g"

_DURING_A_RUN = {
    # Or ${…} in a column's name would be expanded.
    "spark.sql.variable.substitute": "false",
    # Inferring constraints over long distance expressions takes longer than it can save.
    "spark.sql.constraintPropagation.enabled": "false",
}
_REJECTIONS = (
    errors.AnalysisException,
    errors.ArithmeticException,
    errors.DateTimeException,
    errors.NumberFormatException,
    errors.PySparkTypeError,
)
# How many databases use each session that was started here. The last one stops it.
_users: Counter[Any] = Counter()


class Session:
    def __init__(self, target: Any, settings: Settings) -> None:
        if not (isinstance(target, str) or hasattr(target, "createDataFrame")):
            raise InputError(f"Cannot connect to a {type(target).__name__}. Give its SparkSession.")
        running = (
            None if isinstance(target, str) and target.startswith("sc://") else _running(target)
        )
        if (settings.memory_limit or settings.threads) and (running or target != LOCAL):
            raise InputError(
                f"memory_limit and threads size a new {LOCAL} session only. "
                "Leave them out, and size this Spark in its own configuration."
            )
        with translated(None):
            self.spark: Any = running or _start(target, settings)
        self._counted = running is None or (isinstance(target, str) and running in _users)
        if self._counted:
            _users[self.spark] += 1
        self._tag: str | None = None

    @contextmanager
    def configured(self) -> Iterator[None]:
        if self._tag:
            yield
            return
        with ExitStack() as restore:
            self._tag = tag = f"sqlcluster-{secrets.token_hex(4)}"
            restore.callback(setattr, self, "_tag", None)
            with translated(None):
                self.spark.addTag(tag)
                restore.callback(_quietly, self.spark.removeTag, tag)
                for name, value in _DURING_A_RUN.items():
                    restore.callback(
                        _quietly, self._put_back, name, self.spark.conf.get(name, None)
                    )
                    self.spark.conf.set(name, value)
            try:
                yield
            except KeyboardInterrupt:
                _quietly(self.spark.interruptTag, tag)
                raise

    def _put_back(self, name: str, value: str | None) -> None:
        self.spark.conf.unset(name) if value is None else self.spark.conf.set(name, value)

    def close(self) -> None:
        if self._counted:
            _users[self.spark] -= 1
            if not _users[self.spark]:
                del _users[self.spark]
                _quietly(self.spark.stop)


def _quietly(action: Any, *arguments: object) -> None:
    """Tidy up a session that may have died, without hiding why it did."""
    with suppress(Exception):
        action(*arguments)


def _running(target: Any) -> Any:
    """The session that a target means, if it exists already. A process has only one Spark."""
    if not isinstance(target, str):
        return target
    active = SparkSession.getActiveSession()
    master = str(active.conf.get("spark.master", "")) if active else ""
    if active and master != target and not (target == LOCAL and master.startswith("local")):
        raise InputError(
            f"This process already runs Spark on {master!r}. Pass that session, or stop it first."
        )
    return active


def _start(target: str, settings: Settings) -> Any:
    builder = SparkSession.Builder().appName("sqlcluster")
    if target.startswith("sc://"):
        return builder.remote(target).create()
    if target != LOCAL and not re.match(r"\w+://|local", target):
        raise InputError(f"Spark is {LOCAL}, spark://HOST:PORT or sc://HOST:PORT, not {target!r}.")
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        raise InputError("Spark needs Java 17 or later. Install it, or set JAVA_HOME.")
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    # Hive's catalog is the one that outlives the process. Without it, a saved table would be lost.
    if not settings.read_only or target != LOCAL or Path("metastore_db").is_dir():
        builder = builder.enableHiveSupport()
    options = {"spark.ui.showConsoleProgress": "false", "spark.log.level": "OFF"}
    if target == LOCAL:
        threads = settings.threads or os.cpu_count() or 1
        target = f"local[{threads}]"
        options |= {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.memory": f"{settings.memory_bytes >> 20}m"
            if settings.memory_bytes
            else LOCAL_MEMORY,
            "spark.sql.shuffle.partitions": str(2 * threads),
            "spark.ui.enabled": "false",
        }
    return builder.master(target).config(map=dict(options)).getOrCreate()


@contextmanager
def translated(sql: str | None) -> Iterator[None]:
    try:
        yield
    except (errors.PySparkException, Py4JError, ConnectionError) as error:
        # Py4J wraps the Ctrl-C that arrives while it waits.
        if isinstance(error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        lines = [line for line in str(error).splitlines() if not line.startswith("An error occ")]
        message = lines[0].lstrip(": ").split(" SQLSTATE")[0] if lines else type(error).__name__
        if isinstance(error, _REJECTIONS) or "FAILED_READ_FILE" in message:
            raise RejectedStatementError(message, sql) from None
        raise EngineError(f"Spark failed: {message}", sql) from None
