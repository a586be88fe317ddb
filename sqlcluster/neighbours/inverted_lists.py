"""Approximate neighbours by inverted lists (Sivic and Zisserman 2003; Jégou and others 2011).

k-means divides the rows into cells. Each row probes the cells with the nearest centres, and each
cell is one matrix product with all the rows that probe it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_matrix

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import CORES, borrowing
from sqlcluster.compute.halting import stop_if_halted
from sqlcluster.compute.placement import fits
from sqlcluster.compute.tiling import Store, each_with_blas, tiles_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.quantised import Quantised, quantised, rounded_rows
from sqlcluster.neighbours.shortlists import NOBODY, Shortlists, empty_shortlists, merge_into, offer
from sqlcluster.neighbours.vectors import Vectors

# A group with fewer rows is one cell. A larger one has so many cells for the root of its rows.
FEWEST_FOR_CELLS, CELLS = 2000, 2
ROWS_FOR_A_CENTRE, ITERATIONS = 40, 5
# Rows probe as many cells as find this share of a sample's neighbours, up to a limit.
WANTED_RECALL, MOST_PROBES, SAMPLE_ROWS = 0.96, 24, 300
# The most rows on either side of a product.
BLOCK = 768
# The sides are different things; are rows of one table; or are that, and each lists the other.
APART, ALIKE, MUTUAL = range(3)


class _Ends(NamedTuple):
    """One side of a product."""

    # Where each row's list is, and what the other side's lists call it.
    place: Array
    scale: Array
    square: Array


@borrowing
def _scan(
    dots: Array, left: _Ends, right: _Ends, lists: Shortlists, limits: Array, how: int
) -> None:
    """For `MUTUAL`, `limits` has the last distances on the right side's lists."""
    last = lists.other.shape[1] - 1
    for i in range(len(left.place)):
        one, row, scale, square = left.place[i], dots[i], left.scale[i], left.square[i]
        limit, hits = lists.distance[one, last], 0
        # This loop has no branch, so it takes many at a time. Most rows end with it.
        for j in range(len(row)):
            product = scale * right.scale[j] * row[j]
            row[j] = (square + right.square[j]) - (product + product)
            hits += (row[j] <= limit) | (row[j] <= limits[j])
        for j in range(len(row) if hits else 0):
            if (row[j] <= limit or row[j] <= limits[j]) and (how == APART or right.place[j] != one):
                if row[j] <= limit:
                    offer(lists, one, row[j], right.place[j])
                    limit = lists.distance[one, last]
                if row[j] <= limits[j]:
                    offer(lists, right.place[j], row[j], one)
                    limits[j] = lists.distance[right.place[j], last]


@dataclass(frozen=True)
class _Join:
    vectors: Vectors
    rows: Quantised

    def multiply(
        self,
        left: Array,
        right: Array,
        lists: Shortlists,
        how: int,
        others: Quantised | None = None,
    ) -> None:
        for first in range(0, len(right), BLOCK):
            columns = right[first : first + BLOCK]
            b = (others or self.rows).take(columns)
            limits = (
                lists.distance[columns, -1] if how == MUTUAL else np.full_like(b.scale, -np.inf)
            )
            for top in range(0, len(left), BLOCK):
                stop_if_halted()
                a = self.rows.take(own := left[top : top + BLOCK])
                ends = _Ends(own, a.scale, a.square), _Ends(columns, b.scale, b.square)
                _scan(a.digits @ b.digits.T, *ends, lists, limits, how)

    def nearest(
        self, left: Array, count: int, among: Quantised, right: Array | None = None
    ) -> Array:
        """The numbers of each one's nearest: among all those, or only the `right` ones."""
        found = np.empty((len(left), count), np.int32)
        every = np.arange(len(among)) if right is None else right

        def task(own: slice) -> None:
            some = self.rows.take(left[own])
            lists = empty_shortlists(len(some), count, np.float32)
            _Join(self.vectors, some).multiply(np.arange(len(some)), every, lists, APART, among)
            found[own] = lists.other

        size = min(BLOCK, len(left) // 4 + 1)
        self.vectors.each(task, [slice(i, i + size) for i in range(0, len(left), size)])
        return found

    def centres(self, right: Array, count: int, random: Generator) -> Quantised:
        sample = np.sort(random.permutation(right)[: ROWS_FOR_A_CENTRE * count])
        centres = self.rows.take(np.sort(random.permutation(sample)[:count]))
        for _ in range(ITERATIONS):
            cell, sums = self.nearest(sample, 1, centres)[:, 0], np.zeros(centres.digits.shape)
            for own in tiles_of(len(sample), self.vectors.width // 8):
                some = self.rows.take(sample[own])
                members = cell[own], np.arange(len(some))
                sums += csr_matrix((some.scale, members), (len(sums), len(some))) @ some.digits
            sizes = np.bincount(cell, minlength=len(sums))
            centres = rounded_rows(sums[sizes > 0] / sizes[sizes > 0, None])
        return centres

    def probes_needed(
        self, sample: Array, right: Array, centres: Quantised, k: int, is_self: bool
    ) -> int:
        def ranks(rows: Array) -> Array:
            """Of each cell for each row."""
            squares = self.rows.take(rows).squares_to(centres)
            return np.argsort(np.argsort(squares, axis=1, kind="stable"), axis=1)

        found = self.nearest(sample, min(k, 15) + is_self, self.rows, right)[:, is_self:]
        own, theirs = ranks(sample).repeat(found.shape[1], axis=0), ranks(found.ravel())
        each = np.arange(found.size)
        depth = own[each, theirs.argmin(axis=1)]
        depth = np.minimum(depth, theirs[each, own.argmin(axis=1)]) if is_self else depth
        enough = math.ceil(8 * k * len(centres) / len(right))
        wanted = int(np.quantile(depth, WANTED_RECALL, method="higher")) + 1
        return min(max(min(wanted, MOST_PROBES * (2 - is_self)), enough), len(centres))


def nearest_by_lists(
    work: Workspace, vectors: Vectors, rows: Array, is_left: Array | None, k: int, seed: int
) -> Array:
    """For the left ones of these rows of a group, about their k nearest right ones, or `NOBODY`.

    Without `is_left`, each row is on both sides. Rows are known by their places in `rows`.
    """
    every, random, is_self = np.arange(len(rows)), np.random.default_rng(seed), is_left is None
    left, right = (every, every) if is_left is None else (every[is_left], every[~is_left])
    join = _Join(vectors, quantised(vectors, rows, Store(work, len(rows), vectors.width, np.int16)))
    lists = empty_shortlists(len(rows), k, np.float32)
    if len(right) >= FEWEST_FOR_CELLS and len(left):
        centres = join.centres(right, int(CELLS * math.sqrt(len(right))), random)
        sample = np.sort(random.permutation(left)[:SAMPLE_ROWS])
        probed = join.nearest(left, join.probes_needed(sample, right, centres, k, is_self), centres)
        home = probed[:, :1] if is_self else join.nearest(right, 1, centres)
        members = _by_cell(right, home, len(centres))
        _join_cells(work, join, _by_cell(left, probed[:, :1], len(centres)), members, lists, ALIKE)
        visitors = _by_cell(left, probed[:, 1:], len(centres))
        _join_cells(work, join, visitors, members, lists, MUTUAL if is_self else ALIKE, shared=True)
    # A row whose cells were too small meets every row, as do those of a small group.
    short = left[lists.other[left, -1] == NOBODY]
    parts = np.array_split(short, len(short) // BLOCK + 1)
    _join_cells(work, join, parts, [right] * len(parts), lists, ALIKE)
    found: Array = lists.other[left]
    return found


def _by_cell(rows: Array, cells: Array, count: int) -> list[Array]:
    order = aside(np.argsort, cells.astype(np.min_scalar_type(count)).ravel(), 0, "stable")
    ends = np.cumsum(np.bincount(cells.ravel(), minlength=count))
    return np.split(rows[order // max(cells.shape[1], 1)], ends[:-1])


def _join_cells(
    work: Workspace,
    join: _Join,
    visitors: list[Array],
    members: list[Array],
    lists: Shortlists,
    how: int,
    *,
    shared: bool = False,
) -> None:
    """With `shared`, a row may visit several cells, so each thread fills lists of its own."""
    threads = min(join.vectors.threads or CORES, len(members))
    while shared and threads > 1 and not fits(work, threads * 2 * lists.other.nbytes):
        threads -= 1
    copies = [Shortlists(*map(np.copy, lists)) for _ in range((threads - 1) * shared)]
    free = [lists, *copies] if shared else [lists] * threads

    def task(cell: int) -> None:
        own = free.pop()
        join.multiply(visitors[cell], members[cell], own, how)
        free.append(own)

    each_with_blas(task, len(members), threads)
    for more in copies:
        merge_into(lists, more)
