"""`%%sqlcluster`: a command on its first line, and a SELECT as its source below."""

import re
import shlex
import sys
from functools import cache
from typing import Any

import click
import duckdb

from sqlcluster.cli.command import notebook_frames
from sqlcluster.cli.program import program
from sqlcluster.errors import InputError, SqlclusterError
from sqlcluster.registry import METHODS

# A method's result is saved under this name, unless --into gives another.
USUAL_TABLE = "clustered"


def register(shell: Any) -> None:
    from IPython.core.error import UsageError

    def sqlcluster(line: str, cell: str | None = None) -> None:
        """Run a command of sqlcluster on the notebook's database. `%sqlcluster --help` lists them.

        %%sqlcluster dbscan --id id --columns x,y --eps 0.5 --into found --replace
        SELECT * FROM places
        """
        try:
            run(line, cell, shell.user_ns)
        except click.ClickException as error:
            raise UsageError(error.format_message()) from None
        except (click.Abort, KeyboardInterrupt):
            raise UsageError("Interrupted.") from None
        except SqlclusterError as error:
            raise UsageError(str(error)) from None

    shell.register_magic_function(sqlcluster, "line_cell")


def run(line: str, cell: str | None, variables: dict[str, Any]) -> None:
    try:
        words = shlex.split(line)
    except ValueError as error:
        raise InputError(f"Cannot read the options: {error}.") from None
    given = {word.split("=")[0] for word in words}
    words += ["--query", cell] if cell and cell.strip() else []
    is_method = bool(words) and words[0].replace("-", "_") in (*METHODS, "consensus", "components")
    if is_method and not given & {"--into", "--help", "-h"}:
        words += ["--into", USUAL_TABLE, "--replace"]
    connection = _named(words, variables) if "--db" in given else _of_jupysql() or _own()
    named = {*re.findall(r"\w+", cell or ""), *words} & variables.keys()
    lent = notebook_frames.set({n: variables[n] for n in named if _is_frame(variables[n])})
    try:
        program.main(words, "%%sqlcluster", standalone_mode=False, obj=connection)
    except BaseException:
        if "--db" not in given:
            _end_transaction(connection, "rollback")
        raise
    finally:
        notebook_frames.reset(lent)
    if "--db" not in given:
        _end_transaction(connection, "commit")


def _is_frame(value: object) -> bool:
    marks = ("__arrow_c_stream__", "__dataframe__", "collect_schema")
    return any(hasattr(type(value), mark) for mark in marks)


def _named(words: list[str], variables: dict[str, Any]) -> Any:
    """The variable that --db names. With none, it is a file or URL as on the command line."""
    text = " ".join(words).partition("--db")[2].lstrip("= ").split(" ")[0]
    return variables.get(text)


def _jupysql() -> Any:
    """Its current connection, if it is loaded and has one."""
    manager = getattr(sys.modules.get("sql.connection"), "ConnectionManager", None)
    return getattr(manager, "current", None)


def _of_jupysql() -> Any:
    connection: Any = getattr(_jupysql(), "_connection", None)
    if getattr(getattr(connection, "engine", None), "driver", None) == "psycopg2":
        return connection.engine.url  # The same server, through the driver that we speak.
    return connection


@cache
def _own() -> Any:
    """What `duckdb.sql` uses, so that it sees the tables."""
    return duckdb.connect(":default:")


def _end_transaction(connection: Any, verb: str) -> None:
    """As JupySQL does after each of its own cells, unless it was told not to."""
    is_ours_to_end = getattr(_jupysql(), "_requires_manual_commit", False)
    if is_ours_to_end and hasattr(connection, "in_transaction"):
        getattr(connection, verb)()
