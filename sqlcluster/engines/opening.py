"""Turns the target of `connect` into an engine."""

from __future__ import annotations

import os
from pathlib import Path

from sqlcluster.engines.base import Engine, Settings
from sqlcluster.engines.duckdb import DuckDBEngine
from sqlcluster.engines.duckdb_session import Session
from sqlcluster.errors import InputError


def _file(target: str | os.PathLike[str] | None) -> Path | None:
    return Path(target).expanduser() if target and target != ":memory:" else None


def require_existing(target: str | os.PathLike[str] | None) -> None:
    """Refuse a DuckDB file that connecting would create."""
    if (path := _file(target)) and "://" not in str(target) and not path.exists():
        raise InputError(f"There is no database file {str(path)!r}. Check the path.")


def open_engine(target: object, settings: Settings) -> Engine:
    if isinstance(target, str) and "://" in target:
        raise InputError(
            f"{target.split('://')[0]!r} databases are not supported. Give a DuckDB file."
        )
    if target is None or isinstance(target, str | os.PathLike):
        if settings.read_only:
            require_existing(target)
        return DuckDBEngine(Session.open(_file(target), read_only=settings.read_only), settings)
    # Not isinstance: dbt-duckdb and others pass a wrapper that forwards these.
    if all(hasattr(target, method) for method in ("execute", "register", "interrupt")):
        return DuckDBEngine(Session(target), settings)
    raise InputError(
        f"Cannot connect to a {type(target).__name__}. Give a DuckDB file or connection."
    )
