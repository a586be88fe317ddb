"""What every command shares: sections of flags, the database and the source."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import click

from sqlcluster.cli.flags import flags_of
from sqlcluster.database import Database, connect
from sqlcluster.engines.opening import require_existing
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.inputs.files.finding import looks_like_file
from sqlcluster.inputs.files.options import file

Values = dict[str, Any]
# In a notebook: the DataFrames and the like that a cell names.
notebook_frames: ContextVar[Mapping[str, object] | None] = ContextVar("frames", default=None)


class SectionedCommand(click.Command):
    """Shows its flags under headings, and hands them to `run` grouped the same way."""

    def __init__(
        self,
        name: str,
        about: str,
        sections: dict[str, list[click.Option]],
        run: Callable[[str | None, dict[str, Values]], None],
        argument: str | None = "SOURCE",
        named: bool = False,
    ) -> None:
        def call(source: str | None = None, **values: Any) -> None:
            leading = values.pop("name") if named else None
            grouped = {
                title: {str(flag.name): values[str(flag.name)] for flag in flags}
                for title, flags in sections.items()
            }
            run(source, grouped | {"": {"name": leading}})

        flags = [flag for section in sections.values() for flag in section]
        source = click.Argument(["source"], required=False, metavar=f"[{argument}]")
        if argument == "SOURCE":
            about += "\n\nSOURCE is a table or view in --db, a file, folder or glob, "
            about += "or - for standard input."
        super().__init__(
            name,
            help=about,
            params=[*[click.Argument(["name"])] * named, *[source] * bool(argument), *flags],
            callback=call,
        )
        self._sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, flags in self._sections.items():
            with formatter.section(title):
                formatter.write_dl([row for flag in flags if (row := flag.get_help_record(ctx))])


def query_flag() -> click.Option:
    return click.Option(["--query"], metavar="SQL", help="A SELECT to use in place of SOURCE.")


def database_flags() -> list[click.Option]:
    about = (
        "A DuckDB file, a postgresql:// URL, a spark:// or sc:// URL, or spark:local. "
        "A file is opened read-only unless a table is to be saved."
    )
    return [click.Option(["--db"], metavar="TARGET", help=about), *flags_of(connect)]


@contextmanager
def opened(options: Values, source: str | None, *, saves: bool) -> Iterator[Database]:
    options = dict(options)
    target = options.pop("db")
    # A notebook lends its own connection.
    if (lent := click.get_current_context().obj) is not None:
        target = lent
    elif saves and target in (None, "", ":memory:"):
        raise InputError("--into saves a table in a database. Name one with --db, or use --output.")
    elif not (saves or options["scratch_schema"]):
        options["read_only"] = True
    elif source is not None and not (looks_like_file(source) or _frame(source) is not None):
        # A misspelt path must not leave a new, empty database behind.
        require_existing(target)
    frames = {
        name: frame for name, frame in (notebook_frames.get() or {}).items() if name != source
    }
    with connect(target, **options) as database, state_of(database).engine.seeing(frames):
        yield database


def _frame(name: str | None) -> object:
    return (notebook_frames.get() or {}).get(name or "")


@contextmanager
def opened_source(
    source: str | None, flags: dict[str, Values], section: str
) -> Iterator[tuple[Database, object]]:
    """The database, and the rows that SOURCE or the --query in `section` names."""
    with opened(flags["Database"], source, saves=flags["Result"]["into"] is not None) as database:
        yield database, chosen_source(database, source, flags[section].pop("query"), flags["File"])


def file_flags() -> list[click.Option]:
    return flags_of(file)


def chosen_source(
    database: Database, source: str | None, query: str | None, reading: Values
) -> object:
    if (source is None) == (query is None):
        raise InputError("Give either a SOURCE (a table or a file) or --query.")
    if given := [name for name, value in reading.items() if value is not None]:
        if source is None or not looks_like_file(source):
            raise InputError(f"--{given[0].replace('_', '-')} is for a SOURCE that is a file.")
        return file(source, **reading)
    if source and _frame(source) is not None and state_of(database).engine.find(source) is None:
        return _frame(source)
    return source if query is None else database.query(query)
