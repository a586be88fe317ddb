"""`sqlcluster inspect`: how a source is read."""

import json
from dataclasses import asdict

import click

from sqlcluster.cli.command import (
    SectionedCommand,
    Values,
    chosen_source,
    database_flags,
    file_flags,
    opened,
    query_flag,
)
from sqlcluster.cli.flags import flags_of
from sqlcluster.database import Database
from sqlcluster.faces import state_of
from sqlcluster.inputs.inspection import inspect_source

_ABOUT = """Show how a source is read: its format, header and rows, and each column's type and role.

Give the flags of the run that you have in mind. Nothing is clustered or saved."""


def _inspect() -> click.Command:
    def run(source: str | None, flags: dict[str, Values]) -> None:
        options = flags["Points"]
        with opened(flags["Database"], source, saves=False) as database:
            rows = chosen_source(database, source, options.pop("query"), flags["File"])
            found = inspect_source(state_of(database.points(rows, **options)))
        if flags["Result"]["json"]:
            shown = asdict(found)
            click.echo(json.dumps({"source": shown.pop("source"), **shown.pop("facts"), **shown}))
        else:
            click.echo(found.as_text())

    sections = {
        "Points": [query_flag(), *flags_of(Database.points)],
        "Result": [click.Option(["--json"], is_flag=True, help="Print it as one JSON object.")],
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand("inspect", _ABOUT, sections, run)


COMMANDS = {"inspect": _inspect}
