"""Rows between Arrow and PostgreSQL, a batch at a time."""

from __future__ import annotations

import io
import re
import secrets
from collections.abc import Iterator, Sequence
from typing import Any

import psycopg
import pyarrow as pa
import pyarrow.csv

from sqlcluster.engines.names import Column
from sqlcluster.engines.templates import Dialect

# Rows pass through Python tuples, so batches are smaller than elsewhere.
BATCH_ROWS = 100_000

_ARROW = {
    "smallint": pa.int16(),
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "real": pa.float32(),
    "double precision": pa.float64(),
    "boolean": pa.bool_(),
    "text": pa.string(),
    "bytea": pa.binary(),
    "date": pa.date32(),
    "time without time zone": pa.time64("us"),
    "timestamp without time zone": pa.timestamp("us"),
    "timestamp with time zone": pa.timestamp("us", "UTC"),
    "interval": pa.duration("us"),
}
_POSTGRES = {arrow: name for name, arrow in _ARROW.items()} | {pa.int8(): "smallint"}


def _postgres_type(type_: pa.DataType) -> str | None:
    if pa.types.is_decimal(type_):
        return f"numeric({type_.precision}, {type_.scale})"
    if pa.types.is_list(type_) and type_.value_type in _POSTGRES:
        return f"{_POSTGRES[type_.value_type]}[]"
    return _POSTGRES.get(type_)


def column_types(schema: pa.Schema) -> dict[str, str]:
    return {field.name: _postgres_type(field.type) or "text" for field in schema}


def copy_in(driver: psycopg.Connection[Any], table: str, rows: pa.RecordBatchReader) -> int:
    types = column_types(rows.schema).values()
    known = [_postgres_type(type_) is not None for type_ in rows.schema.types]
    # Arrow writes CSV far faster than Python writes rows, but not of every type.
    as_csv = all(known) and not any(re.search(r"\[|bytea|interval", name) for name in types)
    cursor = driver.cursor()
    with cursor.copy(f"COPY {table} FROM STDIN{' (FORMAT csv)' if as_csv else ''}") as copy:
        for batch in rows:
            if as_csv:
                text = io.BytesIO()
                pa.csv.write_csv(batch, text, pa.csv.WriteOptions(include_header=False))
                copy.write(text.getvalue())
                continue
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                copy.write_row(
                    [v if k or v is None else str(v) for v, k in zip(row, known, strict=True)]
                )
    return cursor.rowcount


def _arrow_type(
    driver: psycopg.Connection[Any], dialect: Dialect, select: str, column: Column
) -> pa.DataType | None:
    """None for a type that is fetched as text."""
    if column.type == "numeric":
        # Its digits are not declared, and a value may be NaN: look at what it holds.
        digits = dialect.render("numeric_digits", rows=select, column=column.name)
        [(whole, scale, finite)] = driver.execute(digits).fetchall()
        if not finite:
            return pa.float64()
        return pa.decimal128(38, scale) if whole + scale <= 38 else None
    if column.type.endswith("[]") and column.type[:-2] in _ARROW:
        return pa.list_(_ARROW[column.type[:-2]])
    return _ARROW.get(column.type)


def read_batches(
    driver: psycopg.Connection[Any], dialect: Dialect, select: str, columns: Sequence[Column]
) -> Iterator[pa.RecordBatch]:
    types = [_arrow_type(driver, dialect, select, column) for column in columns]
    casts = [{None: "text", pa.float64(): "float8"}.get(type_) for type_ in types]
    schema = pa.schema((c.name, t or pa.string()) for c, t in zip(columns, types, strict=True))
    yield pa.RecordBatch.from_pylist([], schema=schema)
    with driver.cursor(f"sqlcluster_{secrets.token_hex(4)}") as cursor:
        cursor.execute(dialect.render("fetched", rows=select, casts=casts))
        while rows := cursor.fetchmany(BATCH_ROWS):
            values = zip(zip(*rows, strict=True), schema.types, strict=True)
            yield pa.record_batch([pa.array(v, type_) for v, type_ in values], schema=schema)
