"""`sqlcluster components`: as a method's command, but of edges and with no picture."""

from __future__ import annotations

import click

from sqlcluster.cli.command import (
    SectionedCommand,
    Values,
    chosen_source,
    database_flags,
    opened,
    query_flag,
)
from sqlcluster.cli.delivery import check_destinations, deliver, result_flags
from sqlcluster.cli.flags import description, flags_of
from sqlcluster.methods.graph.components import components


def components_command() -> click.Command:
    def run(source: str | None, flags: dict[str, Values]) -> None:
        options, wanted = flags["Edges"], flags["Result"]
        with opened(flags["Database"], source, saves=wanted["into"] is not None) as database:
            edges = chosen_source(database, source, options.pop("query"))
            check_destinations(database.points(edges), wanted)
            deliver(components(edges, database, **options), wanted)

    sections = {
        "Edges": [query_flag(), *flags_of(components)],
        "Result": [flag for flag in result_flags() if flag.name != "plot"],
        "Database": database_flags(),
    }
    return SectionedCommand("components", description(components), sections, run)
