"""Delta tables: only the files that the log has added and not removed."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from sqlcluster.engines.base import Engine
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.files.columnar import ArrowSource, Dataset, ParquetSource
from sqlcluster.inputs.files.decoding import blaming
from sqlcluster.inputs.files.listing import Listing
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.sources import Rows, Source, Use


class DeltaSource(Source):
    """The plainest tables need no more than the bare install."""

    def __init__(self, engine: Engine, root: Path, options: File) -> None:
        self._engine, self._root, self._options, self.label = engine, root, options, root.name

    def _now(self) -> Source:
        with blaming(self._root, ValueError, KeyError, TypeError, AttributeError):
            files = _plainly_listed(self._root)
        if files:
            listing = Listing(self._root, files)
            return ParquetSource(self._engine, listing, self._options, self.label)
        return ArrowSource(lambda: _by_library(self._root), "Delta", self._options, self.label)

    def column_names(self) -> list[str]:
        return self._now().column_names()

    def open(self, work: Workspace, use: Use) -> Rows:
        rows = self._now().open(work, use)
        # A later vacuum would take the files from under the result.
        select = work.store("source", rows.select).select
        return replace(rows, select=select, index=None, facts={"format": "Delta table"})


def _plainly_listed(root: Path) -> tuple[Path, ...]:
    """Its files, if the log is whole and they alone say what the table holds."""
    commits = sorted((root / "_delta_log").glob("[0-9]" * 20 + ".json"))
    if [int(commit.stem) for commit in commits] != list(range(len(commits))):
        return ()
    live: dict[str, dict[str, str]] = {}
    schemas = set()
    for commit in commits:
        for line in filter(None, commit.read_text("utf-8").splitlines()):
            action = json.loads(line)
            if action.get("protocol", {}).get("minReaderVersion", 1) > 1:
                return ()
            if "metaData" in action:
                schemas.add(action["metaData"]["schemaString"])
            elif "add" in action:
                live[unquote(action["add"]["path"])] = action["add"].get("partitionValues") or {}
            elif "remove" in action:
                live.pop(unquote(action["remove"]["path"]), None)
    listing = Listing(root, tuple(root / name for name in live))
    if len(schemas) > 1 or any(
        not file.is_file() or not file.is_relative_to(root) or listing.partition(file) != declared
        for file, declared in zip(listing.files, live.values(), strict=True)
    ):
        return ()
    return listing.files


def _by_library(root: Path) -> Dataset:
    try:
        from deltalake import DeltaTable
        from deltalake.exceptions import DeltaError
    except ImportError as error:
        raise InputError(
            f"The Delta table {root.name} needs the package deltalake. "
            "Install sqlcluster with the extra [delta]."
        ) from error
    from pyarrow import fs

    try:
        here = fs.SubTreeFileSystem(str(root), fs.LocalFileSystem())
        table = DeltaTable(root).to_pyarrow_dataset(filesystem=here)
    except DeltaError as error:
        raise InputError(
            f"Cannot read the Delta table {root.name}: {str(error).rstrip('.')}. "
            "Read it through Spark's catalog, or export it as Parquet."
        ) from error

    def batches() -> Iterator[pa.RecordBatch]:
        for part in sorted(table.get_fragments(), key=lambda part: part.path):
            yield from part.to_batches(schema=table.schema)

    return Dataset(table.schema, batches())
