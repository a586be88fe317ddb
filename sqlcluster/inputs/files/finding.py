"""From a path or glob to the source that reads it."""

from __future__ import annotations

import glob
import shutil
import sys
import weakref
from collections.abc import Collection
from dataclasses import asdict, replace
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.duckdb.engine import DuckDBEngine
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.opening import local_engine
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, did_you_mean
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.json_lines import JsonSource
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.files.tabular import TabularSource
from sqlcluster.inputs.sources import Rows, SelectSource, Source, uploaded

STANDARD_INPUT = "-"
_FORMATS = {
    "parquet": (".parquet", ".pq"),
    "json": (".json", ".jsonl", ".ndjson"),
    "table": (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm"),
}


def _format_by_name(name: str) -> str | None:
    name = name.lower().removesuffix(".gz")
    return next((kind for kind, endings in _FORMATS.items() if name.endswith(endings)), None)


def _format(path: Path) -> str:
    head = decoding.first_bytes(path, 64)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or encrypted workbook. Save it as xlsx or CSV.")
    if head[8:12] == b"DUCK":
        raise InputError(
            f"{path.name} is a database. Pass it to connect() (--db), and name a table."
        )
    opening = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n[")
    guess = "parquet" if head.startswith(b"PAR1") else "json" if opening[:1] == b"{" else "table"
    return _format_by_name(path.name) or guess


def names_a_file(text: str) -> bool:
    return text == STANDARD_INPUT or bool(_format_by_name(text) and Path(text).is_file())


def looks_like_file(text: str) -> bool:
    is_path = "/" in text or "*" in text or Path(text).exists()
    return bool(text == STANDARD_INPUT or _format_by_name(text) or is_path)


def _matches(path: Path) -> tuple[Path, ...]:
    if path.is_dir():  # As Spark and others write a table.
        found = [file for file in path.rglob("*") if _format_by_name(file.name) == "parquet"]
    elif path.exists():
        found = [path]
    else:
        found = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    return tuple(sorted(file.resolve() for file in found if file.is_file()))


def file_source(engine: Engine, options: File) -> Source:
    path = Path(options.path).expanduser()
    if options.path == STANDARD_INPUT or path.is_fifo():
        return _piped(engine, options)
    files = _matches(path)
    formats = {_format(file) for file in files} or {_format_by_name(path.name) or "parquet"}
    if len(formats) > 1:
        raise InputError(f"The files of {options.path!r} differ in format. Narrow the pattern.")
    location = str(path.absolute()) if files else options.path
    source: Source
    select = None
    if formats == {"parquet"} and (select := engine.read_parquet(location, files)):
        source = SelectSource(engine, select, path.name, Origin(), rereadable=True)
    elif not files:
        nearby = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"There is no file {options.path!r}.{did_you_mean(path.name, nearby)}")
    elif not isinstance(engine, DuckDBEngine):
        source = RelayedSource(replace(options, path=location), path.name)
    elif formats == {"json"}:
        source = JsonSource(engine, files, options, path.name)
    else:
        source = TabularSource(files, options, path.name)
    # The files may be a table's own, which only the engine can tell.
    source.origin = Origin((select,) if select and not engine.is_in_process else (), files)
    source.address = {"file": asdict(replace(options, path=location))}
    return source


def _piped(engine: Engine, options: File) -> Source:
    """A stream can be read only once, so it is kept in a file for as long as its source lives."""
    is_standard = options.path == STANDARD_INPUT
    if is_standard and sys.stdin.isatty():
        raise InputError("The source - is standard input, but nothing is piped into it.")
    folder = WorkFolder()
    copy = Path(folder.path, "standard input" if is_standard else "the pipe")
    with copy.open("wb") as out:
        if is_standard:
            shutil.copyfileobj(sys.stdin.buffer, out)
        else:
            with Path(options.path).open("rb") as pipe:
                shutil.copyfileobj(pipe, out)
    source = file_source(engine, replace(options, path=str(copy)))
    weakref.finalize(source, folder.close)
    return source


class RelayedSource(Source):
    """Local files that an engine cannot read itself. A private DuckDB reads them for it."""

    def __init__(self, options: File, label: str) -> None:
        self._options, self.label = options, label

    def column_names(self) -> list[str]:
        with local_engine() as local:
            return file_source(local, self._options).column_names()

    def open(self, work: Workspace, verbatim: Collection[str]) -> Rows:
        with local_engine() as local:
            read = file_source(local, self._options).open(Workspace(local), verbatim)
            with local.spooled(read.select) as rows:
                copy = uploaded(work, rows, [column.shown for column in read.columns])
        return replace(read, select=copy.select, columns=copy.columns)
