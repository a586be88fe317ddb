"""Opening or borrowing a DuckDB connection, and its settings and spill folder."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from sqlcluster.engines.base import Settings
from sqlcluster.engines.duckdb.pins import Pins
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.errors import InputError
from sqlcluster.interrupts import deferred


class Session:
    """A connection, and how to release it if it is ours to release."""

    def __init__(self, connection: Any, release: Callable[[], None] | None = None) -> None:
        self.connection = connection
        self._release = release
        self.pins = Pins(connection)
        # The result that is being read. While it is open, DuckDB runs nothing else.
        self.stream: Any = None
        self._spill: WorkFolder | None = None
        self._is_shared = False
        self._configured = False

    @classmethod
    def open(cls, path: Path | None, *, read_only: bool) -> Session:
        try:
            connection = duckdb.connect(path or ":memory:", read_only=read_only and bool(path))
        except duckdb.Error as error:
            raise InputError(_why_not_opened(str(path), str(error))) from error
        session = cls(connection, connection.close)
        # In a notebook without ipywidgets, DuckDB refuses the question, and draws no bar either.
        with suppress(duckdb.InvalidInputException):
            connection.execute("PRAGMA disable_progress_bar")
        # Other programs may share a file's instance within this process, and so its settings;
        # only readers can share the default folder with another process.
        if path is None or read_only:
            session._spill_privately(path)
        return session

    @classmethod
    def unwrap(cls, target: Any) -> Session:
        """The native connection under a SQLAlchemy Engine or Connection."""
        pooled = target.raw_connection() if hasattr(target, "raw_connection") else None
        wrapper = (pooled or target.connection).driver_connection
        inner = getattr(wrapper, "__dict__", {}).values()
        native = next((v for v in inner if isinstance(v, duckdb.DuckDBPyConnection)), wrapper)
        return cls(native, pooled.close if pooled else None)

    def _spill_privately(self, path: Path | None) -> None:
        if "sqlcluster-spill-" in _get(self.connection, "temp_directory"):
            return
        folder = path.resolve().parent if path else None
        folder = folder if folder and os.access(folder, os.W_OK) else None
        # An instance that has spilled keeps its folder, and one with nowhere to write has none.
        with suppress(duckdb.Error, OSError):
            self._spill = WorkFolder(folder, "sqlcluster-spill-*")
            self._is_shared = path is not None
            _set(self.connection, "temp_directory", self._spill.path)

    def end_stream(self) -> None:
        if self.stream is not None:
            self.stream.close()
            self.stream = None

    @contextmanager
    def configured(self, settings: Settings) -> Iterator[None]:
        """Apply the limits for the length of a run: they are global to a DuckDB instance."""
        if self._configured:
            yield
            return
        restore = ExitStack()
        try:
            with deferred():
                self._configured = True
                restore.callback(setattr, self, "_configured", False)
                restore.enter_context(self.pins.watched())
                for name in ("memory_limit", "threads"):
                    if (value := getattr(settings, name)) is not None:
                        restore.callback(self._put_back, name, _get(self.connection, name))
                        self._apply(name, value)
            yield
        finally:
            with deferred():
                self.end_stream()
                restore.close()

    def shed_cache(self, settings: Settings) -> None:
        """DuckDB keeps what it has read until its limit is reached, or lowered."""
        if not (self._configured and settings.memory_bytes):
            return
        with deferred(), self.connection.cursor() as other:
            with suppress(duckdb.Error):
                _set(other, "memory_limit", f"{settings.memory_bytes // 2} bytes")
            _set(other, "memory_limit", settings.memory_limit)

    def _apply(self, name: str, value: object) -> None:
        try:
            _set(self.connection, name, value)
        except duckdb.Error as error:
            cure = " Give a size such as '2GB'." if name == "memory_limit" else ""
            reason = str(error).splitlines()[0]
            raise InputError(f"DuckDB refused {name}={value!r} ({reason}).{cure}") from error

    def _put_back(self, name: str, value: Any) -> None:
        # Over another connection, since an error may have aborted the caller's transaction.
        with suppress(duckdb.Error):
            other = self.connection.cursor()
            other.execute(f"RESET {name}").fetchall()
            if _get(other, name) != value:
                _set(other, name, _likeliest_size(value) if name == "memory_limit" else value)

    def close(self) -> None:
        if self._release:
            self._release()
        if self._spill:
            self._spill.close(keeps_files=self._is_shared)


def _get(connection: Any, name: str) -> Any:
    return connection.execute(f"SELECT current_setting('{name}')").fetchall()[0][0]


def _set(connection: Any, name: str, value: object) -> None:
    quoted = str(value).replace("'", "''")
    connection.execute(f"SET {name} = '{quoted}'").fetchall()


def _likeliest_size(shown: str) -> str:
    """DuckDB shows a size cut to one decimal, 3GB as 2.7 GiB. Finds the roundest that fits."""
    size = re.fullmatch(r"(\d+\.[1-9]) ([KMGTP])iB", shown)
    if not size:
        return shown
    unit = 1024 ** (" KMGTP".index(size[2]))
    low, high = float(size[1]) * unit, (float(size[1]) + 0.1) * unit
    rounded = (math.ceil(low / 10**zeros) * 10**zeros for zeros in range(18, -1, -1))
    return f"{next(count for count in rounded if count < high)} bytes"


def _why_not_opened(path: str, reason: str) -> str:
    if re.search(r"(?i)\block\b|used by another process|already open", reason):
        holder = re.search(r"PID (\d+)", reason)
        return (
            f"{path!r} is locked by another process{f' (PID {holder[1]})' if holder else ''}. "
            "Close it there and try again. A DuckDB file admits one writer or any number of "
            "readers, and saving a table needs the writer's place."
        )
    if "different configuration" in reason:
        return (
            f"{path!r} is already open in this process with other settings. "
            "Pass that connection to connect(), or close it first."
        )
    return f"Cannot open {path!r} as a DuckDB database: {reason.splitlines()[0]}"
