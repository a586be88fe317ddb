"""`--into` and `--output`."""

from __future__ import annotations

import click

from sqlcluster.cli.command import Values
from sqlcluster.engines.export import FORMATS
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import file_target, table_target
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Points


def table_flags(*, saved: str, written: str) -> list[click.Option]:
    return [
        click.Option(["--into"], metavar="TABLE", help=f"Save {saved} in --db."),
        click.Option(["--replace"], is_flag=True, help="Let --into replace an existing table."),
        click.Option(
            ["--output"],
            metavar="FILE",
            help=f"Write {written} as .csv, .tsv, .parquet, .json or .jsonl; - prints CSV.",
        ),
    ]


def check_destinations(points: Points, wanted: Values) -> None:
    """Refuse before the run what would be refused after it."""
    engine, origin = points._database._engine, points._source.origin
    if wanted["into"] is not None:
        table_target(engine, origin, wanted["into"], replace=wanted["replace"])
    elif wanted["replace"] and wanted["output"] is None:
        raise InputError("--replace goes with --into.")
    if wanted["output"] not in (None, "-"):
        file_target(engine, origin, wanted["output"], FORMATS)


def deliver(wanted: Values, *, saved: Table, written: Table) -> None:
    if wanted["output"] is not None:
        written.write(wanted["output"])
    if wanted["into"] is not None:
        saved.save(wanted["into"], replace=wanted["replace"])
