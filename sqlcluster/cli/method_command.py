"""`sqlcluster METHOD`: run a method and deliver its result."""

from __future__ import annotations

import json
from importlib import import_module

import click

from sqlcluster.cli.command import (
    SectionedCommand,
    Values,
    database_flags,
    described_points,
    opened,
    points_flags,
)
from sqlcluster.cli.delivery import check_destinations, deliver, table_flags
from sqlcluster.cli.flags import description, flags_of
from sqlcluster.engines.targets import file_target
from sqlcluster.errors import InputError
from sqlcluster.methods import Method
from sqlcluster.plots import figures
from sqlcluster.results.clustering import Clustering


def method_command(name: str, method: Method) -> click.Command:
    function = getattr(import_module(method.module), method.name)

    def run(source: str | None, flags: dict[str, Values]) -> None:
        wanted = flags["Result"]
        if wanted["json"] and wanted["output"] == "-":
            raise InputError("--json and --output - both use standard output. Choose one.")
        with opened(flags["Database"], source, saves=wanted["into"] is not None) as database:
            points = described_points(database, source, flags["Points"])
            check_destinations(points, wanted)
            if wanted["plot"] is not None:
                figures.figure_type()
                file_target(
                    database._engine, points._source.origin, wanted["plot"], figures.ENDINGS
                )
            _report(function(points, **flags["Method"]), wanted)

    sections = {
        "Method": flags_of(function),
        "Points": points_flags(),
        "Result": [
            *table_flags(saved="the labels", written="the source's rows with their labels"),
            click.Option(["--plot"], metavar="FILE", help="Draw to a .png, .svg, .pdf or .jpg."),
            click.Option(["--json"], is_flag=True, help="Print the counts as one JSON object."),
            click.Option(["--explain"], is_flag=True, help="Show the SQL on standard error."),
        ],
        "Database": database_flags(),
    }
    return SectionedCommand(name, description(function), sections, run)


def _report(found: Clustering, wanted: Values) -> None:
    if wanted["plot"] is not None:
        found.plot(wanted["plot"])
    deliver(wanted, saved=found.labels, written=found.rows)
    if wanted["explain"]:
        click.echo(found.explain(), err=True)
    if wanted["json"]:
        click.echo(json.dumps(found._summary.as_json()))
    elif any(wanted[flag] is not None for flag in ("into", "output", "plot")):
        click.echo(found._summary.as_text([], []), err=True)
    else:
        click.echo(repr(found))
