"""Brings what may be a matrix into Python, where no limit on an engine's columns applies."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sqlcluster.engines.opening import local_engine
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, SqlclusterWarning
from sqlcluster.inputs.files.finding import file_source
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.sources import Rows, Source, Use

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")


@dataclass(frozen=True)
class Cells:
    headings: Sequence[str]
    columns: Sequence[Any]
    # A DataFrame's own labels for its rows.
    index: Sequence[Any] | None = None
    # Whether it cannot be a table of pairs.
    is_matrix: bool = False

    @property
    def height(self) -> int:
        return len(self.columns[0])


class GivenCells(Source):
    """An array or DataFrame as it was given, beside the source that reads it as pairs."""

    def __init__(self, given: Any, rows: Source, is_matrix: bool) -> None:
        self._given, self._rows, self._is_matrix = given, rows, is_matrix
        self.label = rows.label

    def column_names(self) -> list[str]:
        return self._rows.column_names()

    def open(self, work: Workspace, use: Use) -> Rows:
        return self._rows.open(work, use)

    def cells(self) -> Cells:
        given = self._given
        if isinstance(given, np.ndarray):
            return Cells(_unnamed(given.shape[1]), list(given.T), None, self._is_matrix)
        headings, counts = [*map(str, given.columns)], range(min(len(given), given.shape[1] + 1))
        # An index that counts from 0 is no label, unless the columns have the same ones.
        is_default = given.index[: len(counts)].tolist() == [*counts]
        is_default &= headings == [*map(str, counts)] or set(headings) != {*map(str, counts)}
        columns = [values.to_numpy() for _, values in given.items()]
        return Cells(headings, columns, None if is_default else given.index)


def distance_source(given: Any, source_of: Callable[[object], Source]) -> Source:
    if hasattr(given, "tocoo"):  # As in scikit-learn, a pair that is not stored is not near.
        stored, given = given.tocoo(), np.full(given.shape, np.nan)
        given[stored.row, stored.col] = stored.data
        return GivenCells(given, source_of(given), is_matrix=True)
    if isinstance(given, list | tuple | np.ndarray):
        try:
            given = np.asarray(np.ma.filled(given * 1.0, np.nan) if np.ma.isMA(given) else given)
        except (ValueError, TypeError):
            raise InputError("The rows of distances differ in length or type.") from None
        if given.dtype.names or given.ndim not in (1, 2):
            return source_of(given)
        is_condensed = given.ndim == 1
        given = _uncondensed(given) if is_condensed else given
        return GivenCells(given, source_of(given), is_condensed)
    is_pandas = type(given).__name__ == "DataFrame" and hasattr(given, "iloc")
    return GivenCells(given, source_of(given), False) if is_pandas else source_of(given)


def _uncondensed(distances: Any) -> Any:
    size = (1 + math.isqrt(1 + 8 * len(distances))) // 2
    if size * (size - 1) != 2 * len(distances) or distances.dtype.kind not in "iuf":
        raise InputError(
            "A vector of distances has a number for each pair, as SciPy's pdist gives them, "
            f"but this one has {len(distances):,} entries of the type {distances.dtype}."
        )
    matrix = np.full((size, size), np.nan)
    matrix[~np.tri(size, dtype=bool)] = distances
    return matrix


def _unnamed(width: int) -> list[str]:
    return [f"x{place}" for place in range(width)]


def cells_of(work: Workspace, source: Source) -> Cells | None:
    """None if it is too long for a matrix."""
    if isinstance(source, GivenCells):
        cells = source.cells()
        return cells if cells.columns and cells.height <= len(cells.columns) + 1 else None
    names, address = source.column_names(), source.address or {}
    if not ("file" in address and Path(address["file"]["path"]).is_file()):
        with work.scratch():
            return _fetched(work, source)
    options, width = File(**address["file"]), len(names)
    if Path(options.path).stat().st_size > 100 * width**2 + 2000 * width + 100_000:
        return None
    bare = replace(options, header_row=0) if options.header_row is None else options
    with local_engine() as local, warnings.catch_warnings():
        # The matrix checks the reader's guesses itself, and pairs are read once more.
        warnings.simplefilter("ignore", SqlclusterWarning)
        # A first row of numbers is kept, since only the matrix can tell whether they are ids.
        first = bare if names == _unnamed(width) else options
        found = _fetched(Workspace(local), file_source(local, first))
        if found and width > 1 and NUMBER.fullmatch(names[1]):
            lacks_a_row = found.height == width - (1 if NUMBER.fullmatch(names[0]) else 2)
            if lacks_a_row:  # Its first one was taken for a header.
                return _fetched(Workspace(local), file_source(local, bare))
    return found


def _fetched(work: Workspace, source: Source) -> Cells | None:
    rows = source.open(work, Use(verbatim=source.column_names()[:1]))
    most = len(rows.columns) + 1
    found = work.fetch("inputs/supplied_cells", rows=rows, most=most + 1)
    if not 0 < len(found) <= most:
        return None
    return Cells([column.shown for column in rows.columns], list(zip(*found, strict=True)))
