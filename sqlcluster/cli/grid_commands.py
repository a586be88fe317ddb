"""`sqlcluster sting-grid` and `sqlcluster sting-query`: a STING grid that is kept in a table."""

import click

from sqlcluster.cli.command import Flags, command, opened, opened_source, point_flags
from sqlcluster.cli.delivery import check_destinations, check_targets, deliver, result_flags
from sqlcluster.cli.flags import description, flags_of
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
_SAVING = [
    click.Option(["--into"], metavar="TABLE", required=True, help="Save the grid in --db."),
    click.Option(["--replace"], is_flag=True, help="Let --into replace an existing table."),
    click.Option(["--add"], is_flag=True, help="Add the rows to the grid in --into."),
]
_OF_GRID = {"Method": flags_of(sting_grid), "Points": point_flags(), "Result": _SAVING}


@command("sting-grid", description(sting_grid), _OF_GRID)
def sting_grid_command(flags: Flags, source: str | None) -> None:
    wanted = flags["Result"]
    with opened_source(flags, source, "Points") as (database, rows):
        if wanted["add"]:
            _refuse_options([*flags["Method"], *flags["Points"], "replace"])
            grid = load_grid(database, wanted["into"]).add(rows)
        else:
            points = database.points(rows, **flags["Points"])
            check_destinations(points, {**wanted, "json": False, "output": None})
            grid = sting_grid(points, **flags["Method"])
        grid.save(wanted["into"], replace=wanted["replace"] or wanted["add"])
        click.echo(repr(grid).strip("<>"), err=True)


def _refuse_options(names: list[str]) -> None:
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            flag = name.replace("_", "-")
            raise InputError(f"--add reads the rows as the grid was built. Leave out --{flag}.")


@command("sting-query", _ABOUT_QUERY, {"Result": result_flags("the answer", "the answer")}, "QUERY")
def sting_query_command(flags: Flags, text: str | None) -> None:
    name, wanted = parsed(text or "").source, flags["Result"]
    with opened(flags, name, saves=wanted["into"] is not None) as database:
        grid = load_grid(database, name)
        check_targets(state_of(database).engine, state_of(grid).stored, wanted)
        deliver(grid.query(text or ""), wanted)
