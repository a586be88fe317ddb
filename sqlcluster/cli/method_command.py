"""`sqlcluster METHOD`: run a method on points and deliver its result."""

import typing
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
from sqlcluster.cli.delivery import (
    check_destinations,
    clustering_flags,
    deliver,
    deliver_figures,
    deliver_table,
    result_flags,
    table_flag,
)
from sqlcluster.cli.flags import description, flags_of
from sqlcluster.database import Database
from sqlcluster.engines.table import tables_of
from sqlcluster.registry import Entry
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.figures import Figures


def method_command(name: str, method: Entry) -> click.Command:
    function = getattr(import_module(method.module), method.name)
    result = typing.get_type_hints(function)["return"]
    takes_other = method.name == "compare"

    def run(source: str | None, flags: dict[str, Values]) -> None:
        options, wanted, arguments = flags["Points"], flags["Result"], flags["Method"]
        with opened_source(source, flags, "Points") as (database, rows):
            points = database.points(rows, **options)
            check_destinations(points, wanted)
            if takes_other and arguments["other"] is not None:
                arguments |= {"other": database.points(arguments["other"], id=options["id"])}
            found = function(points, **arguments)
            if isinstance(found, Clustering):
                deliver(found, wanted)
            elif isinstance(found, Figures):
                deliver_figures(found, wanted)
            else:
                deliver_table(found, wanted)

    other = click.Option(["--other"], metavar="SOURCE", help="A second table, matched by --id.")
    destinations = (
        clustering_flags()
        if issubclass(result, Clustering)
        else result_flags("the result", "the result", plot=hasattr(result, "plot"))
    )
    sections = {
        "Method": [*flags_of(function, but=["id", "stable_with"]), *[other] * takes_other],
        "Points": [query_flag(), *flags_of(Database.points)],
        "Result": [
            *destinations,
            *([table_flag(result)] if tables_of(result) or issubclass(result, Clustering) else []),
        ],
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand(name, description(function), sections, run)
