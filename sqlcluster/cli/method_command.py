"""`sqlcluster METHOD`: run a method on points and deliver its result."""

from __future__ import annotations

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
from sqlcluster.cli.delivery import check_destinations, deliver, result_flags, table_flag
from sqlcluster.cli.flags import description, flags_of
from sqlcluster.inputs.database import Database
from sqlcluster.methods import Method


def method_command(name: str, method: Method) -> click.Command:
    function = getattr(import_module(method.module), method.name)

    def run(source: str | None, flags: dict[str, Values]) -> None:
        options, wanted = flags["Points"], flags["Result"]
        with opened_source(source, flags, "Points") as (database, rows):
            points = database.points(rows, **options)
            check_destinations(points, wanted)
            deliver(function(points, **flags["Method"]), wanted)

    sections = {
        "Method": flags_of(function),
        "Points": [query_flag(), *flags_of(Database.points)],
        "Result": [*result_flags(), table_flag(typing.get_type_hints(function)["return"])],
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand(name, description(function), sections, run)
