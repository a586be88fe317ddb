"""`sqlcluster sting-grid` and `sqlcluster sting-query`: a STING grid that is kept in a table."""

import click

from sqlcluster.cli.command import (
    SectionedCommand,
    Values,
    database_flags,
    file_flags,
    opened,
    opened_source,
    query_flag,
)
from sqlcluster.cli.delivery import check_destinations, check_targets, deliver_table, result_flags
from sqlcluster.cli.flags import description, flags_of
from sqlcluster.database import Database
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.methods.sting.load_grid import load_grid
from sqlcluster.methods.sting.parsing import parsed
from sqlcluster.methods.sting.sting_grid import sting_grid

_ABOUT_QUERY = """Ask a saved grid for regions or statistics. FROM names its table in --db.

\b
SELECT region FROM homes WHERE density IN (100, inf)
    AND price RANGE (400000, inf) WITH percent (0.7, 1)
    AND area (100, inf) AND WITH confidence = 0.9
SELECT count(*), mean(price), range(price) FROM homes WHERE x IN (0, 50)
"""


def grid_command() -> click.Command:
    point_flags = flags_of(Database.points)

    def run(source: str | None, flags: dict[str, Values]) -> None:
        wanted = flags["Result"]
        with opened_source(source, flags, "Points") as (database, rows):
            if wanted["add"]:
                _refuse_options(
                    {**flags["Method"], **flags["Points"], "replace": wanted["replace"]}
                )
                grid = load_grid(database, wanted["into"]).add(rows)
            else:
                points = database.points(rows, **flags["Points"])
                check_destinations(points, {**wanted, "json": False, "output": None})
                grid = sting_grid(points, **flags["Method"])
            grid.save(wanted["into"], replace=wanted["replace"] or wanted["add"])
            click.echo(repr(grid).strip("<>"), err=True)

    sections = {
        "Method": flags_of(sting_grid),
        "Points": [query_flag(), *point_flags],
        "Result": [
            click.Option(["--into"], metavar="TABLE", required=True, help="Save the grid in --db."),
            click.Option(["--replace"], is_flag=True, help="Let --into replace an existing table."),
            click.Option(["--add"], is_flag=True, help="Add the rows to the grid in --into."),
        ],
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand("sting-grid", description(sting_grid), sections, run)


def _refuse_options(options: Values) -> None:
    context = click.get_current_context()
    for name in options:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise InputError(
                f"--add reads the rows as the grid was built. Leave out --{name.replace('_', '-')}."
            )


def query_command() -> click.Command:
    def run(text: str | None, flags: dict[str, Values]) -> None:
        name, wanted = parsed(text or "").source, flags["Result"]
        with opened(flags["Database"], name, saves=wanted["into"] is not None) as database:
            grid = load_grid(database, name)
            check_targets(state_of(database).engine, state_of(grid).stored, wanted)
            deliver_table(grid.query(text or ""), wanted)

    sections = {
        "Result": result_flags(saved="the answer", written="the answer", plot=False),
        "Database": database_flags(),
    }
    return SectionedCommand("sting-query", _ABOUT_QUERY, sections, run, argument="QUERY")
