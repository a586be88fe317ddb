"""Errors and warnings, and the small helpers that word them."""

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Sequence


def without_secrets(text: str) -> str:
    """Hides the password or token of any URL that a message repeats."""
    text = re.sub(r"(:/{1,2}[^\s:/@]*:)\S*@", r"\1***@", text)
    return re.sub(r"(?i)\b(password|token)=[^\s;&'\"]+", r"\1=***", text)


class SqlclusterError(Exception):
    """Base of every expected failure."""

    def __init__(self, message: str) -> None:
        super().__init__(without_secrets(message))


class InputError(SqlclusterError, ValueError):
    """The call or the data is wrong. The command exits with status 2."""


class EngineError(SqlclusterError):
    """The database failed. `sql` holds the statement, if there was one."""

    def __init__(self, message: str, sql: str | None = None) -> None:
        super().__init__(message)
        self.sql = sql


class RejectedStatementError(EngineError):
    """The database is well, but refused a statement or the data that it read."""

    def __init__(self, message: str, sql: str | None = None) -> None:
        if re.search(r'_sqlcluster_\w+"? does not exist', message):
            message += " This result's work tables are gone, as after a rollback. Run it again."
        super().__init__(message, sql)


class GateError(SqlclusterError):
    """A job's result failed a quality gate, and was not saved. The command exits with status 3."""


class SqlclusterWarning(UserWarning):
    """The run went on, but the caller should know something about it."""


class PoorResultWarning(SqlclusterWarning):
    """It is about the clusters, and not about the rows."""


def warn(message: str, kind: type[SqlclusterWarning] = SqlclusterWarning) -> None:
    """Warn at the line of the first caller outside this package."""
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("sqlcluster.", "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def did_you_mean(name: str, known: Iterable[str]) -> str:
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""
