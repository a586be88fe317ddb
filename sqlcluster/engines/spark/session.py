"""Starting or borrowing a SparkSession, its settings during a run, and its errors."""

import os
import re
import secrets
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JError
from pyspark import errors
from pyspark.sql import SparkSession

from sqlcluster.engines.base import Settings, is_users
from sqlcluster.engines.turns import turns_at
from sqlcluster.errors import EngineError, InputError, RejectedStatementError
from sqlcluster.interrupts import aside, deferred

LOCAL = "spark:local"
LOCAL_MEMORY = "4g"

_DURING_A_RUN = {
    # Or ${…} in a column's name would be expanded.
    "spark.sql.variable.substitute": "false",
    # Inferring constraints over long distance expressions takes longer than it can save.
    "spark.sql.constraintPropagation.enabled": "false",
}
# Spark's defaults, held where a user has changed them. These say how names are read, and how rows
# are stored and handed over.
_DELIVERY = {
    "spark.sql.debug.maxToStringFields": "25",
    "spark.sql.error.messageFormat": "PRETTY",
    "spark.sql.execution.arrow.useLargeVarTypes": "false",
    "spark.sql.legacy.keepCommandOutputSchema": "false",
    "spark.sql.maxPlanStringLength": "2147483632",
    "spark.sql.parser.quotedRegexColumnNames": "false",
    "spark.sql.sources.partitionOverwriteMode": "STATIC",
}
# These say what SQL means. A user's own query keeps the user's values.
_MEANING = {
    "spark.sql.ansi.enabled": "true",
    "spark.sql.ansi.enforceReservedKeywords": "false",
    "spark.sql.ansi.relationPrecedence": "false",
    "spark.sql.crossJoin.enabled": "true",
    "spark.sql.decimalOperations.allowPrecisionLoss": "true",
    "spark.sql.groupByAliases": "true",
    "spark.sql.groupByOrdinal": "true",
    "spark.sql.legacy.createEmptyCollectionUsingStringType": "false",
    "spark.sql.legacy.ctePrecedencePolicy": "CORRECTED",
    "spark.sql.legacy.exponentLiteralAsDecimal.enabled": "false",
    "spark.sql.legacy.interval.enabled": "false",
    "spark.sql.legacy.setopsPrecedence.enabled": "false",
    "spark.sql.orderByOrdinal": "true",
    "spark.sql.parser.escapedStringLiterals": "false",
    "spark.sql.storeAssignmentPolicy": "ANSI",
    "spark.sql.timestampType": "TIMESTAMP_LTZ",
}
# Settings that are the user's to choose, but for values under which a table would lose something.
_LOSSLESS = {
    "spark.sql.parquet.outputTimestampType": (("timestamp_millis",), "TIMESTAMP_MICROS"),
    "spark.sql.sources.default": (("csv", "json", "text", "xml"), "parquet"),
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
        is_remote = isinstance(target, str) and target.startswith("sc://")
        running = None if is_remote else _running(target)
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
        self._turns = turns_at(id(self.spark))
        self._tag: str | None = None
        # During a run: what the user had set, what we want instead, and which of those hold now.
        self._users: dict[str, str] = {}
        self._ours: dict[str, str] = {}
        self._held: set[str] = set()

    @property
    def changes_meaning(self) -> bool:
        return any(name in _MEANING for name in self._ours)

    @contextmanager
    def configured(self) -> Iterator[None]:
        if self._tag:
            yield
            return
        add, remove, _ = self._tagging()
        try:
            with translated(None), deferred():
                self._tag = f"sqlcluster-{secrets.token_hex(4)}"
                self._users = dict(self.spark.conf.getAll)
                self._ours = _DURING_A_RUN | _differing(self._users)
                add(self._tag)
            yield
        finally:
            with deferred():
                _quietly(self._hold, set())
                _quietly(remove, self._tag)
                self._tag, self._ours = None, {}

    @contextmanager
    def statement(self, sql: str | None) -> Iterator[None]:
        """Frames calls to Spark. A signal cancels their jobs, and leaves the gateway sound."""
        with self._turns.taken(), self.configured(), deferred(self._cancel), translated(sql):
            for_user = sql is not None and is_users(sql)
            self._hold({name for name in self._ours if not (for_user and name in _MEANING)})
            yield

    def _tagging(self) -> tuple[Any, Any, Any]:
        """How to tag this thread's jobs, to stop that, and to cancel the jobs from any thread."""
        spark = self.spark
        if "_jsparkSession" not in vars(spark):
            return spark.addTag, spark.removeTag, spark.interruptTag
        # Without Spark Connect, a session's own tags are known to one thread only.
        context = spark.sparkContext
        return context.addJobTag, context.removeJobTag, context.cancelJobsWithTag

    def _cancel(self) -> None:
        self._tagging()[2](self._tag)

    def _hold(self, wanted: set[str]) -> None:
        for name in wanted ^ self._held:
            value = (self._ours if name in wanted else self._users).get(name)
            self.spark.conf.unset(name) if value is None else self.spark.conf.set(name, value)
            self._held ^= {name}

    def close(self) -> None:
        if self._counted:
            _users[self.spark] -= 1
            if not _users[self.spark]:
                del _users[self.spark]
                _quietly(self.spark.stop)


def _differing(users: dict[str, str]) -> dict[str, str]:
    usual = _DELIVERY | _MEANING
    changed = {n: own for n, own in usual.items() if users.get(n, own).lower() != own.lower()}
    lossy = {n: safe for n, (bad, safe) in _LOSSLESS.items() if users.get(n, "").lower() in bad}
    return changed | lossy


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
        threads, memory = settings.threads or os.cpu_count() or 1, settings.memory_bytes
        target = f"local[{threads}]"
        options |= {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.memory": f"{memory >> 20}m" if memory else LOCAL_MEMORY,
            "spark.sql.shuffle.partitions": str(2 * threads),
            "spark.ui.enabled": "false",
        }
    # A signal within PySpark's start would print tracebacks, and strand the JVM.
    spark = aside(builder.master(target).config(map=dict(options)).getOrCreate)
    with deferred():
        spark.createDataFrame([], "unused INT")  # This makes it the active session of our thread.
    return spark


@contextmanager
def translated(sql: str | None) -> Iterator[None]:
    try:
        yield
    except (errors.PySparkException, Py4JError, ConnectionError) as error:
        # Py4J wraps the Ctrl-C that arrives while it waits.
        if isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__ from None
        lines = [line for line in str(error).splitlines() if not line.startswith("An error occ")]
        message = lines[0].lstrip(": ").split(" SQLSTATE")[0] if lines else type(error).__name__
        if isinstance(error, _REJECTIONS) or "FAILED_READ_FILE" in message:
            raise RejectedStatementError(message, sql) from None
        raise EngineError(f"Spark failed: {message}", sql) from None
