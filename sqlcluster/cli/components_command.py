"""`sqlcluster components`: as a method's command, but of edges and with no picture."""

import click

from sqlcluster.cli.command import (
    SectionedCommand,
    Values,
    database_flags,
    file_flags,
    opened_source,
    query_flag,
)
from sqlcluster.cli.delivery import check_destinations, clustering_flags, deliver
from sqlcluster.cli.flags import description, flags_of
from sqlcluster.faces import state_of
from sqlcluster.methods.components.method import components


def components_command() -> click.Command:
    def run(source: str | None, flags: dict[str, Values]) -> None:
        options, wanted = flags["Edges"], flags["Result"]
        with opened_source(source, flags, "Edges") as (database, edges):
            described = database.points(edges)
            check_destinations(described, wanted)
            deliver(components(state_of(described).source, database, **options), wanted)

    sections = {
        "Edges": [query_flag(), *flags_of(components, but=["stable_with"])],
        "Result": clustering_flags(plot=False),
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand("components", description(components), sections, run)
