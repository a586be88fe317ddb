"""Narrows Arrow's many types to those that PostgreSQL and Spark have."""

from __future__ import annotations

from typing import Any

import pyarrow as pa


def spelt(value: Any) -> str:
    """Any value as text that an engine can store. NumPy would print only a part of an array."""
    text = str(value.tolist() if getattr(value, "ndim", 0) and hasattr(value, "tolist") else value)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def as_text(values: pa.Array) -> pa.Array:
    try:
        return values.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if v is None else spelt(v) for v in values.to_pylist()], pa.string())


def _plain(type_: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(type_):
        return _plain(type_.value_type)
    if pa.types.is_unsigned_integer(type_):
        return pa.decimal128(20, 0) if type_ == pa.uint64() else pa.int64()
    if type_ in (pa.null(), pa.large_string(), pa.string_view()):
        return pa.string()
    if pa.types.is_timestamp(type_):
        return pa.timestamp("us", type_.tz and "UTC")
    if pa.types.is_large_list(type_) or pa.types.is_fixed_size_list(type_):
        return pa.list_(_plain(type_.value_type))
    return pa.binary() if type_ in (pa.large_binary(), pa.binary_view()) else type_


def with_plain_types(rows: pa.RecordBatchReader) -> pa.RecordBatchReader:
    schema = pa.schema((field.name, _plain(field.type)) for field in rows.schema)

    def converted(batch: pa.RecordBatch) -> pa.RecordBatch:
        pairs = zip(batch.columns, schema.types, strict=True)
        # Unsafe only in that nanoseconds are cut, which neither engine keeps.
        return pa.record_batch([c.cast(type_, safe=False) for c, type_ in pairs], schema=schema)

    return pa.RecordBatchReader.from_batches(schema, map(converted, rows))
