"""Files whose columns have types: Parquet, Arrow, ORC and NumPy."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.base import Engine
from sqlcluster.engines.duckdb.engine import as_patterns
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arrow_rows import categories_of, index_of, opened_batches
from sqlcluster.inputs.files.decoding import blaming
from sqlcluster.inputs.files.listing import NO_PARTITION, Listing
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.sources import Rows, Source, Use

_ARROW_TYPES = {"BIGINT": pa.int64(), "DATE": pa.date32(), "TIMESTAMP": pa.timestamp("us")}
_VALUES_IN_A_BATCH = 1 << 22


def file_values(listing: Listing) -> dict[str, Any]:
    """What the macros of files/reading.sql take."""
    below_root = len(str(listing.root).rstrip("/\\")) + 1
    return {"paths": as_patterns(listing.files), "below_root": below_root, "nulls": NO_PARTITION}


def files_select(engine: Engine, template: str, listing: Listing, **values: Any) -> str:
    """A query of the files, and of their partitions."""
    values |= file_values(listing)
    select = engine.dialect.render(template, keys={}, **values)
    if not listing.is_partitioned:
        return select
    keys = listing.keys_beside([column.name for column in engine.describe(select)])
    return engine.dialect.render(template, keys=keys, **values)


def with_gaps(work: Workspace, rows: Rows, options: File, use: Use) -> Rows:
    """With NULL for each of `na_values`."""
    if not options.na_values:
        return rows
    kinds = ("text", "integer", "number")
    columns = [c for c in rows.columns if c.kind in kinds and c.shown not in use.verbatim]
    values = {"rows": rows.select, "columns": columns, "words": options.na_values}
    return replace(rows, select=work.render("files/with_gaps", **values))


def file_count(listing: Listing) -> str:
    return f", {counted(len(listing.files), 'file')}" if len(listing.files) > 1 else ""


class ParquetSource(Source):
    def __init__(self, engine: Engine, listing: Listing, options: File, label: str) -> None:
        self._engine, self._listing, self._options, self.label = engine, listing, options, label

    def _select(self) -> str:
        return files_select(self._engine, "files/read_parquet", self._listing)

    def column_names(self) -> list[str]:
        return [column.name for column in self._engine.describe(self._select())]

    def open(self, work: Workspace, use: Use) -> Rows:
        select = self._select()
        rows = Rows(select, work.engine.describe(select))
        facts = {"format": "Parquet" + file_count(self._listing)}
        rows = replace(rows, facts=facts, **self._as_a_frame(work))
        return with_gaps(work, rows, self._options, use)

    def _as_a_frame(self, work: Workspace) -> dict[str, Any]:
        """The index and the categories, which pandas and Polars note in a file that they write."""
        first = self._listing.files[0]
        if work.fetch("files/has_arrow_schema", path=as_patterns([first])[0]) == [(0,)]:
            return {}
        import pyarrow.parquet as pq

        try:
            with pq.ParquetFile(first) as file:
                schema = file.schema_arrow
                ordered = [field.name for field in schema if getattr(field.type, "ordered", False)]
                batch = next(file.iter_batches(1, columns=ordered), None) if ordered else None
        except (pa.ArrowException, OSError):  # DuckDB reads more than Arrow does.
            return {}
        known = {"unnamed": index_of(schema), "categories": categories_of(batch) if batch else {}}
        return known | {"index": _index_reader(self._listing.files, schema, pq.read_table)}


def _index_reader(
    files: Sequence[Path], schema: pa.Schema, read: Callable[..., pa.Table]
) -> Callable[[], Any] | None:
    """For the index that pandas would give the one file, which few callers ask for."""
    if len(files) > 1 or not (schema.pandas_metadata or {}).get("index_columns"):
        return None
    state = files[0].stat()

    @cache
    def index() -> Any:
        with blaming(files[0]):
            if files[0].stat().st_mtime_ns != state.st_mtime_ns:
                warn(f"{files[0].name} has changed since it was read, so its index is left out.")
                return None
            table = read(files[0], columns=list(index_of(schema)) or schema.names[:1])
        return table.replace_schema_metadata(schema.metadata).to_pandas().index

    return index


@dataclass(frozen=True)
class Dataset:
    schema: pa.Schema
    batches: Iterator[pa.RecordBatch]
    index: Callable[[], Any] | None = None


class ArrowSource(Source):
    """Files that a library reads, a batch at a time."""

    def __init__(
        self, read: Callable[[], Dataset], format_: str, options: File, label: str
    ) -> None:
        self._read, self._format, self._options, self.label = read, format_, options, label

    def column_names(self) -> list[str]:
        with blaming(Path(self.label), ValueError):
            return list(self._read().schema.names)

    def open(self, work: Workspace, use: Use) -> Rows:
        with blaming(Path(self.label), ValueError):
            dataset = self._read()
            rows = opened_batches(work, dataset.schema, dataset.batches)
        rows = replace(rows, facts={"format": self._format}, index=dataset.index)
        return with_gaps(work, rows, self._options, use)


def datasets(listing: Listing, format_: str) -> Callable[[], Dataset]:
    """The files as one table. They share columns by name."""
    one = {"Arrow": _arrow, "ORC": _orc, "NumPy": _numpy}[format_]

    def read() -> Dataset:
        if len(listing.files) == 1 and not listing.is_partitioned:
            return one(listing.files[0])
        schemas = [one(file).schema for file in listing.files]
        schema = pa.unify_schemas(schemas, promote_options="permissive")
        for key, type_ in listing.keys_beside(schema.names).items():
            schema = schema.append(pa.field(key, _ARROW_TYPES.get(type_, pa.string())))

        def batches() -> Iterator[pa.RecordBatch]:
            for file in listing.files:
                partition = listing.partition(file)
                for batch in one(file).batches:
                    columns = [
                        batch[field.name]
                        if field.name in batch.schema.names
                        else pa.repeat(pa.scalar(partition.get(field.name)), batch.num_rows)
                        for field in schema
                    ]
                    pairs = zip(columns, schema.types, strict=True)
                    yield pa.record_batch([c.cast(type_) for c, type_ in pairs], schema=schema)

        return Dataset(schema, batches())

    return read


def _arrow(path: Path) -> Dataset:
    from pyarrow import feather

    data = pa.memory_map(str(path))
    mark = data.read_at(4, 0)
    if mark == b"FEA1":
        table = feather.read_table(path)
        return Dataset(table.schema, iter(table.to_batches()))
    if mark == b"ARRO":
        file = pa.ipc.open_file(data)
        batches = map(file.get_batch, range(file.num_record_batches))
        return Dataset(file.schema, batches, _index_reader([path], file.schema, feather.read_table))
    stream = pa.ipc.open_stream(data)
    return Dataset(stream.schema, iter(stream))


def _orc(path: Path) -> Dataset:
    from pyarrow import orc

    file = orc.ORCFile(path)
    return Dataset(file.schema, map(file.read_stripe, range(file.nstripes)))


def _numpy(path: Path) -> Dataset:
    from sqlcluster.inputs.frames import array_as_table

    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "object" not in str(error).lower():
            raise
        raise InputError(
            f"{path.name} holds pickled Python objects, which could run code. "
            "Save an array of numbers."
        ) from error
    schema = array_as_table(array[:1] if array.ndim else array, path.name).schema
    rows = max(_VALUES_IN_A_BATCH // max(array[:1].size, 1), 1)
    parts = (array_as_table(array[i : i + rows], path.name) for i in range(0, len(array), rows))
    return Dataset(schema, (batch for part in parts for batch in part.to_batches()))
