"""Commands on saved results, and `sqlcluster run`."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager

import click

from sqlcluster.cli.command import (
    SectionedCommand,
    Values,
    chosen_source,
    database_flags,
    file_flags,
    opened,
    query_flag,
)
from sqlcluster.cli.delivery import check_targets, deliver_table, result_flags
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


def _json_flag() -> click.Option:
    return click.Option(["--json"], is_flag=True, help="Print it as JSON.")


def in_database(flags: dict[str, Values], *, writes: bool) -> AbstractContextManager[Database]:
    if click.get_current_context().obj is None:
        if flags["Database"]["db"] is None:
            raise InputError("Name the database with --db.")
        require_existing(flags["Database"]["db"])
    return opened(flags["Database"], None, saves=writes)


def predict_command() -> click.Command:
    def run(source: str | None, flags: dict[str, Values]) -> None:
        wanted, given = flags["Result"], flags["Rows"]
        with in_database(flags, writes=wanted["into"] is not None) as database:
            model = database.load(flags[""]["name"])
            session = state_of(database)
            rows = session.source(chosen_source(database, source, given["query"], flags["File"]))
            check_targets(session.engine, rows.origin + state_of(model).origin, wanted)
            deliver_table(model.predict(rows, id=given["id"]), wanted)

    sections = {
        "Rows": [query_flag(), names_flag("--id", "Their id. Default: that of the model's rows.")],
        "Result": result_flags(plot=False),
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand(
        "predict", "Label new rows by the result that is saved as NAME.", sections, run, named=True
    )


def update_command() -> click.Command:
    def run(source: str | None, flags: dict[str, Values]) -> None:
        with in_database(flags, writes=True) as database:
            query = flags["Rows"]["query"]
            rows = (
                None
                if source is None and query is None
                else chosen_source(database, source, query, flags["File"])
            )
            with (engine := state_of(database).engine).working():
                before = require_stored(engine, flags[""]["name"])
            found = database.update(flags[""]["name"], rows)
            now = state_of(found)
            is_same = isinstance(now, SavedResult) and now.stored.token == before.token
            earlier = before.definition["counts"]
            said = f"It had {earlier['clusters']:,} clusters in {earlier['rows']:,} rows."
            click.echo("No row has changed." if is_same else said, err=True)
            click.echo(json.dumps(as_json(now.state)) if flags["Result"]["json"] else repr(found))

    about = (
        "Bring the saved DBSCAN, BIRCH or STING result NAME up to date. SOURCE has all rows as "
        "they "
        "are now, and is needed only if the result was not made from a table or file."
    )
    sections = {
        "Rows": [query_flag()],
        "Result": [_json_flag()],
        "File": file_flags(),
        "Database": database_flags(),
    }
    return SectionedCommand("update", about, sections, run, named=True)


def runs_command() -> click.Command:
    def run(_: str | None, flags: dict[str, Values]) -> None:
        with in_database(flags, writes=False) as database:
            runs = database.runs().arrow()
        if flags["Result"]["json"]:
            click.echo(json.dumps(runs.to_pylist(), default=str))
        elif runs.num_rows:
            click.echo(
                text_table(runs.column_names, [list(run.values()) for run in runs.to_pylist()])
            )
        else:
            click.echo("No result is saved here.")

    sections = {"Result": [_json_flag()], "Database": database_flags()}
    return SectionedCommand(
        "runs", "List the runs behind the saved results. Times are in UTC.", sections, run, None
    )


def drop_command() -> click.Command:
    def run(_: str | None, flags: dict[str, Values]) -> None:
        with in_database(flags, writes=True) as database:
            database.drop(flags[""]["name"])
        click.echo(f"Dropped {flags['']['name']}.", err=True)

    return SectionedCommand(
        "drop", description(Database.drop), {"Database": database_flags()}, run, None, named=True
    )


def run_command() -> click.Command:
    def run(path: str | None, flags: dict[str, Values]) -> None:
        if path is None:
            raise InputError("Give a job file.")
        outcome = run_job(path, **flags["Job"])
        if flags["Result"]["json"]:
            click.echo(json.dumps(outcome))
        elif flags["Job"]["check"]:
            click.echo(f"{path} is in order.")
        else:
            counts = ", ".join(
                f"{outcome[name]:,} {name}" for name in ("rows", "clusters", "noise", "skipped")
            )
            changes = f" Changes: {outcome['changes']}." if "changes" in outcome else ""
            ari = (
                ""
                if outcome["agreement"] is None
                else f" ARI with the last run: {outcome['agreement']:.3f}."
            )
            click.echo(f"Saved {outcome['table']}: {counts}.{changes}{ari}")

    about = "Run a job file. A result that fails a gate is not saved, and the exit status is 3."
    return SectionedCommand(
        "run", about, {"Job": flags_of(run_job), "Result": [_json_flag()]}, run, "JOB.toml"
    )


COMMANDS: dict[str, Callable[[], click.Command]] = {
    "predict": predict_command,
    "update": update_command,
    "runs": runs_command,
    "drop": drop_command,
    "run": run_command,
}
