"""Hamerly's bounds (Hamerly 2010): most rows are too near their centre to have a nearer one.

Only rows in doubt are measured, and only those that change their cluster change the sums.
"""

import math
from abc import ABC, abstractmethod
from functools import reduce
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import brief, in_threads, inlined, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import in_order
from sqlcluster.methods.kmeans.passes import (
    RUN,
    Centres,
    add_by_centre,
    end_of_run,
    find_two_nearest,
    steps_of_pass,
    two_nearest_of,
)
from sqlcluster.methods.kmeans.rows import WORK_FOR_A_THREAD, Block, Held
from sqlcluster.methods.kmeans.space import Space

# Far more than the rounding of a bound, so that no tie is decided by one.
_MARGIN = 1e-9
# A cost that has shrunk by more than this has lost digits, and is summed anew.
_MOST_SHRINKAGE = 64


class _Bounds(NamedTuple):
    drift: Array
    label: Array
    slack: Array


class RunningSums(ABC):
    """The sums of `Nearest` from one pass to the next, where centres are plain means."""

    def __init__(self, count: int) -> None:
        # Each row's centre, and how much farther the next one lies at least.
        self._label, self._slack = np.empty(count, np.int32), np.empty(count)
        self._centres = self._sums = self._peak = np.empty(0)

    def sums(self, centres: Array, k_of: Array) -> Array:
        if self._centres.size:
            self._update(centres, k_of, _follow(centres - self._centres, self._sums, self._peak))
        if not self._centres.size or (self._peak > _MOST_SHRINKAGE * self._sums[..., 1]).any():
            self._label[:], self._slack[:] = -1, 0
            self._sums = np.zeros((*centres.shape[:2], 2 + centres.shape[2]))
            self._peak = np.zeros(centres.shape[:2])
            self._update(centres, k_of, np.zeros(centres.shape[:2]))
        self._centres = centres.copy()
        return self._sums * (k_of > 0)[:, None, None]

    @abstractmethod
    def _update(self, centres: Array, k_of: Array, drift: Array) -> None:
        """Gives rows their nearest centres, and changes the sums and their peaks to match."""


class HamerlyBounds(RunningSums):
    def __init__(self, rows: Held, space: Space) -> None:
        super().__init__(len(rows.block.w))
        self._rows, self._space = rows, space

    def _update(self, centres: Array, k_of: Array, drift: Array) -> None:
        block, space = self._rows.block, self._space
        model = Centres(space.kinds, space.factors, centres, k_of)
        bounds = _Bounds(drift, self._label, self._slack)

        def changes(start: int, stop: int) -> Array:
            sums = np.zeros(self._sums.shape)
            _reassign(block, start, stop, model, bounds, sums)
            return sums

        least = WORK_FOR_A_THREAD // self._sums[0].size + 1
        self._sums += sum(in_threads(changes, len(block.w), self._rows.threads, least))
        np.maximum(self._peak, self._sums[..., 1], out=self._peak)


@brief
def _follow(moves: Array, sums: Array, peak: Array) -> Array:
    """Makes the sums those about the moved centres.

    Returns each centre's drift: its own move and the farthest of any other in its group.
    """
    drift = np.empty(peak.shape)
    for g in range(len(moves)):
        farthest = second = 0.0
        for j in range(moves.shape[1]):
            square = change = 0.0
            for axis in range(moves.shape[2]):
                move = moves[g, j, axis]
                square += move * move
                change += (sums[g, j, 0] * move - 2 * sums[g, j, 2 + axis]) * move
                sums[g, j, 2 + axis] -= sums[g, j, 0] * move
            sums[g, j, 1] += change
            peak[g, j], drift[g, j] = max(peak[g, j], sums[g, j, 1]), math.sqrt(square)
            farthest, second = max(farthest, drift[g, j]), max(second, min(farthest, drift[g, j]))
        for j in range(moves.shape[1]):
            other = second if drift[g, j] == farthest else farthest
            drift[g, j] = (drift[g, j] + other) * (1 + _MARGIN)
    return drift


@twin_of(_follow)
def _follow_in_numpy(moves: Array, sums: Array, peak: Array) -> Array:
    weight, cost, offsets = sums[..., :1], sums[..., 1], sums[..., 2:]
    cost += in_order((weight * moves - 2 * offsets) * moves)
    offsets -= weight * moves
    np.maximum(peak, cost, out=peak)
    lengths = np.sqrt(in_order(moves * moves))
    ordered = np.sort(np.hstack([np.zeros((len(moves), 1)), lengths]))
    others = np.where(lengths == ordered[:, -1:], ordered[:, -2:-1], ordered[:, -1:])
    drift: Array = (lengths + others) * (1 + _MARGIN)
    return drift


@inlined
def _count(values: Array, place: int, weight: float, j: int, centres: Array, sums: Array) -> None:
    square = 0.0
    for axis in range(len(values)):
        offset = values[axis, place] - centres[j, axis]
        sums[j, 2 + axis] += weight * offset
        square += offset * offset
    sums[j, 0] += weight
    sums[j, 1] += weight * square


@interruptible(steps_of_pass)
def _reassign(
    halt: Halt, block: Block, start: int, stop: int, model: Centres, bounds: _Bounds, sums: Array
) -> None:
    kinds, _, centres, k_of = model
    drift, label, slack = bounds
    values, w, length = block.values, block.w, 8 * RUN
    doubted, found = np.empty(length + 1, np.uintp), np.empty(RUN, np.int32)
    gathered = np.empty((len(kinds), RUN))
    cost, second, spare = np.empty(RUN), np.empty(RUN), np.empty(RUN)
    while start < stop and not halt[0]:
        g, first = block.g[start], start
        start = end_of_run(block.g, start, stop, length)
        own, total, doubts = centres[g, : k_of[g]], sums[g], 0
        # Unsigned indices need no check for a negative one.
        for row in range(np.uintp(first), np.uintp(start if len(own) else first)):
            slack[row] -= drift[g, np.uintp(max(label[row], 0))]
            doubted[doubts] = row
            doubts += slack[row] <= 0
        for done in range(0, doubts, RUN):
            if halt[0]:
                break
            rows = doubted[done : min(done + RUN, doubts)]
            for axis in range(len(kinds)):
                for place in range(len(rows)):
                    gathered[axis, place] = values[axis, rows[place]]
            find_two_nearest(gathered, 0, model, g, found, cost, second, spare[: len(rows)])
            for place in range(len(rows)):
                row = rows[place]
                slack[row] = math.sqrt(second[place]) * (1 - _MARGIN) - math.sqrt(cost[place])
                if found[place] != label[row]:
                    if label[row] >= 0:
                        _count(gathered, place, -w[row], label[row], own, total)
                    _count(gathered, place, w[row], found[place], own, total)
                    label[row] = found[place]


@twin_of(_reassign)
def _reassign_in_numpy(
    halt: Halt, block: Block, start: int, stop: int, model: Centres, bounds: _Bounds, sums: Array
) -> None:
    drift, label, slack = bounds
    rows = start + np.flatnonzero(model.k_of[block.g[start:stop]])
    slack[rows] -= drift[block.g[rows], np.maximum(label[rows], 0)]
    rows = rows[slack[rows] <= 0]
    found, cost, second = two_nearest_of(halt, block.values.take(rows, 1), block.g[rows], model)
    slack[rows] = np.sqrt(second) * (1 - _MARGIN) - np.sqrt(cost)
    rows, found = rows[found != label[rows]], found[found != label[rows]]
    # Each row leaves one cluster, if it had one, and then joins another.
    j, label[rows] = np.column_stack([label[rows], found]).ravel(), found
    steps = np.flatnonzero(j >= 0)
    j, rows = j[steps], rows[steps // 2]
    g, weight = block.g[rows], block.w[rows] * (steps % 2 * 2 - 1)
    offsets = block.values.take(rows, 1) - model.places[g, j].T
    square = reduce(np.add, offsets * offsets)
    add_by_centre(sums, g, j, [weight, weight * square, *(weight * offsets)])
