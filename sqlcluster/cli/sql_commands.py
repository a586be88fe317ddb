"""`sqlcluster install` and `sqlcluster sql`: SQL that runs with no Python."""

import click

from sqlcluster.cli.command import Flags, command, opened, query_flag
from sqlcluster.cli.flags import description, flags_of
from sqlcluster.cli.saved_commands import NEW_ROWS, in_database
from sqlcluster.engines.names import split_name
from sqlcluster.engines.templates import Dialect, dialect
from sqlcluster.errors import InputError, listed
from sqlcluster.faces import state_of
from sqlcluster.inputs.statements import single_select
from sqlcluster.standalone.dbscan import MACROS, dbscan_query, install_macros
from sqlcluster.standalone.scoring import scoring_query
from sqlcluster.store.loading import SavedResult, load

_ABOUT_INSTALL = """Store table macros in a DuckDB file, for any client.

\b
FROM dbscan('places', id, [x, y], eps := 0.5, min_pts := 5)
FROM dbscan_haversine('places', id, lat, lon, eps := 150, min_pts := 5)
FROM eps_join('places', id, [x, y], eps := 0.5)"""
_ABOUT_SQL = "Print standalone SQL, for a view or a dbt model."
_ABOUT_PREDICT = (
    "Print a query that labels a table by the saved model NAME, which must have centres."
)
_OF_DBSCAN = {"Method": flags_of(dbscan_query), "Rows": [query_flag()]}


def _rows(spoken: Dialect, table: str | None, query: str | None) -> str:
    if (table is None) == (query is None):
        raise InputError("Give either a TABLE or --query.")
    return spoken.quote(split_name(table)) if table else f"(\n{single_select(query)}\n)"


@command("install", _ABOUT_INSTALL, {}, "")
def install_command(flags: Flags) -> None:
    if flags["Database"]["db"] is None and click.get_current_context().obj is None:
        raise InputError("Name the DuckDB file with --db.")
    with opened(flags, None, saves=True) as database:
        install_macros(state_of(database).engine)
    click.echo(f"Installed the macros {listed(MACROS)}.", err=True)


@command("dbscan", description(dbscan_query), _OF_DBSCAN, "TABLE", connects=False)
def _dbscan(flags: Flags, table: str | None) -> None:
    rows = _rows(dialect(flags["Method"]["engine"]), table, flags["Rows"]["query"])
    click.echo(dbscan_query(rows, **flags["Method"]))


@command("predict", _ABOUT_PREDICT, {"Rows": NEW_ROWS}, "NAME TABLE")
def _predict(flags: Flags, name: str, table: str | None) -> None:
    with in_database(flags, writes=False) as database:
        saved = state_of(load(state_of(database), name))
        assert isinstance(saved, SavedResult)
        if not (ids := flags["Rows"]["id"] or saved.snapshot.points.id):
            raise InputError("The model was made without an id. Name that of the rows with --id.")
        rows = _rows(state_of(database).engine.dialect, table, flags["Rows"]["query"])
        click.echo(scoring_query(saved, rows, ids))


sql_command = click.Group("sql", [_dbscan, _predict], help=_ABOUT_SQL)
