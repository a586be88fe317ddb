"""A SciPy sparse matrix as a source. A large one is never made dense."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.arrow_rows import opened_batches
from sqlcluster.inputs.metrics.base import LONG_LIST
from sqlcluster.inputs.sources import Rows, Source, Use

# Up to this many columns and cells, it has the columns x0, x1, … that an array has.
MOST_COLUMNS, MOST_CELLS = 2000, 20_000_000
# Of a wider one, no single column can be named.
MOST_NAMED = 20_000
VALUES_IN_A_BATCH = 1 << 22
# Squares of squares of values in this range neither vanish nor overflow.
LEAST, MOST = 1e-60, 1e60


class SparseSource(Source):
    def __init__(self, matrix: Any) -> None:
        self.label = f"the {type(matrix).__name__}"
        if matrix.dtype.kind not in "biuf":
            raise InputError(
                f"Cannot read {self.label}: it holds {matrix.dtype}, not real numbers."
            )
        self.matrix = (matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix).tocsr(copy=True)
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()

    def column_names(self) -> list[str]:
        width = self.matrix.shape[1]
        return [*(f"x{i}" for i in range(width * (width <= MOST_NAMED))), "indices", "values"]

    def open(self, work: Workspace, use: Use) -> Rows:
        (count, width), named = self.matrix.shape, {*use.named, *use.verbatim}
        is_wide = width > min(MOST_COLUMNS, work.engine.most_columns)
        is_large = is_wide or (count * width > MOST_CELLS and width >= LONG_LIST)
        if use.kinds == ("list",) or named == {"indices"}:
            return self._as_lists(work, ["indices"])
        if use.takes_vectors and ("values" in named or (is_large and not named)):
            return self._as_lists(work, ["indices", "values"])
        if named & {"indices", "values"} or (is_wide and use.kinds):
            raise InputError(
                f"{self.label.capitalize()} has {width:,} columns, which stay sparse only under "
                "euclidean, cosine or jaccard distance with no scale, and for a method that needs "
                "no column of each, such as kmeans, leiden, dbscan or hdbscan."
            )
        places = sorted(int(name[1:]) for name in named) if is_wide else range(width)
        return self._as_columns(work, list(places) or [0])

    def _as_columns(self, work: Workspace, places: list[int]) -> Rows:
        names, chosen = [f"x{i}" for i in places], self.matrix[:, places]
        schema = pa.schema(dict.fromkeys(names, pa.from_numpy_dtype(chosen.dtype)))
        size = VALUES_IN_A_BATCH // len(names) + 1
        batches = (
            pa.record_batch(list(chosen[first : first + size].toarray(order="F").T), schema=schema)
            for first in range(0, chosen.shape[0], size)
        )
        return opened_batches(work, schema, batches)

    def _as_lists(self, work: Workspace, names: list[str]) -> Rows:
        matrix, values = self.matrix, self.matrix.data.astype(float)
        sizes, ends = np.abs(values[np.isfinite(values)]), matrix.indptr.astype(np.int32)
        if "values" in names and len(sizes) and not LEAST <= sizes.min() <= sizes.max() <= MOST:
            raise InputError(
                f"The values of {self.label} reach from {sizes.min():.3g} to {sizes.max():.3g} in "
                f"size, and must lie between {LEAST:g} and {MOST:g}. Scale them."
            )
        gaps = np.append(0, np.cumsum(~np.isfinite(values)))[ends]
        lists = {"indices": matrix.indices.astype(np.int32), "given": values}
        columns = {name: pa.ListArray.from_arrays(ends, flat) for name, flat in lists.items()}
        table = work.upload("source", pa.table({**columns, "is_finite": np.diff(gaps) == 0}))
        select = work.render("inputs/sparse_rows", rows=table.select)
        return Rows(
            select,
            [column for column in work.engine.describe(select) if column.name in names],
            unnamed=frozenset(names[:-1]),
            originals={"values": "given"},
            sparse={"values": matrix.shape[1]},
        )
