"""Commands whose result is one table: the joins and k-distances."""

import inspect
from importlib import import_module

import click

from sqlcluster.cli.command import (
    SectionedCommand,
    Values,
    database_flags,
    file_flags,
    opened_source,
    query_flag,
)
from sqlcluster.cli.delivery import check_destinations, deliver_table, result_flags
from sqlcluster.cli.flags import description, flags_of, names_flag
from sqlcluster.database import Database
from sqlcluster.errors import InputError
from sqlcluster.registry import Entry


def table_command(name: str, method: Entry) -> click.Command:
    function = getattr(import_module(method.module), method.name)
    is_join = "other" in inspect.signature(function).parameters

    def run(source: str | None, flags: dict[str, Values]) -> None:
        options, wanted, arguments = flags["Points"], flags["Result"], flags["Method"]
        with opened_source(source, flags, "Points") as (database, rows):
            points = database.points(rows, **options)
            check_destinations(points, wanted)
            if is_join:
                other = arguments.pop("other")
                own = {key: arguments.pop(f"other_{key}") for key in ("id", "columns")}
                if other is not None:
                    changed = {key: value for key, value in own.items() if value}
                    arguments["other"] = database.points(other, **options | changed)
                elif any(own.values()):
                    raise InputError("--other-id and --other-columns go with --other.")
            deliver_table(function(points, **arguments), wanted)

    other_flags = [
        click.Option(["--other"], metavar="SOURCE", help="The table or file that b comes from."),
        names_flag("--other-id", "Its id, where that differs from --id."),
        names_flag("--other-columns", "Its columns, where they differ from --columns."),
    ]
    sections = {
        "Method": flags_of(function, but=["other"]) + (other_flags if is_join else []),
        "Points": [query_flag(), *flags_of(Database.points, but=["weight"] if is_join else [])],
        "Result": result_flags(saved="the result", written="the result", plot=not is_join),
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand(name, description(function), sections, run)
