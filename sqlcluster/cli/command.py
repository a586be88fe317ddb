"""What every command shares: sections of flags, the database and the source."""

from collections.abc import Callable, Iterator, Mapping, Sequence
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
# By their heading: a command's flags, and their values.
Sections = dict[str, list[click.Option]]
Flags = dict[str, Values]
# In a notebook: the DataFrames and the like that a cell names.
notebook_frames: ContextVar[Mapping[str, object] | None] = ContextVar("frames", default=None)
_ABOUT_DB = (
    "A DuckDB file, a postgresql:// URL, a spark:// or sc:// URL, or spark:local. "
    "A file is opened read-only unless a table is to be saved."
)


class _SectionedCommand(click.Command):
    """Shows its flags under headings."""

    sections: Sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, flags in self.sections.items():
            with formatter.section(title):
                formatter.write_dl([row for flag in flags if (row := flag.get_help_record(ctx))])


def command(
    name: str, about: str, sections: Sections, takes: str = "SOURCE", *, connects: bool = True
) -> Callable[[Callable[..., None]], click.Command]:
    """Decorates a function of the `Flags`, and then of the arguments that `takes` lists.

    The sections for a SOURCE's file and for the database are added here.
    """
    arguments = [
        click.Argument(["name"])
        if word == "NAME"
        else click.Argument(["source"], required=False, metavar=f"[{word}]")
        for word in takes.split()
    ]
    if "SOURCE" in takes:
        about += "\n\nSOURCE is a table or view in --db, a file, folder or glob, "
        about += "or - for standard input."
        sections = sections | {"File": flags_of(file)}
    if connects:
        target = click.Option(["--db"], metavar="TARGET", help=_ABOUT_DB)
        sections = sections | {"Database": [target, *flags_of(connect)]}

    def decorate(run: Callable[..., None]) -> click.Command:
        def call(**values: Any) -> None:
            grouped = {
                title: {str(flag.name): values[str(flag.name)] for flag in flags}
                for title, flags in sections.items()
            }
            run(grouped, *(values[str(argument.name)] for argument in arguments))

        flags = [flag for section in sections.values() for flag in section]
        made = _SectionedCommand(name, help=about, params=[*arguments, *flags], callback=call)
        made.sections = sections
        return made

    return decorate


def query_flag() -> click.Option:
    return click.Option(["--query"], metavar="SQL", help="A SELECT to use in place of SOURCE.")


def point_flags(but: Sequence[str] = ()) -> list[click.Option]:
    return [query_flag(), *flags_of(Database.points, but)]


@contextmanager
def opened(flags: Flags, source: str | None, *, saves: bool) -> Iterator[Database]:
    options = dict(flags["Database"])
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
    frames = {n: frame for n, frame in (notebook_frames.get() or {}).items() if n != source}
    with connect(target, **options) as database, state_of(database).engine.seeing(frames):
        yield database


def _frame(name: str | None) -> object:
    return (notebook_frames.get() or {}).get(name or "")


@contextmanager
def opened_source(
    flags: Flags, source: str | None, section: str
) -> Iterator[tuple[Database, object]]:
    """The database, and the rows that SOURCE or the --query in `section` names."""
    with opened(flags, source, saves=flags["Result"].get("into") is not None) as database:
        yield database, chosen_source(database, source, flags[section].pop("query"), flags["File"])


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
