"""Commands on saved results, and `sqlcluster run`."""

import json
from contextlib import AbstractContextManager

import click

from sqlcluster.cli.command import Flags, chosen_source, command, opened, query_flag
from sqlcluster.cli.delivery import LABELLED, check_targets, deliver, result_flags
from sqlcluster.cli.flags import description, flags_of, names_flag
from sqlcluster.database import Database
from sqlcluster.engines.display import text_table
from sqlcluster.engines.opening import require_existing
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.jobs.running import run_job
from sqlcluster.results.summary import as_json
from sqlcluster.store.format import require_stored
from sqlcluster.store.loading import SavedResult

NEW_ROWS = [query_flag(), names_flag("--id", "Their id. Default: that of the model's rows.")]
_JSON = [click.Option(["--json"], is_flag=True, help="Print it as JSON.")]
_ABOUT_PREDICT = "Label new rows by the result that is saved as NAME."
_ABOUT_UPDATE = (
    "Bring the saved DBSCAN, BIRCH or STING result NAME up to date. SOURCE has all rows as they "
    "are now, and is needed only if the result was not made from a table or file."
)
_ABOUT_NAME = "Name clusters of the saved result NAME, and list the names. "
_ABOUT_NAME += "A run with --stable-with keeps them."
_NAMES = click.Option(
    ["--as", "names"], metavar="NUMBER=TEXT", multiple=True, help="A name. An empty one removes it."
)
_ABOUT_RUN = "Run a job file. A result that fails a gate is not saved, and the exit status is 3."
_OF_PREDICT = {"Rows": NEW_ROWS, "Result": result_flags("the labels", LABELLED)}


def in_database(flags: Flags, *, writes: bool) -> AbstractContextManager[Database]:
    if click.get_current_context().obj is None:
        if flags["Database"]["db"] is None:
            raise InputError("Name the database with --db.")
        require_existing(flags["Database"]["db"])
    return opened(flags, None, saves=writes)


@command("predict", _ABOUT_PREDICT, _OF_PREDICT, "NAME SOURCE")
def predict_command(flags: Flags, name: str, source: str | None) -> None:
    wanted, given = flags["Result"], flags["Rows"]
    with in_database(flags, writes=wanted["into"] is not None) as database:
        model, session = database.load(name), state_of(database)
        rows = session.source(chosen_source(database, source, given["query"], flags["File"]))
        check_targets(session.engine, rows.origin + state_of(model).origin, wanted)
        deliver(model.predict(rows, id=given["id"]), wanted)


@command("update", _ABOUT_UPDATE, {"Rows": [query_flag()], "Result": _JSON}, "NAME SOURCE")
def update_command(flags: Flags, name: str, source: str | None) -> None:
    with in_database(flags, writes=True) as database:
        query, rows = flags["Rows"]["query"], None
        if source is not None or query is not None:
            rows = chosen_source(database, source, query, flags["File"])
        with (engine := state_of(database).engine).working():
            before = require_stored(engine, name)
        found = database.update(name, rows)
        now = state_of(found)
        is_same = isinstance(now, SavedResult) and now.stored.token == before.token
        earlier = before.definition["counts"]
        said = f"It had {earlier['clusters']:,} clusters in {earlier['rows']:,} rows."
        click.echo("No row has changed." if is_same else said, err=True)
        click.echo(json.dumps(as_json(now.state)) if flags["Result"]["json"] else repr(found))


@command("name", _ABOUT_NAME, {"Names": [_NAMES]}, "NAME")
def name_command(flags: Flags, name: str) -> None:
    pairs = [entry.partition("=") for entry in flags["Names"]["names"]]
    if not all(sign and number.strip().isdecimal() for number, sign, _ in pairs):
        raise InputError("--as takes a cluster's number and its name, as in --as 0=Students.")
    with in_database(flags, writes=bool(pairs)) as database:
        found = database.load(name)
        if pairs:
            found.name_clusters({int(number): text or None for number, _, text in pairs})
        click.echo(text_table(["cluster", "name"], list(found.names.items())))


@command("runs", "List the runs behind the saved results. Times are in UTC.", {"Result": _JSON}, "")
def runs_command(flags: Flags) -> None:
    with in_database(flags, writes=False) as database:
        runs = database.runs().arrow().to_pylist()
    if flags["Result"]["json"]:
        click.echo(json.dumps(runs, default=str))
    elif runs:
        click.echo(text_table(list(runs[0]), [list(run.values()) for run in runs]))
    else:
        click.echo("No result is saved here.")


@command("drop", description(Database.drop), {}, "NAME")
def drop_command(flags: Flags, name: str) -> None:
    with in_database(flags, writes=True) as database:
        database.drop(name)
    click.echo(f"Dropped {name}.", err=True)


@command("run", _ABOUT_RUN, {"Job": flags_of(run_job), "Result": _JSON}, "JOB.toml", connects=False)
def run_command(flags: Flags, path: str | None) -> None:
    if path is None:
        raise InputError("Give a job file.")
    outcome = run_job(path, **flags["Job"])
    if flags["Result"]["json"]:
        click.echo(json.dumps(outcome))
    elif flags["Job"]["check"]:
        click.echo(f"{path} is in order.")
    else:
        counts = ", ".join(f"{outcome[n]:,} {n}" for n in ("rows", "clusters", "noise", "skipped"))
        changes = f" Changes: {outcome['changes']}." if "changes" in outcome else ""
        agreement = outcome["agreement"]
        ari = "" if agreement is None else f" ARI with the last run: {agreement:.3f}."
        click.echo(f"Saved {outcome['table']}: {counts}.{changes}{ari}")
