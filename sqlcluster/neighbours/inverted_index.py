"""Exact neighbours of sets and sparse rows, through the rows that hold each token.

A row visits its tokens from the rarest. A pair that first meets at some token shares at most what
both have left from there on, which soon rules out the long lists of common tokens.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, each_in_threads, inlined, interruptible
from sqlcluster.compute.halting import Halt
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.general import Jaccard
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.shortlists import (
    NOBODY,
    Shortlists,
    empty_shortlists,
    offer,
    uploaded_lists,
)
from sqlcluster.neighbours.sparse_vectors import SparseVectors, fetch_sparse
from sqlcluster.neighbours.vectors import keys_of

JACCARD, COSINE, EUCLIDEAN = range(3)
# Far more than the rounding of a bound.
_MARGIN = 1e-9
PAIRS_AT_A_TIME = 20_000_000


class _Rows(NamedTuple):
    kind: int
    # Each row's entries, in the order that SQL adds them in.
    starts: Array
    tokens: Array
    values: Array
    square: Array
    # Its tokens again from the rarest, each with the share of its square that is left there.
    rarest: Array
    share: Array
    g: Array


class _Index(NamedTuple):
    # Each token's holders, by falling share.
    starts: Array
    holders: Array
    share: Array
    # Each group's rows, from the one that is nearest to a row that shares nothing with it.
    group_starts: Array
    strangers: Array


class InvertedIndex:
    def __init__(self, snapshot: Snapshot, vectors: SparseVectors, right: Array) -> None:
        metric, matrix, owner = snapshot.metric, vectors.values, vectors.owner
        kind = (
            JACCARD if isinstance(metric, Jaccard) else COSINE if metric.is_angular else EUCLIDEAN
        )
        _, tokens, counts = np.unique(
            vectors.g[owner] * vectors.width + matrix.indices,
            return_inverse=True,
            return_counts=True,
        )
        order, starts = (
            aside(np.lexsort, (tokens, counts[tokens], owner)),
            matrix.indptr.astype(np.int64),
        )
        square, share = vectors.squared_lengths, matrix.data[order] ** 2
        _to_shares(starts, share, square)
        self._rows = _Rows(
            kind, starts, tokens, matrix.data, square, tokens[order], share, vectors.g
        )
        held = np.flatnonzero(np.isin(owner, right))
        held = held[aside(np.lexsort, (-share[held], self._rows.rarest[held]))]
        strangers = right[np.lexsort((square[right] * (kind == EUCLIDEAN), vectors.g[right]))]
        self._index = _Index(
            self._rows.rarest[held].searchsorted(np.arange(len(counts) + 1)),
            owner[held],
            share[held],
            vectors.g[right].searchsorted(np.arange(vectors.g.max(initial=0) + 2)),
            strangers,
        )
        self._threads = vectors.threads

    def nearest(
        self, left: Array, k: int, part: Array | None = None, core: Array | None = None
    ) -> Shortlists:
        """Outside each one's `part`, by default itself. None is nearer than either's `core`."""
        count = len(self._rows.g)
        own = np.arange(count) if part is None else part, np.zeros(count) if core is None else core
        lists, size = empty_shortlists(len(left), k), max(len(left) // 64, 256)

        def task(place: int) -> None:
            some = slice(place * size, (place + 1) * size)
            found = Shortlists(lists.distance[some], lists.other[some])
            _search(self._rows, self._index, left[some], *own, found)

        each_in_threads(task, math.ceil(len(left) / size), self._threads)
        return lists


@compiled
def _to_shares(starts: Array, squares: Array, totals: Array) -> None:
    for row in range(len(totals)):
        rest = 0.0
        for entry in range(starts[row + 1] - 1, starts[row] - 1, -1):
            rest += squares[entry]
            squares[entry] = rest / totals[row]


@inlined
def _distance(kind: int, dot: float, a: float, b: float) -> float:
    """With the very operations of the SQL."""
    if kind == JACCARD:
        return (a + b - dot - dot) / max(a + b - dot, 1.0)
    if kind == COSINE:
        return max(1 - dot / math.sqrt(a * b), 0.0)
    return math.sqrt(max(a + b - 2 * dot, 0.0))


@inlined
def _least_distance(kind: int, ours: float, theirs: float, square: float, shortest: float) -> float:
    """From the shares that are left of two rows. The other's square is at least `shortest`."""
    if kind == JACCARD:
        return 1 - 1 / (1 / ours + 1 / theirs - 1) - _MARGIN
    if kind == COSINE:
        return 1 - math.sqrt(ours * theirs) - _MARGIN
    along = math.sqrt(square * ours * theirs)
    other = max(math.sqrt(shortest), along)
    return math.sqrt(max((square + other * other) * (1 - _MARGIN) - 2 * along * other, 0.0))


@inlined
def _measure(rows: _Rows, spread: Array, i: int, j: int) -> float:
    dot = 0.0
    for entry in range(rows.starts[j], rows.starts[j + 1]):
        dot += spread[rows.tokens[entry]] * rows.values[entry]
    return _distance(rows.kind, dot, rows.square[i], rows.square[j])


@interruptible(lambda rows, index, left, *_: len(left) * len(index.holders) + len(left))
def _search(
    halt: Halt, rows: _Rows, index: _Index, left: Array, part: Array, core: Array, lists: Shortlists
) -> None:
    spread, seen = np.zeros(len(index.starts)), np.full(len(part), -1, np.int32)
    kind, last = rows.kind, lists.other.shape[1] - 1
    for place in range(len(left)):
        if halt[0]:
            return
        i = left[place]
        first, end = index.group_starts[rows.g[i]], index.group_starts[rows.g[i] + 1]
        for entry in range(rows.starts[i], rows.starts[i + 1]):
            spread[rows.tokens[entry]] = rows.values[entry]
        # The shortest rows come first, so that the bound can take all others to be longer.
        while kind == EUCLIDEAN and first < end and lists.other[place, last] == NOBODY:
            j, first = index.strangers[first], first + 1
            if part[j] != part[i]:
                seen[j] = i
                offer(lists, place, max(_measure(rows, spread, i, j), core[i], core[j]), j)
        shortest = rows.square[index.strangers[first]] if first < end else 0.0

        for entry in range(rows.starts[i], rows.starts[i + 1]):
            token, ours = rows.rarest[entry], rows.share[entry]
            for held in range(index.starts[token], index.starts[token + 1]):
                worst, j = lists.distance[place, last], index.holders[held]
                if _least_distance(kind, ours, index.share[held], rows.square[i], shortest) > worst:
                    break
                if seen[j] != i and part[j] != part[i] and core[j] <= worst:
                    seen[j] = i
                    offer(lists, place, max(_measure(rows, spread, i, j), core[i], core[j]), j)

        # What is left shares no token with it, or is too far in any case.
        for stranger in range(first, end):
            worst, j = lists.distance[place, last], index.strangers[stranger]
            apart = _distance(kind, 0.0, rows.square[i], rows.square[j])
            is_later = apart == worst and j > lists.other[place, last] and kind != EUCLIDEAN
            if (apart > worst or is_later) and (kind != JACCARD or rows.square[i] > 0):
                break
            if seen[j] != i and part[j] != part[i]:
                offer(lists, place, max(_measure(rows, spread, i, j), core[i], core[j]), j)
        for entry in range(rows.starts[i], rows.starts[i + 1]):
            spread[rows.tokens[entry]] = 0.0


def nearest_by_index(work: Workspace, snapshot: Snapshot, left: Side, right: Side, k: int) -> str:
    """As `nearest_neighbours`."""
    vectors = fetch_sparse(work, snapshot)
    ones, others = (
        np.flatnonzero(np.isin(vectors.rid, keys_of(work, snapshot, side.rows)[0]))
        for side in (left, right)
    )
    index, queries = InvertedIndex(snapshot, vectors, others), []
    for own in np.array_split(ones, len(ones) * k // PAIRS_AT_A_TIME + 1):
        distance, other = index.nearest(own, k)
        queries.append(uploaded_lists(work, vectors.rid[own], vectors.rid, other, distance))
    return "\nUNION ALL\n".join(queries)
