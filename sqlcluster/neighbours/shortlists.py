"""Each row's nearest others so far. Ties go to the smaller number, so order leaves no trace."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, compiled
from sqlcluster.compute.tiling import tiles_of
from sqlcluster.engines.workspace import Workspace

NOBODY = np.iinfo(np.int32).max


class Shortlists(NamedTuple):
    """Each row of both is in order."""

    distance: Array
    other: Array


def empty_shortlists(rows: int, length: int, kind: Any = float) -> Shortlists:
    return Shortlists(
        np.full((rows, length), np.inf, kind), np.full((rows, length), NOBODY, np.int32)
    )


@borrowing
def offer(lists: Shortlists, row: int, distance: float, other: int) -> None:
    """One that is listed already must come with the same distance."""
    distances, others = lists.distance[row], lists.other[row]
    place = len(others)
    while place and (
        distance < distances[place - 1]
        or (distance == distances[place - 1] and other < others[place - 1])
    ):
        place -= 1
    if place < len(others) and not (place and others[place - 1] == other):
        for later in range(len(others) - 1, place, -1):
            distances[later], others[later] = distances[later - 1], others[later - 1]
        distances[place], others[place] = distance, other


@compiled
def merge_into(lists: Shortlists, more: Shortlists) -> None:
    for row in range(len(lists.other)):
        for place in range(more.other.shape[1]):
            offer(lists, row, more.distance[row, place], more.other[row, place])


def uploaded_lists(work: Workspace, ones: Array, rid: Array, other: Array, distance: Array) -> str:
    """A query of `one`, `other`, `distance` and `place`. `rid` has the others' by their numbers."""
    kinds = {"one": pa.int64(), "other": pa.int64(), "distance": pa.float64(), "place": pa.int32()}
    schema = pa.schema(kinds)

    def batch(own: slice) -> pa.RecordBatch:
        i, place = np.nonzero(other[own] != NOBODY)
        ends = ones[own][i], rid[other[own][i, place]]
        return pa.record_batch(
            [*ends, distance[own][i, place], place.astype("i4") + 1], schema=schema
        )

    batches = map(batch, tiles_of(len(ones), other.shape[1]))
    return work.upload("nearest", pa.RecordBatchReader.from_batches(schema, batches)).select
