"""`sqlcluster METHOD`: run a function of points or of edges, and deliver its result."""

import inspect
import typing
from importlib import import_module

import click

from sqlcluster.cli.command import Flags, Values, command, opened_source, point_flags, query_flag
from sqlcluster.cli.delivery import check_destinations, deliver, flags_for
from sqlcluster.cli.flags import description, flags_of, names_flag
from sqlcluster.database import Database
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.registry import Entry


def method_command(name: str, method: Entry) -> click.Command:
    function = getattr(import_module(method.module), method.name)
    result = typing.get_type_hints(function)["return"]
    takes_other = "other" in inspect.signature(function).parameters
    is_join, is_of_edges = takes_other and method.family == "joins", name == "components"
    if is_of_edges:
        sections = {"Edges": [query_flag(), *flags_of(function, but=["stable_with"])]}
    else:
        own = flags_of(function, but=["id", "stable_with", "other"])
        sections = {
            "Method": own + (_other_flags(is_join) if takes_other else []),
            "Points": point_flags(but=["weight"] if is_join else []),
        }
    sections["Result"] = flags_for(result, is_of_edges=is_of_edges)

    def of_edges(flags: Flags, source: str | None) -> None:
        with opened_source(flags, source, "Edges") as (database, edges):
            described = database.points(edges)
            check_destinations(described, flags["Result"])
            found = function(state_of(described).source, database, **flags["Edges"])
            deliver(found, flags["Result"])

    def of_points(flags: Flags, source: str | None) -> None:
        options, arguments = flags["Points"], flags["Method"]
        with opened_source(flags, source, "Points") as (database, rows):
            points = database.points(rows, **options)
            check_destinations(points, flags["Result"])
            if takes_other:
                _describe_other(database, arguments, options if is_join else {"id": options["id"]})
            deliver(function(points, **arguments), flags["Result"])

    return command(name, description(function), sections)(of_edges if is_of_edges else of_points)


def _other_flags(is_join: bool) -> list[click.Option]:
    if not is_join:
        return [
            click.Option(["--other"], metavar="SOURCE", help="A second table, matched by --id.")
        ]
    return [
        click.Option(["--other"], metavar="SOURCE", help="The table or file that b comes from."),
        names_flag("--other-id", "Its id, where that differs from --id."),
        names_flag("--other-columns", "Its columns, where they differ from --columns."),
    ]


def _describe_other(database: Database, arguments: Values, options: Values) -> None:
    """Puts points in place of the flags that name a second table."""
    own = {
        key: given for key in ("id", "columns") if (given := arguments.pop(f"other_{key}", None))
    }
    if arguments["other"] is not None:
        arguments["other"] = database.points(arguments["other"], **options | own)
    elif own:
        raise InputError("--other-id and --other-columns go with --other.")
