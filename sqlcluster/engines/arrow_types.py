"""Narrows Arrow's many types to those that PostgreSQL and Spark have."""

import re
from typing import Any

import pyarrow as pa


def spelt(value: Any) -> str:
    """Any value as text that an engine can store. NumPy would print only a part of an array."""
    text = str(value.tolist() if getattr(value, "ndim", 0) and hasattr(value, "tolist") else value)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def as_text(values: pa.Array) -> pa.Array:
    return pa.array([None if v is None else spelt(v) for v in values.to_pylist()], pa.string())


def with_durations(rows: pa.Table) -> pa.Table:
    """DuckDB has only intervals. One with no months or days is a duration, as frames know it."""
    for place, (field, values) in enumerate(zip(rows.schema, rows.columns, strict=True)):
        if field.type == pa.month_day_nano_interval():
            spans = values.to_pylist()
            if not any(span.months or span.days for span in spans if span is not None):
                lengths = [None if span is None else span.nanoseconds // 1000 for span in spans]
                rows = rows.set_column(place, field.name, pa.array(lengths, pa.duration("us")))
    return rows


def is_beyond_python(values: pa.ChunkedArray) -> bool:
    """Whether it has a time that Python lacks, such as infinity, the year 12345 or 24:00."""
    is_time = pa.types.is_temporal(values.type) and not pa.types.is_interval(values.type)
    if not is_time or pa.types.is_duration(values.type) or values.null_count == len(values):
        return False
    import pyarrow.compute as pc

    ends = pc.min_max(values)
    if pa.types.is_time(values.type):
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[values.type.unit]
        return bool(ends["max"].value >= 86_400 * per_second)
    try:
        ends.as_py()
    except (ValueError, OverflowError):
        return True
    return False


def _plain(type_: pa.DataType, has_clock: bool) -> pa.DataType | None:
    """None for a type that must become text."""
    if pa.types.is_dictionary(type_):
        return _plain(type_.value_type, has_clock)
    if isinstance(type_, pa.BaseExtensionType) or pa.types.is_interval(type_):
        return None
    if pa.types.is_nested(type_):
        inner = [_plain(type_.field(i).type, has_clock) for i in range(type_.num_fields)]
        if pa.types.is_union(type_) or any(one is None for one in inner):
            return None
        if pa.types.is_struct(type_):
            return pa.struct(zip((field.name for field in type_), inner, strict=True))
        return type_ if pa.types.is_map(type_) else pa.list_(inner[0])
    if pa.types.is_unsigned_integer(type_):
        return pa.decimal128(20, 0) if type_ == pa.uint64() else pa.int64()
    if pa.types.is_timestamp(type_):
        return pa.timestamp("us", type_.tz and "UTC")
    if pa.types.is_time(type_):
        return pa.time64("us") if has_clock else None
    plainer = {
        r"null|large_string|string_view": pa.string(),
        r"large_binary|binary_view|fixed_size_binary.*": pa.binary(),
        r"duration.*": pa.duration("us"),
        r"date64.*": pa.date32(),
    }
    return next((to for name, to in plainer.items() if re.fullmatch(name, str(type_))), type_)


def with_plain_types(rows: pa.RecordBatchReader, *, has_clock: bool = True) -> pa.RecordBatchReader:
    """`has_clock` says whether the engine has a type for the time of day."""
    types = [_plain(type_, has_clock) for type_ in rows.schema.types]
    stored = (pa.string() if type_ is None else type_ for type_ in types)
    schema = pa.schema(zip(rows.schema.names, stored, strict=True))

    def converted(batch: pa.RecordBatch) -> pa.RecordBatch:
        # Unsafe only in that nanoseconds are cut, which neither engine keeps.
        columns = [
            as_text(values) if type_ is None else values.cast(type_, safe=False)
            for values, type_ in zip(batch.columns, types, strict=True)
        ]
        return pa.record_batch(columns, schema=schema)

    return pa.RecordBatchReader.from_batches(schema, map(converted, rows))
