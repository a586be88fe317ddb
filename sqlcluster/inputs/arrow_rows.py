"""Arrow's rows on their way into an engine. No type stops them: at worst, a column becomes text."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyarrow as pa
from pyarrow import types

from sqlcluster.engines.arrow_types import as_text
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.sources import Levels, Rows, uploaded

_KEPT = (
    *(types.is_boolean, types.is_integer, types.is_float32, types.is_float64, types.is_temporal),
    *(types.is_string, types.is_large_string, types.is_binary, types.is_large_binary),
    types.is_fixed_size_binary,
)


def _storable(type_: pa.DataType) -> pa.DataType | None:
    """The nearest type that DuckDB has, or None for one that must become text."""
    if isinstance(type_, pa.BaseExtensionType):
        is_known = type_.extension_name in ("arrow.uuid", "arrow.json", "arrow.bool8")
        return type_ if is_known else _storable(type_.storage_type)
    if types.is_dictionary(type_) or types.is_run_end_encoded(type_):
        return _storable(type_.value_type)
    if types.is_decimal(type_):
        fits = 0 <= type_.scale <= type_.precision <= 38
        return pa.decimal128(type_.precision, type_.scale) if fits else None
    if types.is_map(type_):
        key, item = _storable(type_.key_type), _storable(type_.item_type)
        return None if key is None or item is None else pa.map_(key, item)
    if types.is_struct(type_):
        fields = {field.name.lower(): (field.name, _storable(field.type)) for field in type_}
        fits = 0 < len(fields) == type_.num_fields and "" not in fields
        fits &= all(inner is not None for _, inner in fields.values())
        return pa.struct(fields.values()) if fits else None
    if hasattr(type_, "value_type"):
        if (element := _storable(type_.value_type)) is None:
            return None
        size = getattr(type_, "list_size", 0)
        return pa.list_(element, size) if size else pa.large_list(element)
    others = {"halffloat": pa.float32(), "null": pa.string(), "binary_view": pa.large_binary()}
    others["string_view"] = pa.large_string()
    return type_ if any(is_kept(type_) for is_kept in _KEPT) else others.get(str(type_))


def _stored(values: pa.Array, type_: pa.DataType) -> pa.Array:
    if values.type == type_:
        return values
    if isinstance(values, pa.ExtensionArray):
        return _stored(values.storage, type_)
    if _storable(values.type) is None:
        return as_text(values)
    try:
        if "view<" not in str(values.type):  # Arrow casts views of lists wrongly.
            return values.cast(type_)
    except pa.ArrowNotImplementedError:
        pass
    return pa.array(values.to_pylist(), type_)


def categories_of(batch: pa.RecordBatch) -> dict[str, Levels]:
    def levels(values: pa.DictionaryArray) -> Levels:
        known: list[Any] = values.dictionary.to_pylist() if values.type.ordered else []
        return tuple(known) if all(type(one) in (str, int, float) for one in known) else ()

    pairs = zip(batch.schema.names, batch.columns, strict=True)
    return {
        name: levels(values)
        for name, values in pairs
        if types.is_dictionary(values.type) and not types.is_temporal(values.type.value_type)
    }


def index_of(schema: pa.Schema) -> frozenset[str]:
    """The columns that were the index of a pandas frame."""
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    return frozenset(name for name in index if isinstance(name, str))


def opened_batches(work: Workspace, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Rows:
    names = unused_names(name or "column" for name in schema.names)
    wanted = [pa.string() if (own := _storable(t)) is None else own for t in schema.types]
    stored, batches = pa.schema(zip(names, wanted, strict=True)), iter(batches)
    first = list(itertools.islice(batches, 1))
    converted = (
        pa.record_batch(list(map(_stored, batch.columns, wanted)), schema=stored)
        for batch in itertools.chain(first, batches)
    )
    # Of two columns with one name, the second goes by the name that it is stored under.
    first_at = {name: i for i, name in reversed(list(enumerate(schema.names)))}
    labels = [name if first_at[name] == i else names[i] for i, name in enumerate(schema.names)]
    rows = uploaded(work, pa.RecordBatchReader.from_batches(stored, converted), labels)
    known = categories_of(first[0]) if first else {}
    index = index_of(schema)
    return replace(
        rows,
        categories={c.name: known[c.shown] for c in rows.columns if c.shown in known},
        unnamed=frozenset(c.name for c in rows.columns if c.shown in index),
    )
