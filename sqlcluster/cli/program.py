"""The command group, and what becomes of errors, warnings and signals."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn, cast

import click

from sqlcluster import __version__
from sqlcluster.cli.signals import Signals
from sqlcluster.errors import GateError, InputError, SqlclusterError, did_you_mean, without_secrets
from sqlcluster.interrupts import deferred
from sqlcluster.registry import FAMILIES, FUNCTIONS

COMMANDS = {
    "sting-query" if name == "load_grid" else name.replace("_", "-"): method
    for name, method in FUNCTIONS.items()
}
# Those that are no function of points: by their heading, what each is for.
_OTHERS = {
    "Before a run": {
        "inspect": "Show how a file or table is read.",
        "warm": "Compile everything now, as for a container image.",
    },
    "Saved results and jobs": {
        "run": "Run a job file, with quality gates.",
        "predict": "Label new rows by a saved result.",
        "update": "Bring a saved result up to date with its source.",
        "name": "Name the clusters of a saved result.",
        "runs": "List what was run.",
        "drop": "Remove a saved result.",
    },
    "SQL with no Python": {
        "install": "Store DBSCAN and the eps-join as DuckDB macros.",
        "sql": "Print DBSCAN, or a saved model, as one query.",
    },
}
# The modules that have a NAME_command of their own for these.
_MODULES = {
    "inspect_command": ("inspect",),
    "warm_command": ("warm",),
    "choosing_commands": ("auto", "sweep"),
    "saved_commands": ("run", "predict", "update", "name", "runs", "drop"),
    "sql_commands": ("install", "sql"),
    "grid_commands": ("sting-grid", "sting-query"),
}


def _built(name: str) -> click.Command:
    for module, names in _MODULES.items():
        if name in names:
            own = import_module(f"sqlcluster.cli.{module}")
            return cast(click.Command, getattr(own, f"{name.replace('-', '_')}_command"))
    from sqlcluster.cli.method_commands import method_command

    return method_command(name, COMMANDS[name])


class _Program(click.Group):
    """Builds a command only when it is called, since that loads the engines."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*COMMANDS, *(name for purposes in _OTHERS.values() for name in purposes)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in (known := self.list_commands(ctx)):
            ctx.fail(f"No such command {cmd_name!r}.{did_you_mean(cmd_name, known)}")
        with deferred():  # DuckDB prints a traceback if a signal comes while it is imported.
            return _built(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        families = {
            title: {name: own.purpose for name, own in COMMANDS.items() if own.family == family}
            for family, title in FAMILIES.items()
        }
        for title, purposes in (families | _OTHERS).items():
            with formatter.section(title):
                formatter.write_dl(list(purposes.items()))


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sqlcluster")
def program() -> None:
    """Cluster a table, file or query where it lives.

    \b
    sqlcluster auto customers.csv --report customers.html
    sqlcluster dbscan places.csv --columns x,y --eps 0.5 --min-pts 5
    sqlcluster dbscan stops --db city.duckdb --id stop_id --columns lat,lon \\
        --metric haversine --eps 150m --min-pts 5 --into stop_clusters

    Exit status: 0 done, 2 the call or the data is wrong, 3 a job's gate, 1 anything else.
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> NoReturn:
    print(without_secrets(message), file=sys.stderr)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    try:
        with Signals(ends_process=arguments is None), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = program.main(arguments, prog_name="sqlcluster", standalone_mode=False)
    except click.ClickException as error:
        shown = io.StringIO()
        error.show(shown)
        _fail(shown.getvalue().rstrip(), error.exit_code)
    except SqlclusterError as error:
        status = 3 if isinstance(error, GateError) else 2 if isinstance(error, InputError) else 1
        _fail(f"Error: {error}", status)
    except (click.Abort, KeyboardInterrupt):
        _fail("Interrupted.", 1)
    except Exception as error:
        if os.environ.get("SQLCLUSTER_DEBUG"):
            raise
        _fail(f"Error: {error!r} was not expected. SQLCLUSTER_DEBUG=1 shows where it arose.", 1)
    sys.exit(status or 0)
