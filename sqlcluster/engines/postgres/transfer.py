"""Rows between Arrow and PostgreSQL, a batch at a time."""

import io
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from operator import itemgetter

import psycopg
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sqlcluster.engines.base import through_file
from sqlcluster.engines.names import Column
from sqlcluster.engines.postgres.session import Driver, Session
from sqlcluster.engines.templates import Dialect
from sqlcluster.errors import warn
from sqlcluster.interrupts import raise_deferred

# Rows pass through Python tuples, so batches are smaller than elsewhere.
VALUES_IN_A_BATCH = 400_000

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


def _without_nul(batch: pa.RecordBatch) -> pa.RecordBatch:
    for place, (field, values) in enumerate(zip(batch.schema, batch.columns, strict=True)):
        if field.type == pa.string() and pc.any(pc.match_substring(values, "\0")).as_py():
            warn(f"PostgreSQL cannot hold the NUL in the text of {field.name!r}. It became \\0.")
            batch = batch.set_column(place, field, pc.replace_substring(values, "\0", "\\0"))
    return batch


def copy_in(driver: Driver, table: str, rows: pa.RecordBatchReader) -> int:
    types = column_types(rows.schema).values()
    known = [_postgres_type(type_) is not None for type_ in rows.schema.types]
    # Arrow writes CSV far faster than Python writes rows, but not of every type.
    as_csv = all(known) and not any(re.search(r"\[|bytea|interval", name) for name in types)
    cursor = driver.cursor()
    with cursor.copy(f"COPY {table} FROM STDIN{' (FORMAT csv)' if as_csv else ''}") as copy:
        for batch in rows:
            raise_deferred()
            batch = _without_nul(batch)
            if as_csv:
                text = io.BytesIO()
                pa.csv.write_csv(batch, text, pa.csv.WriteOptions(include_header=False))
                copy.write(text.getvalue())
                continue
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                pairs = zip(row, known, strict=True)
                copy.write_row([v if is_known or v is None else str(v) for v, is_known in pairs])
    return cursor.rowcount


def _arrow_type(name: str) -> pa.DataType | None:
    """None for a type that is fetched as text."""
    element = _ARROW.get(name.removesuffix("[]"))
    return pa.list_(element) if element and name.endswith("[]") else element


def _number_type(driver: Driver, digits: str) -> pa.DataType | None:
    """A NUMERIC's digits are not declared, and a value may be NaN: look at what it holds."""
    [(whole, scale, finite)] = driver.execute(digits, prepare=False).fetchall()
    if not finite:
        return pa.float64()
    return pa.decimal128(38, scale) if whole + scale <= 38 else None


@contextmanager
def read(
    session: Session, dialect: Dialect, select: str, columns: Sequence[Column]
) -> Iterator[pa.RecordBatchReader]:
    """A column with a value that Arrow lacks, such as 'infinity' or a matrix, comes as text."""
    with ExitStack() as stack:
        with session.statement(select) as driver:
            types = [
                _number_type(driver, dialect.render("numeric_digits", rows=select, column=c.name))
                if c.type == "numeric"
                else _arrow_type(c.type)
                for c in columns
            ]

            def fetched() -> pa.RecordBatchReader:
                query = dialect.render("fetched", rows=select, columns=columns, types=types)
                names = (column.name for column in columns)
                schema = pa.schema(zip(names, (t or pa.string() for t in types), strict=True))
                return stack.enter_context(through_file(_batches(driver, query, schema)))

            try:
                rows = fetched()
            except (psycopg.DataError, pa.ArrowException) as error:
                if getattr(error, "sqlstate", None):
                    raise
                asking = dialect.render("beyond_arrow", rows=select, columns=columns)
                [odd] = driver.execute(asking, prepare=False).fetchall()
                types = [None if is_odd else t for t, is_odd in zip(types, odd, strict=True)]
                rows = fetched()
        yield rows


def _batches(driver: Driver, query: str, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    yield pa.RecordBatch.from_pylist([], schema=schema)
    # In binary, values do not depend on how the session spells them.
    with driver.cursor(f"sqlcluster_{secrets.token_hex(4)}", binary=True) as cursor:
        cursor.execute(query)
        while rows := cursor.fetchmany(max(VALUES_IN_A_BATCH // len(schema), 1)):
            raise_deferred()
            columns = (list(map(itemgetter(place), rows)) for place in range(len(schema)))
            yield pa.record_batch(list(map(pa.array, columns, schema.types)), schema=schema)
