"""`sqlcluster inspect`: how a source is read."""

import json
from dataclasses import asdict

import click

from sqlcluster.cli.command import Flags, command, opened_source, point_flags
from sqlcluster.faces import state_of
from sqlcluster.inputs.inspection import inspect_source

_ABOUT = """Show how a source is read: its format, header and rows, and each column's type and role.

Give the flags of the run that you have in mind. Nothing is clustered or saved."""
_JSON = click.Option(["--json"], is_flag=True, help="Print it as one JSON object.")


@command("inspect", _ABOUT, {"Points": point_flags(), "Result": [_JSON]})
def inspect_command(flags: Flags, source: str | None) -> None:
    with opened_source(flags, source, "Points") as (database, rows):
        found = inspect_source(state_of(database.points(rows, **flags["Points"])))
    if flags["Result"]["json"]:
        shown = asdict(found)
        click.echo(json.dumps({"source": shown.pop("source"), **shown.pop("facts"), **shown}))
    else:
        click.echo(found.as_text())
