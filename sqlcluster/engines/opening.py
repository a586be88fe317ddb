"""Turns the target of `connect` into an engine."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sqlcluster.engines.base import Engine, Settings
from sqlcluster.engines.duckdb.engine import DuckDBEngine
from sqlcluster.engines.duckdb.session import Session
from sqlcluster.engines.folders import expanded
from sqlcluster.errors import InputError

_SPARK = re.compile(r"spark:|sc://|k8s://|local(-cluster)?\[")


def _is_url(target: object) -> bool:
    return isinstance(target, str) and bool("://" in target or _SPARK.match(target))


def _file(target: str | os.PathLike[str] | None) -> Path | None:
    return expanded(target) if target and target != ":memory:" else None


def comes_from(package: str, value: object) -> bool:
    """Without importing the package, which may not be installed."""
    return any(base.__module__.split(".")[0] == package for base in type(value).__mro__)


def _require(package: str, engine: str, extra: str) -> None:
    if find_spec(package) is None:
        raise InputError(
            f"{engine} needs the package {package}. Install sqlcluster with the extra [{extra}]."
        )


def require_existing(target: str | os.PathLike[str] | None) -> None:
    """Refuse a DuckDB file that connecting would create."""
    if not _is_url(target) and (path := _file(target)) and not path.exists():
        raise InputError(f"There is no database file {str(path)!r}. Check the path.")


def home_of(source: Any) -> object:
    """The target in which a source had best be clustered: a Spark DataFrame stays in Spark."""
    return getattr(source, "sparkSession", None) if comes_from("pyspark", source) else None


@contextmanager
def local_engine() -> Iterator[DuckDBEngine]:
    """A private DuckDB, which reads and writes local files for the other engines."""
    engine = DuckDBEngine(Session.open(None, read_only=False), Settings(memory_limit="1GB"))
    try:
        with engine.working():
            yield engine
    finally:
        engine.close()


def open_engine(target: Any, settings: Settings) -> Engine:
    if comes_from("pyspark", target) or (isinstance(target, str) and _SPARK.match(target)):
        _require("pyspark", "Spark", "spark")
        from sqlcluster.engines.spark.engine import SparkEngine

        return SparkEngine(target, settings)
    if _is_url(target) or comes_from("sqlalchemy", target):
        return _through_sqlalchemy(target, settings)
    if isinstance(target, str) and re.search(r"\b(host|dbname|password)=", target):
        raise InputError("Give PostgreSQL as a URL: postgresql://user@host/database.")
    if target is None or isinstance(target, str | os.PathLike):
        if settings.read_only:
            require_existing(target)
        return DuckDBEngine(Session.open(_file(target), read_only=settings.read_only), settings)
    # Not isinstance: dbt-duckdb and others pass a wrapper that forwards these.
    if all(hasattr(target, method) for method in ("execute", "register", "interrupt")):
        return DuckDBEngine(Session(target), settings)
    kind = type(target)
    raise InputError(
        f"Cannot connect to a {kind.__module__}.{kind.__name__}. Give a DuckDB file or connection, "
        "a SQLAlchemy URL, Engine or Connection for PostgreSQL, or a SparkSession."
    )


def _parsed(text: Any) -> Any:
    import sqlalchemy

    with suppress(sqlalchemy.exc.ArgumentError, ValueError):
        url = sqlalchemy.make_url(text)
        # The rest of a password with an @ in it would be taken for the host, and shown.
        if not (url.password and "@" in f"{url.host}{url.database}"):
            return url
    raise InputError(
        "Cannot read the database URL. Its form is postgresql://user@host:port/database; "
        "a password follows the user after a colon, with any @ in it written as %40."
    )


def _through_sqlalchemy(target: Any, settings: Settings) -> Engine:
    import sqlalchemy

    is_live = isinstance(target, sqlalchemy.Engine | sqlalchemy.Connection)
    url = target.engine.url if is_live else _parsed(target)
    target = target if is_live else url
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        _require("psycopg", "PostgreSQL", "postgres")
        from sqlcluster.engines.postgres.engine import PostgresEngine

        return PostgresEngine(target, settings)
    if backend != "duckdb":
        raise InputError(
            f"The engine {backend!r} is not supported. sqlcluster runs on DuckDB, PostgreSQL "
            "and Spark."
        )
    if isinstance(target, sqlalchemy.URL):
        return open_engine(url.database, settings)
    return DuckDBEngine(Session.unwrap(target), settings)
