"""Connected components of a graph whose edges come from queries."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from sqlcluster.engines.workspace import Relation, Workspace


class Components:
    """Nodes 0 to `count` - 1, joined as edges arrive. A part is named by one of its nodes.

    Edges are folded in a batch at a time, so memory follows the nodes and not the edges.
    """

    def __init__(self, work: Workspace, count: int) -> None:
        self._work = work
        self._part = np.arange(count, dtype=np.int32)
        self._table: Relation | None = None

    def join(self, step: str, edges: str) -> None:
        """Add the edges of a query that yields two columns of nodes."""
        for batch in self._work.batches(step, edges):
            if batch.num_rows:
                self._fold(*(self._part[column.to_numpy()] for column in batch.columns))
                self._table = None

    def _fold(self, left: np.ndarray[Any, Any], right: np.ndarray[Any, Any]) -> None:
        count = len(self._part)
        graph = coo_matrix((np.ones(len(left)), (left, right)), shape=(count, count))
        found, labels = connected_components(graph, directed=False)
        named_by = np.empty(found, dtype=np.int32)
        named_by[labels] = np.arange(count, dtype=np.int32)
        self._part = named_by[labels[self._part]]

    @property
    def parts(self) -> Relation:
        """A table of each `node` and its `part`, as they are now."""
        if self._table is None:
            nodes = np.arange(len(self._part))
            rows = pa.table({"node": nodes, "part": self._part.astype(np.int64)})
            self._table = self._work.upload("parts", rows)
        return self._table
