"""Opening or borrowing a DuckDB connection, and its settings and spill folder."""

from __future__ import annotations

import math
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from sqlcluster.engines.base import Settings
from sqlcluster.errors import InputError


class Session:
    """A connection, and how to release it if it is ours to release."""

    def __init__(self, connection: Any, release: Callable[[], None] | None = None) -> None:
        self.connection = connection
        self._release = release
        self._spill: Path | None = None
        self._configured = False

    @classmethod
    def open(cls, path: Path | None, *, read_only: bool) -> Session:
        try:
            connection = duckdb.connect(path or ":memory:", read_only=read_only and bool(path))
        except duckdb.Error as error:
            raise InputError(_why_not_opened(str(path), str(error))) from error
        session = cls(connection, connection.close)
        session._set("enable_progress_bar", False)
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
        beside = path is not None and os.access(path.resolve().parent, os.W_OK)
        parent = path.resolve().parent if path and beside else Path(tempfile.gettempdir())
        folder = parent / f"sqlcluster-spill-{secrets.token_hex(6)}"
        if "sqlcluster-spill-" in self._get("temp_directory"):
            return
        with suppress(duckdb.Error):  # An instance that has spilled keeps its folder.
            self._set("temp_directory", str(folder))
            self._spill = None if path else folder

    def _get(self, name: str) -> Any:
        return self.connection.execute(f"SELECT current_setting('{name}')").fetchall()[0][0]

    def _set(self, name: str, value: object) -> None:
        quoted = str(value).replace("'", "''")
        self.connection.execute(f"SET {name} = '{quoted}'").fetchall()

    @contextmanager
    def configured(self, settings: Settings) -> Iterator[None]:
        """Apply the limits for the length of a run: they are global to a DuckDB instance."""
        if self._configured:
            yield
            return
        with ExitStack() as restore:
            self._configured = True
            restore.callback(setattr, self, "_configured", False)
            for name in ("memory_limit", "threads"):
                if (value := getattr(settings, name)) is not None:
                    restore.callback(self._put_back, name, self._get(name))
                    self._apply(name, value)
            yield

    def _apply(self, name: str, value: object) -> None:
        try:
            self._set(name, value)
        except duckdb.Error as error:
            cure = " Give a size such as '2GB'." if name == "memory_limit" else ""
            reason = str(error).splitlines()[0]
            raise InputError(f"DuckDB refused {name}={value!r} ({reason}).{cure}") from error

    def _put_back(self, name: str, value: Any) -> None:
        with suppress(duckdb.Error):  # The caller's transaction may have been aborted.
            self.connection.execute(f"RESET {name}").fetchall()
            if self._get(name) != value:
                self._set(name, _likeliest_size(value) if name == "memory_limit" else value)

    def close(self) -> None:
        if self._release:
            self._release()
        if self._spill:
            shutil.rmtree(self._spill, ignore_errors=True)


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
