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
from sqlcluster.errors import InputError, warn
from sqlcluster.faces import state_of
from sqlcluster.inputs.points import Points
from sqlcluster.methods.joins.k_distances import KDistances
from sqlcluster.methods.joins.knn_join import Neighbours
from sqlcluster.plots import figures
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.figures import Figures
from sqlcluster.results.summary import as_json, summary_of
from sqlcluster.store.format import full_name, table_beside
from sqlcluster.store.stable import keep_numbers

LABELLED = "the rows with their labels"
DESCRIPTIONS = ("examples", "words", "profile", "differences", "rules")
_ABOUT_STABLE = (
    "Keep the cluster numbers of this earlier result. It may be the one that --into replaces."
)


def result_flags(saved: str, written: str, *, plot: bool = False) -> list[click.Option]:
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


def flags_for(result: type, *, is_of_edges: bool) -> list[click.Option]:
    """For a function that returns this type. Edges have no picture, and no choice of table."""
    tables = list(tables_of(result))
    if issubclass(result, Clustering):
        tables = ["labels", "rows", "clusters", "changes", *DESCRIPTIONS, *tables]
        tables = list(dict.fromkeys(tables))
        flags = result_flags(
            "the labels, and the model beside them,", LABELLED, plot=not is_of_edges
        )
        axes = names_flag("--plot-columns", "The one or two measured columns that --plot draws.")
        flags += [] if is_of_edges else [axes]
        flags += [
            click.Option(["--stable-with"], metavar="TABLE", help=_ABOUT_STABLE),
            click.Option(
                ["--report"], metavar="FILE", help="Write one .html page about the result."
            ),
        ]
    else:
        flags = result_flags("the result", "the result", plot=hasattr(result, "plot"))
    if tables and not is_of_edges:
        choice = click.Choice(tables, case_sensitive=False)
        about = "The table for --into and --output, or else to print as CSV."
        flags.append(click.Option(["--table"], type=choice, help=about))
    return flags


def check_destinations(points: Points, wanted: Values) -> None:
    check_targets(state_of(points).session.engine, state_of(points).origin, wanted)


def check_targets(engine: Engine, origin: Origin, wanted: Values) -> None:
    """Refuse before the run what would be refused after it."""
    if wanted["json"] and wanted["output"] == "-":
        raise InputError("--json and --output - both use standard output. Choose one.")
    if wanted["into"] is not None:
        with engine.working():
            table_target(engine, origin, wanted["into"], replace=wanted["replace"])
            _check_not_a_result(engine, wanted["into"], wanted.get("table"))
    elif wanted["replace"] and wanted["output"] is None:
        raise InputError("--replace goes with --into.")
    if wanted["output"] not in (None, "-"):
        file_target(engine, origin, wanted["output"], FORMATS)
    if wanted.get("report") is not None:
        file_target(engine, origin, wanted["report"], (".html", ".htm"))
    earlier = wanted.get("stable_with")
    if earlier is not None and not (earlier and earlier.lower() == str(wanted["into"]).lower()):
        with engine.working():
            if full_name(engine, earlier) is None:
                cure = "Only the one in --into may be new."
                raise InputError(f"There is no table {earlier!r} to be stable with. {cure}")
    if wanted.get("plot") is not None:
        figures.figure_type()
        file_target(engine, origin, wanted["plot"], figures.ENDINGS)


def _check_not_a_result(engine: Engine, into: str, table: str | None) -> None:
    name = full_name(engine, into) if table not in (None, "labels", "rows") else None
    if name and table_beside(engine, name, "model"):
        harm = f"{into!r} is a saved result, and the table of {table} would replace its labels."
        if table in DESCRIPTIONS:
            raise InputError(f"{harm} Give --into another name.")
        warn(harm)


def store(result: Any, wanted: Values, *, saved: Table | Clustering, written: Table) -> bool:
    """Draw, write and save as asked. Returns whether any of that was."""
    if wanted.get("plot") is not None:
        axes = {"columns": wanted["plot_columns"]} if wanted.get("plot_columns") else {}
        result.plot(wanted["plot"], **axes)
    if wanted.get("report") is not None:
        result.report(wanted["report"])
    if wanted["output"] is not None:
        written.write(wanted["output"])
    if wanted["into"] is not None:
        saved.save(wanted["into"], replace=wanted["replace"])
    if wanted["explain"]:
        click.echo(result.explain(), err=True)
    return any(wanted.get(flag) is not None for flag in ("into", "output", "plot", "report"))


def deliver(found: Clustering | Figures | ResultTable, wanted: Values) -> None:
    if isinstance(found, Clustering):
        _deliver_clustering(found, wanted)
    elif isinstance(found, Figures):
        _deliver_figures(found, wanted)
    else:
        _deliver_table(found, wanted)


def _deliver_clustering(found: Clustering, wanted: Values) -> None:
    if wanted.get("stable_with") is not None:
        with state_of(found).work.working("Matching the clusters"):
            keep_numbers(found, wanted["stable_with"])
    chosen = getattr(found, wanted["table"]) if wanted.get("table") else None
    chosen = chosen if isinstance(chosen, Table | None) else chosen()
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


def _deliver_figures(found: Figures, wanted: Values) -> None:
    table = getattr(found, wanted["table"] or next(iter(tables_of(type(found)))))
    stored = store(found, wanted, saved=table, written=table)
    if wanted["json"]:
        click.echo(json.dumps(found.as_dict()))
    elif wanted["table"] and wanted["into"] is None and wanted["output"] is None:
        table.write("-")
    else:
        click.echo(repr(found), err=stored)


def _deliver_table(table: ResultTable, wanted: Values) -> None:
    chosen = getattr(table, wanted["table"]) if wanted.get("table") else None
    written = chosen or getattr(table, "rows", table)
    stored = store(table, wanted, saved=chosen or table, written=written)
    if wanted["json"]:
        knee = {"k": table.k, "knee": table.knee} if isinstance(table, KDistances) else {}
        recall = (
            {"recall": table.recall}
            if isinstance(table, Neighbours) and state_of(table).note
            else {}
        )
        click.echo(json.dumps({"rows": len(chosen or table), **knee, **recall}))
    elif chosen and not stored:
        chosen.write("-")
    elif not stored:
        click.echo(repr(table))
    elif note := state_of(table).note:
        click.echo(note, err=True)
    elif wanted["into"] is not None:
        click.echo(f"Saved {wanted['into']}.", err=True)
