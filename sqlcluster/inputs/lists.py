"""A Python list of rows as a source."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.frames import FrameSource
from sqlcluster.inputs.sources import Source


def list_source(rows: Sequence[Any]) -> Source:
    """Rows are dicts, named tuples, sequences or single values. Unnamed columns are x0, x1, …"""
    if not rows:
        raise InputError("The list is empty, so it has no columns to cluster.")
    source = FrameSource(_columns_of(rows))
    source.label = f"the {type(rows).__name__}"
    return source


def _columns_of(rows: Sequence[Any]) -> dict[str, list[Any]]:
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
