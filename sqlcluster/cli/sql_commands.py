"""`sqlcluster install` and `sqlcluster sql`: SQL that runs with no Python."""

from collections.abc import Callable

import click

from sqlcluster.cli.command import SectionedCommand, Values, database_flags, opened, query_flag
from sqlcluster.cli.flags import description, flags_of, names_flag
from sqlcluster.cli.saved_commands import in_database
from sqlcluster.engines.names import split_name
from sqlcluster.engines.templates import Dialect, dialect
from sqlcluster.errors import InputError, listed
from sqlcluster.faces import state_of
from sqlcluster.inputs.statements import single_select
from sqlcluster.standalone.dbscan import MACROS, dbscan_query, install_macros
from sqlcluster.standalone.scoring import scoring_query
from sqlcluster.store.loading import SavedResult, load


def _rows(spoken: Dialect, table: str | None, query: str | None) -> str:
    if (table is None) == (query is None):
        raise InputError("Give either a TABLE or --query.")
    return spoken.quote(split_name(table)) if table else f"(\n{single_select(query)}\n)"


def install_command() -> click.Command:
    def run(_: str | None, flags: dict[str, Values]) -> None:
        if flags["Database"]["db"] is None and click.get_current_context().obj is None:
            raise InputError("Name the DuckDB file with --db.")
        with opened(flags["Database"], None, saves=True) as database:
            install_macros(state_of(database).engine)
        click.echo(f"Installed the macros {listed(MACROS)}.", err=True)

    about = (
        "Store table macros in a DuckDB file, for any client.\n\n\b\n"
        "FROM dbscan('places', id, [x, y], eps := 0.5, min_pts := 5)\n"
        "FROM dbscan_haversine('places', id, lat, lon, eps := 150, min_pts := 5)\n"
        "FROM eps_join('places', id, [x, y], eps := 0.5)"
    )
    return SectionedCommand("install", about, {"Database": database_flags()}, run, None)


def sql_command() -> click.Command:
    def dbscan(table: str | None, flags: dict[str, Values]) -> None:
        options = flags["Method"]
        rows = _rows(dialect(options["engine"]), table, flags["Rows"]["query"])
        click.echo(dbscan_query(rows, **options))

    def predict(table: str | None, flags: dict[str, Values]) -> None:
        with in_database(flags, writes=False) as database:
            saved = state_of(load(state_of(database), flags[""]["name"]))
            assert isinstance(saved, SavedResult)
            if not (ids := flags["Rows"]["id"] or saved.snapshot.points.id):
                raise InputError(
                    "The model was made without an id. Name that of the rows with --id."
                )
            click.echo(
                scoring_query(
                    saved,
                    _rows(state_of(database).engine.dialect, table, flags["Rows"]["query"]),
                    ids,
                )
            )

    about = "Print a query that labels a table by the saved model NAME, which must have centres."
    rows = [query_flag(), names_flag("--id", "Their id. Default: that of the model's rows.")]
    commands = [
        SectionedCommand(
            "dbscan",
            description(dbscan_query),
            {"Method": flags_of(dbscan_query), "Rows": [query_flag()]},
            dbscan,
            "TABLE",
        ),
        SectionedCommand(
            "predict",
            about,
            {"Rows": rows, "Database": database_flags()},
            predict,
            "TABLE",
            named=True,
        ),
    ]
    return click.Group("sql", commands, help="Print standalone SQL, for a view or a dbt model.")


COMMANDS: dict[str, Callable[[], click.Command]] = {"install": install_command, "sql": sql_command}
