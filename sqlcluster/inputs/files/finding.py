"""From a path or glob to the source that reads it."""

import shutil
import sys
import weakref
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.duckdb.engine import DuckDBEngine
from sqlcluster.engines.folders import WorkFolder, expanded
from sqlcluster.engines.opening import local_engine
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, did_you_mean, warn
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.archives import unpack
from sqlcluster.inputs.files.columnar import ArrowSource, ParquetSource, datasets
from sqlcluster.inputs.files.delta import DeltaSource
from sqlcluster.inputs.files.formats import format_by_name, format_of
from sqlcluster.inputs.files.json_files import JsonSource
from sqlcluster.inputs.files.listing import Listing, listing_of
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.files.tabular import TabularSource
from sqlcluster.inputs.nested import with_nested
from sqlcluster.inputs.sources import Rows, SelectSource, Source, Use, uploaded

STANDARD_INPUT = "-"


def names_a_file(text: str) -> bool:
    return text == STANDARD_INPUT or bool(format_by_name(text) and Path(text).is_file())


def looks_like_file(text: str) -> bool:
    is_path = "/" in text or "*" in text or Path(text).exists()
    return bool(text == STANDARD_INPUT or format_by_name(text) or is_path)


def file_source(engine: Engine, options: File, say: Callable[[str], None] = warn) -> Source:
    path = expanded(options.path)
    if options.path == STANDARD_INPUT or path.is_fifo():
        return _from_copy(engine, options, lambda folder: _piped(options.path, folder))
    is_delta = (path / "_delta_log").is_dir()
    listing = Listing(path, ()) if is_delta else listing_of(path, say)
    is_local = is_delta or bool(listing.files)
    options = replace(options, path=str(path.absolute())) if is_local else options
    formats = {format_of(file) for file in listing.files}
    if len(formats) > 1:
        raise InputError(
            f"The files of {path.name!r} differ in format: {', '.join(sorted(formats))}. "
            "Name them by a pattern, such as *.csv."
        )
    format_ = formats.pop() if formats else "Delta" if is_delta else format_by_name(path.name)
    is_packed = format_ == "zip" or (
        format_ not in ("CSV", "JSON")
        and any(decoding.compression(f) != "none" for f in listing.files)
    )
    reads_natively = format_ in ("Parquet", None) and not (is_packed or options.na_values)
    source: Source
    if reads_natively and (select := engine.read_parquet(options.path, listing.files)):
        # The files may be a table's own, which only the engine can tell.
        source = SelectSource(engine, select, path.name, Origin((select,)), rereadable=True)
    elif not is_local:
        raise _absent(options.path, path)
    elif is_packed:
        source = _unpacked(engine, listing, options, path.name)
    elif not isinstance(engine, DuckDBEngine):
        source = RelayedSource(options, path.name)
    elif format_ == "Delta":
        source = DeltaSource(engine, Path(options.path), options)
    elif format_ == "Parquet":
        source = ParquetSource(engine, listing, options, path.name)
    elif format_ == "JSON":
        source = JsonSource(engine, listing, options, path.name)
    elif format_ in ("CSV", "workbook"):
        source = TabularSource(listing, options, path.name, is_workbook=format_ == "workbook")
    else:
        source = ArrowSource(datasets(listing, str(format_)), str(format_), options, path.name)
    files = tuple(path.rglob("*.parquet")) if is_delta else listing.files
    source.origin += Origin(files=tuple(file.resolve() for file in files))
    source.address = {"file": asdict(options)}
    return source


def _absent(given: str, path: Path) -> InputError:
    if "://" in given:
        return InputError(
            f"{given!r} is a URL, and only local files are read. Download it, or read it in a "
            "query with db.query(...) (--query)."
        )
    nearby = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    return InputError(f"There is no file {given!r}.{did_you_mean(path.name, nearby)}")


def _from_copy(engine: Engine, options: File, make: Callable[[Path], Path]) -> Source:
    """The copy is kept for as long as its source lives."""
    folder = WorkFolder()
    try:
        source = file_source(engine, replace(options, path=str(make(folder.path))))
    except BaseException:
        folder.close()
        raise
    weakref.finalize(source, folder.close)
    return source


def _unpacked(engine: Engine, listing: Listing, options: File, label: str) -> Source:
    def make(folder: Path) -> Path:
        root, files = folder / "unpacked", listing.files
        copies = [unpack(f, options.member, root / f.relative_to(listing.root)) for f in files]
        return copies[0] if len(copies) == 1 else root

    is_archive = decoding.compression(listing.files[0]) == "none"
    source = _from_copy(engine, replace(options, member=None) if is_archive else options, make)
    source.label = label
    return source


def _piped(path: str, folder: Path) -> Path:
    """A stream can be read only once."""
    is_standard = path == STANDARD_INPUT
    if is_standard and sys.stdin.isatty():
        raise InputError("The source - is standard input, but nothing is piped into it.")
    copy = folder / ("standard input" if is_standard else "the pipe")
    stream = nullcontext(sys.stdin.buffer) if is_standard else Path(path).open("rb")  # noqa: SIM115
    with stream as pipe, copy.open("wb") as out:
        shutil.copyfileobj(pipe, out)
    return copy


class RelayedSource(Source):
    """Local files that an engine cannot read itself. A private DuckDB reads them for it."""

    def __init__(self, options: File, label: str) -> None:
        self._options, self.label = options, label

    def _on(self, local: Engine) -> Source:
        source = file_source(local, self._options, say=lambda _: None)  # That was said already.
        source.label, source.said = self.label, self.said
        return source

    def column_names(self) -> list[str]:
        with local_engine() as local:
            return self._on(local).column_names()

    def unindexed_names(self) -> list[str]:
        with local_engine() as local:
            return self._on(local).unindexed_names()

    def open(self, work: Workspace, use: Use) -> Rows:
        with local_engine() as local:
            source, here = self._on(local), Workspace(local)
            source.column_names()  # A reader may learn from that.
            read = with_nested(here, source.open(here, use), use)
            self.said = source.said
            with local.spooled(local.portable(read.select)) as rows:
                copy = uploaded(work, rows)
            places = {column.name: i for i, column in enumerate(local.describe(read.select))}
        columns = [replace(copy.columns[places[c.name]], label=c.shown) for c in read.columns]
        return replace(read, select=copy.select, columns=columns)
