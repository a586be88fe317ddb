"""Connected components of a graph whose edges come from queries."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import COMPONENTS, in_driver
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError

BYTES_FOR_A_NODE = 50
# Contraction packs a node and its priority into one BIGINT.
MOST_NODES = 2**31 - 1


class Components(ABC):
    """Numbered nodes, joined as edges arrive. A part is named by one of its nodes."""

    @abstractmethod
    def join(self, step: str, edges: str) -> None:
        """Add the edges of a query that yields two columns of nodes, `one` and `other`."""

    @property
    @abstractmethod
    def parts(self) -> Relation:
        """A table of each `node` and its `part`, as they are now."""


def components_of(work: Workspace, nodes: Relation) -> Components:
    """`nodes` has a column `node` that counts its rows from 0."""
    if nodes.rows > MOST_NODES:
        raise InputError(f"The graph has {nodes.rows:,} nodes; the limit is {MOST_NODES:,}.")
    if in_driver(work, COMPONENTS, nodes.rows, nodes.rows * BYTES_FOR_A_NODE):
        return _InDriver(work, nodes.rows)
    return _RandomisedContraction(work, nodes)


def parts_of(count: int, left: Array, right: Array) -> Array:
    """Each node's part, where the edges are arrays in the driver."""
    graph = coo_matrix((np.ones(len(left)), (left, right)), shape=(count, count))
    found, labels = connected_components(graph, directed=False)
    named_by = np.empty(found, dtype=np.int32)
    named_by[labels] = np.arange(count, dtype=np.int32)
    parts: Array = named_by[labels]
    return parts


class _InDriver(Components):
    """Edges stream through the driver in batches, so its memory follows the nodes alone."""

    def __init__(self, work: Workspace, count: int) -> None:
        self._work = work
        self._part = np.arange(count, dtype=np.int32)
        self._table: Relation | None = None

    def join(self, step: str, edges: str) -> None:
        for batch in self._work.batches(step, edges):
            if batch.num_rows:
                left, right = (self._part[column.to_numpy()] for column in batch.columns)
                self._part = parts_of(len(self._part), left, right)[self._part]
                self._table = None

    @property
    def parts(self) -> Relation:
        if self._table is None:
            nodes = np.arange(len(self._part))
            rows = pa.table({"node": nodes, "part": self._part.astype(np.int64)})
            self._table = self._work.upload("parts", rows)
        return self._table


class _RandomisedContraction(Components):
    """Randomised contraction in SQL (Bögeholz, Brand and Todor 2020). Only counts are fetched.

    In a round each node hooks onto the first, in a random order, of itself and its neighbours, and
    the hooked nodes merge. A steady share of nodes goes each time, so rounds are logarithmic.
    """

    def __init__(self, work: Workspace, nodes: Relation) -> None:
        self._work = work
        self._parts = work.view("neighbours/components/singletons", nodes=nodes)
        self._random = np.random.default_rng(0)

    def _table(self, template: str, **values: Any) -> Relation:
        return self._work.table(f"neighbours/components/{template}", **values)

    def join(self, step: str, edges: str) -> None:
        with self._work.scratch() as keep:
            renamings = [self._parts]
            remaining = self._table("contracted", edges=f"(\n{edges}\n)", renamed=self._parts)
            while remaining.rows:
                scale, shift = self._random.integers(1, MOST_NODES, 2).tolist()
                hooks = self._table("hooks", edges=remaining, scale=scale, shift=shift)
                renamings.append(self._table("merged", hooks=hooks))
                spent = remaining
                remaining = self._table("contracted", edges=remaining, renamed=renamings[-1])
                self._work.drop(spent, hooks)
            # From the last to the first, so that the large tables are rewritten only once.
            parts = renamings.pop()
            while renamings:
                parts = self._table("composed", first=renamings.pop(), then=parts)
            self._parts = keep(parts)

    @property
    def parts(self) -> Relation:
        return self._parts
