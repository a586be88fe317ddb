"""Rows that live in Python: DataFrames, Arrow tables, arrays and DuckDB relations."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from sqlcluster.engines.duckdb.engine import arrow_reader
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.sources import Rows, Source, uploaded


class FrameSource(Source):
    def __init__(self, frame: Any) -> None:
        self.label = f"the {type(frame).__name__}"
        self._has_index = isinstance(frame, pd.DataFrame | pd.Series)
        if isinstance(frame, np.ndarray) and frame.ndim in (1, 2):
            frame = pd.DataFrame(frame).add_prefix("x")
        elif isinstance(frame, pd.Series):
            frame = frame.to_frame()
        elif isinstance(frame, duckdb.DuckDBPyRelation):
            self.label, self.origin = "the relation", Origin(foreign=(frame,))
        elif not isinstance(frame, pd.DataFrame):
            frame = _to_arrow(frame)  # At once, since a stream can be read only one time.
        self._frame = frame

    def column_names(self) -> list[str]:
        if isinstance(self._frame, pd.DataFrame):
            return [str(name) for name in _with_named_index(self._frame.head(0)).columns]
        return list(self._frame.column_names if self._is_arrow else self._frame.columns)

    @property
    def _is_arrow(self) -> bool:
        return isinstance(self._frame, pa.Table)

    def _reader(self) -> pa.RecordBatchReader:
        if isinstance(self._frame, pd.DataFrame):
            frame = _with_named_index(self._frame)
            arrays = [_arrow_column(values) for _, values in frame.items()]
            return pa.table(arrays, names=self.column_names()).to_reader(1 << 17)
        return self._frame.to_reader(1 << 17) if self._is_arrow else arrow_reader(self._frame)

    def open(self, work: Workspace, verbatim: Collection[str]) -> Rows:
        given = self.column_names()
        stored = unused_names(name or "column" for name in given)
        try:
            reader = self._reader()
        except duckdb.Error as error:
            raise InputError(f"Cannot read {self.label}: {error}") from error
        schema = pa.schema(
            (name, pa.float32() if field.type == pa.float16() else field.type)
            for name, field in zip(stored, reader.schema, strict=True)
        )
        batches = (pa.RecordBatch.from_arrays(batch.columns, schema=schema) for batch in reader)
        rows = uploaded(work, pa.RecordBatchReader.from_batches(schema, batches), given)
        return replace(rows, index=self._frame.index.copy(deep=True) if self._has_index else None)


def _to_arrow(frame: Any) -> pa.Table:
    if isinstance(frame, pa.Table):
        return frame
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):
        frame = frame.collect()
    for converter in ("to_arrow", "to_table", "toArrow"):
        if hasattr(frame, converter):
            frame = getattr(frame, converter)()
    if not (isinstance(frame, dict) or hasattr(frame, "__arrow_c_stream__")):
        raise InputError(
            f"A {type(frame).__name__} is not a source. Give a table name, a file, a DataFrame, "
            "an Arrow table, a DuckDB relation or db.query(...)."
        )
    try:
        return pa.table(frame)
    except (pa.ArrowException, TypeError) as error:
        raise InputError(f"Cannot read the {type(frame).__name__} as a table: {error}") from error


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(level=levels) if levels else frame


def _arrow_column(values: pd.Series) -> pa.Array:
    dtype = getattr(getattr(values.dtype, "categories", values), "dtype", None)
    if isinstance(dtype, pd.PeriodDtype | pd.IntervalDtype):  # No engine has these.
        values = values.astype(object).map(str, na_action="ignore")
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # Mixed types, or integers of over 64 bits.
        return pa.array(values.map(str, na_action="ignore"), pa.string(), from_pandas=True)
