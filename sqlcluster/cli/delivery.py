"""Where a result goes: a table, a file, a picture or the screen."""

import json
from typing import Any

import click

from sqlcluster.cli.command import Values
from sqlcluster.cli.flags import names_flag
from sqlcluster.engines.base import Engine
from sqlcluster.engines.export import FORMATS
from sqlcluster.engines.table import Table, tables_of
from sqlcluster.engines.targets import Origin, file_target, table_target
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.inputs.points import Points
from sqlcluster.methods.joins.k_distances import KDistances
from sqlcluster.plots import figures
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.figures import Figures
from sqlcluster.results.summary import as_json, summary_of
from sqlcluster.store.format import full_name
from sqlcluster.store.stable import keep_numbers


def result_flags(
    saved: str = "the labels", written: str = "the rows with their labels", *, plot: bool = True
) -> list[click.Option]:
    formats = ".csv, .tsv, .parquet, .xlsx, .json or .jsonl; - prints CSV"
    drawing = click.Option(["--plot"], metavar="FILE", help="Draw to a .png, .svg, .pdf or .jpg.")
    return [
        click.Option(["--into"], metavar="TABLE", help=f"Save {saved} in --db."),
        click.Option(["--replace"], is_flag=True, help="Let --into replace an existing table."),
        click.Option(["--output"], metavar="FILE", help=f"Write {written} as {formats}."),
        *([drawing] if plot else []),
        click.Option(["--json"], is_flag=True, help="Print the counts as one JSON object."),
        click.Option(["--explain"], is_flag=True, help="Show the SQL on standard error."),
    ]


def clustering_flags(*, plot: bool = True) -> list[click.Option]:
    stable = (
        "Keep the cluster numbers of this earlier result. It may be the one that --into replaces."
    )
    return [
        *result_flags("the labels, and the model beside them,", plot=plot),
        *(
            [names_flag("--plot-columns", "The one or two measured columns that --plot draws.")]
            * plot
        ),
        click.Option(["--stable-with"], metavar="TABLE", help=stable),
        click.Option(["--report"], metavar="FILE", help="Write one .html page about the result."),
    ]


def table_flag(result: Any) -> click.Option:
    usual = ["labels", "rows", "clusters", "changes"] if issubclass(result, Clustering) else []
    return click.Option(
        ["--table"],
        type=click.Choice([*usual, *tables_of(result)], case_sensitive=False),
        help="The table for --into and --output, or else to print as CSV.",
    )


def check_destinations(points: Points, wanted: Values) -> None:
    check_targets(state_of(points).session.engine, state_of(points).origin, wanted)


def check_targets(engine: Engine, origin: Origin, wanted: Values) -> None:
    """Refuse before the run what would be refused after it."""
    if wanted["json"] and wanted["output"] == "-":
        raise InputError("--json and --output - both use standard output. Choose one.")
    if wanted["into"] is not None:
        with engine.working():
            table_target(engine, origin, wanted["into"], replace=wanted["replace"])
    elif wanted["replace"] and wanted["output"] is None:
        raise InputError("--replace goes with --into.")
    if wanted["output"] not in (None, "-"):
        file_target(engine, origin, wanted["output"], FORMATS)
    if wanted.get("report") is not None:
        file_target(engine, origin, wanted["report"], (".html", ".htm"))
    if wanted.get("stable_with") is not None and not _continues_itself(wanted):
        with engine.working():
            if full_name(engine, wanted["stable_with"]) is None:
                raise InputError(
                    f"There is no table {wanted['stable_with']!r} to be stable with. Only the one "
                    "in --into may be new."
                )
    if wanted.get("plot") is not None:
        figures.figure_type()
        file_target(engine, origin, wanted["plot"], figures.ENDINGS)


def _continues_itself(wanted: Values) -> bool:
    return (
        bool(wanted.get("stable_with"))
        and wanted["stable_with"].lower() == str(wanted["into"]).lower()
    )


def store(result: Any, wanted: Values, *, saved: Table | Clustering, written: Table) -> bool:
    """Draw, write and save as asked. Returns whether any of that was."""
    if wanted.get("plot") is not None:
        result.plot(
            wanted["plot"], **{"columns": axes} if (axes := wanted.get("plot_columns")) else {}
        )
    if wanted.get("report") is not None:
        result.report(wanted["report"])
    if wanted["output"] is not None:
        written.write(wanted["output"])
    if wanted["into"] is not None:
        saved.save(wanted["into"], replace=wanted["replace"])
    if wanted["explain"]:
        click.echo(result.explain(), err=True)
    return any(wanted.get(flag) is not None for flag in ("into", "output", "plot", "report"))


def deliver(found: Clustering, wanted: Values) -> None:
    if wanted.get("stable_with") is not None:
        with state_of(found).work.working("Matching the clusters"):
            keep_numbers(found, wanted["stable_with"])
    chosen = getattr(found, wanted["table"]) if wanted.get("table") else None
    if wanted.get("table") and chosen is None:
        raise InputError("The table of changes needs --stable-with.")
    stored = store(found, wanted, saved=chosen or found, written=chosen or found.rows)
    if wanted["json"]:
        click.echo(json.dumps(as_json(state_of(found).state)))
    elif stored and click.get_current_context().obj is None:  # A notebook shows it in full.
        click.echo(summary_of(state_of(found).state).as_text(), err=True)
    elif chosen and not stored:
        chosen.write("-")
    else:
        click.echo(repr(found))


def deliver_figures(found: Figures, wanted: Values) -> None:
    table = getattr(found, wanted["table"] or next(iter(tables_of(type(found)))))
    stored = store(found, wanted, saved=table, written=table)
    if wanted["json"]:
        click.echo(json.dumps(found.as_dict()))
    elif wanted["table"] and wanted["into"] is None and wanted["output"] is None:
        table.write("-")
    else:
        click.echo(repr(found), err=stored)


def deliver_table(table: ResultTable, wanted: Values) -> None:
    chosen = getattr(table, wanted["table"]) if wanted.get("table") else None
    stored = store(
        table, wanted, saved=chosen or table, written=chosen or getattr(table, "rows", table)
    )
    if wanted["json"]:
        knee = {"k": table.k, "knee": table.knee} if isinstance(table, KDistances) else {}
        click.echo(json.dumps({"rows": len(chosen or table), **knee}))
    elif chosen and not stored:
        chosen.write("-")
    elif not stored:
        click.echo(repr(table))
    elif note := state_of(table).note:
        click.echo(note, err=True)
    elif wanted["into"] is not None:
        click.echo(f"Saved {wanted['into']}.", err=True)
