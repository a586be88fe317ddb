"""Rows that live in Python: DataFrames, Arrow tables, arrays, lists and DuckDB relations."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from sqlcluster.engines.arrow_types import spelt
from sqlcluster.engines.duckdb.engine import arrow_reader
from sqlcluster.engines.duckdb.portable import portable_relation
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.arrow_rows import opened_batches
from sqlcluster.inputs.sources import Rows, Source, Use

_BATCH_ROWS = 1 << 17


class FrameSource(Source):
    def __init__(self, frame: Any) -> None:
        self.label = f"the {type(frame).__name__}"
        if isinstance(frame, list | tuple):
            frame = _columns_of(frame)
        if isinstance(frame, pd.Series):
            frame = frame.to_frame()
        elif isinstance(frame, duckdb.DuckDBPyRelation):
            self.label, self.origin = "the relation", Origin(foreign=(frame,))
        elif not isinstance(frame, pd.DataFrame | np.ndarray):
            frame = _to_arrow(frame)  # At once, since a stream can be read only one time.
        self._frame = frame

    def column_names(self) -> list[str]:
        frame = self._frame
        if isinstance(frame, np.ndarray):
            return list(array_as_table(frame[:1] if frame.ndim else frame, self.label).column_names)
        if isinstance(frame, pd.DataFrame):
            return [*map(_name_of, _index_levels(frame)), *map(_name_of, frame.columns)]
        return list(frame.column_names if isinstance(frame, pa.Table) else frame.columns)

    def open(self, work: Workspace, use: Use) -> Rows:
        frame, levels, index = self._frame, [], None
        if isinstance(frame, np.ndarray):
            frame = array_as_table(frame, self.label)
        elif isinstance(frame, pd.DataFrame):
            index = frame.index.copy(deep=True)
            levels = [pd.Series(frame.index.get_level_values(n)) for n in _index_levels(frame)]
            arrays = map(_arrow_column, [*levels, *(values for _, values in frame.items())])
            frame = pa.table(list(arrays), names=self.column_names())
        try:
            if isinstance(frame, pa.Table):
                reader = frame.to_reader(_BATCH_ROWS)
            else:
                reader = arrow_reader(portable_relation(frame))
        except duckdb.Error as error:
            raise InputError(f"Cannot read {self.label}: {error}") from error
        if not reader.schema.names:
            raise InputError(f"There is no column in {self.label}.")
        rows = opened_batches(work, reader.schema, reader)
        unnamed = rows.unnamed | {column.name for column in rows.columns[: len(levels)]}
        return replace(rows, unnamed=unnamed, index=index)


def _columns_of(rows: Sequence[Any]) -> dict[str, list[Any]]:
    """Rows are dicts, named tuples, sequences or single values. Unnamed columns are x0, x1, …"""
    if not rows:
        raise InputError("The list is empty, so it has no columns to cluster.")
    if all(isinstance(row, Mapping) for row in rows):
        keys = dict.fromkeys(key for row in rows for key in row)
        return {str(key): [row.get(key) for row in rows] for key in keys}
    if any(isinstance(row, Mapping) for row in rows):
        raise InputError("Only some rows of the list are dicts. Give all rows in one form.")
    cells = [row if isinstance(row, list | tuple) or np.ndim(row) == 1 else [row] for row in rows]
    for place, row in enumerate(cells):
        if len(row) != len(cells[0]):
            raise InputError(
                f"Row {place:,} of the list has {counted(len(row), 'value')}, but the first has "
                f"{len(cells[0]):,}. Give None for a missing one."
            )
    names = getattr(rows[0], "_fields", None) or [f"x{i}" for i in range(len(cells[0]))]
    return dict(zip(names, map(list, zip(*cells, strict=True)), strict=True))


def array_as_table(array: np.ndarray[Any, Any], label: str) -> pa.Table:
    if array.dtype.names and array.ndim == 1:
        columns = {name: array[name] for name in array.dtype.names}
    elif array.ndim in (1, 2) and not array.dtype.names:
        plain = array if np.ma.isMaskedArray(array) else np.asarray(array)
        columns = {f"x{i}": own for i, own in enumerate(plain.T if array.ndim == 2 else [plain])}
    else:
        raise InputError(
            f"Cannot read {label}: its shape is {array.shape}, and a table has rows and columns. "
            "Flatten each row, as with array.reshape(len(array), -1)."
        )

    def column(values: Any) -> pa.Array:
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
        return _arrow_column(pd.Series(list(values) if values.ndim > 1 else values))

    return pa.table({name: column(values) for name, values in columns.items()})


def _to_arrow(frame: Any) -> pa.Table:
    if isinstance(frame, pa.Table):
        return frame
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):
        frame = frame.collect()
    if hasattr(frame, "collect_schema") and hasattr(frame, "get_columns"):
        return pa.table({column.name: _from_polars(column) for column in frame.get_columns()})
    for converter in ("to_arrow", "to_table", "toArrow"):
        if hasattr(frame, converter):
            frame = getattr(frame, converter)()
    if not (isinstance(frame, dict) or hasattr(frame, "__arrow_c_stream__")):
        raise InputError(
            f"A {type(frame).__name__} is not a source. Give a table name, a file, a DataFrame, "
            "an Arrow table, a DuckDB relation or db.query(...)."
        )
    try:
        if isinstance(frame, dict):
            return pa.table({_name_of(name): _from_values(own) for name, own in frame.items()})
        return pa.table(frame)
    except (pa.ArrowException, TypeError) as error:
        raise InputError(f"Cannot read the {type(frame).__name__} as a table: {error}") from error


def _from_values(values: Any) -> Any:
    if isinstance(values, pd.Series | pd.Categorical):
        return _arrow_column(pd.Series(values))
    if isinstance(values, np.ndarray) and values.ndim == 2:
        if values.dtype in (np.float32, np.float64) and values.size and type(values) is np.ndarray:
            return pa.FixedSizeListArray.from_arrays(values.ravel(), values.shape[1])
        values = list(values)
    try:
        return values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values)
    except (pa.ArrowException, OverflowError, ValueError):
        return _arrow_column(pd.Series(values, dtype=object))


def _from_polars(column: Any) -> Any:
    """Arrow has neither its objects nor its integers of 128 bits."""
    if str(column.dtype) == "Object" or "Int128" in str(column.dtype):
        return _arrow_column(pd.Series(column.to_list(), dtype=object))
    values = column.to_arrow()
    if str(column.dtype).startswith("Enum"):
        levels = pa.array(column.dtype.categories.to_list(), pa.string())
        return pa.DictionaryArray.from_arrays(column.to_physical().to_arrow(), levels, ordered=True)
    return values


def _name_of(label: object) -> str:
    """A MultiIndex pads the name of a plain column with empty levels."""
    if isinstance(label, tuple) and label and all(level == "" for level in label[1:]):
        return str(label[0])
    return str(label)


def _index_levels(frame: pd.DataFrame) -> list[Any]:
    taken, names = set(map(_name_of, frame.columns)), list(frame.index.names)
    return [n for n in names if n is not None and names.count(n) == 1 and _name_of(n) not in taken]


def _arrow_column(values: pd.Series) -> pa.Array:
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, levels = values.cat.codes.to_numpy(), pd.Series(values.cat.categories)
        known = _arrow_column(levels)
        known = known.combine_chunks() if isinstance(known, pa.ChunkedArray) else known
        return pa.DictionaryArray.from_arrays(codes, known, codes < 0, ordered=values.cat.ordered)
    if values.dtype == np.longdouble:
        values = values.astype(float)
    first = next(iter(values.dropna()), None) if values.dtype == object else None
    if _is_vector(first):
        values = values.map(_as_array, na_action="ignore")
    is_foreign = isinstance(values.dtype, pd.PeriodDtype | pd.IntervalDtype)  # No engine has these.
    try:
        if not (is_foreign or (isinstance(first, datetime.date) and _would_change(values))):
            return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass  # Mixed types, or integers of over 64 bits.
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return pa.array([None if is_gap else spelt(value) for value, is_gap in pairs], pa.string())


def _is_vector(value: Any) -> bool:
    """Of Spark ML, or a tensor."""
    return hasattr(value, "toArray") or hasattr(value, "__array__")


def _as_array(value: Any) -> Any:
    if isinstance(value, np.generic) or not _is_vector(value):
        return value
    array = value.toArray() if hasattr(value, "toArray") else np.asarray(value)
    return array.astype(np.float32) if array.dtype == np.float16 else array


def _would_change(values: pd.Series) -> bool:
    """Arrow gives objects the type of the first: a later time might lose its clock or its zone."""
    shapes = {(hasattr(v, "hour"), getattr(v, "tzinfo", None) is None) for v in values.dropna()}
    return len(shapes) > 1
