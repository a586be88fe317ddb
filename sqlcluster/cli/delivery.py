"""Where a result goes: a table, a file, a picture or the screen."""

from __future__ import annotations

import json

import click

from sqlcluster.cli.command import Values
from sqlcluster.engines.export import FORMATS
from sqlcluster.engines.targets import file_target, table_target
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Points
from sqlcluster.plots import figures
from sqlcluster.results.clustering import Clustering


def result_flags() -> list[click.Option]:
    output = (
        "Write the rows with their labels as .csv, .tsv, .parquet, .json or .jsonl; - prints CSV."
    )
    return [
        click.Option(["--into"], metavar="TABLE", help="Save the labels in --db."),
        click.Option(["--replace"], is_flag=True, help="Let --into replace an existing table."),
        click.Option(["--output"], metavar="FILE", help=output),
        click.Option(["--plot"], metavar="FILE", help="Draw to a .png, .svg, .pdf or .jpg."),
        click.Option(["--json"], is_flag=True, help="Print the counts as one JSON object."),
        click.Option(["--explain"], is_flag=True, help="Show the SQL on standard error."),
    ]


def check_destinations(points: Points, wanted: Values) -> None:
    """Refuse before the run what would be refused after it."""
    engine, origin = points._database._engine, points._source.origin
    if wanted["json"] and wanted["output"] == "-":
        raise InputError("--json and --output - both use standard output. Choose one.")
    if wanted["into"] is not None:
        with engine.working():
            table_target(engine, origin, wanted["into"], replace=wanted["replace"])
    elif wanted["replace"] and wanted["output"] is None:
        raise InputError("--replace goes with --into.")
    if wanted["output"] not in (None, "-"):
        file_target(engine, origin, wanted["output"], FORMATS)
    if wanted.get("plot") is not None:
        figures.figure_type()
        file_target(engine, origin, wanted["plot"], figures.ENDINGS)


def deliver(found: Clustering, wanted: Values) -> None:
    if wanted.get("plot") is not None:
        found.plot(wanted["plot"])
    if wanted["output"] is not None:
        found.rows.write(wanted["output"])
    if wanted["into"] is not None:
        found.save(wanted["into"], replace=wanted["replace"])
    if wanted["explain"]:
        click.echo(found.explain(), err=True)
    if wanted["json"]:
        click.echo(json.dumps(found._summary.as_json()))
    elif any(wanted.get(flag) is not None for flag in ("into", "output", "plot")):
        click.echo(found._summary.as_text([], []), err=True)
    else:
        click.echo(repr(found))
