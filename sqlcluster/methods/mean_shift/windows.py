"""What the rows around a position weigh, and where their mean lies: from SQL or a compiled pass."""

import math
from abc import ABC, abstractmethod
from functools import reduce

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, in_threads, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.placement import WINDOWS, in_driver
from sqlcluster.compute.sums import exp, squared
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics.geometric import largest_square
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.mean_shift.kernel import Kernel
from sqlcluster.neighbours.kdtree import DEPTH, KDTree, kdtree_of
from sqlcluster.neighbours.positions import fetch_positions

FOLDER = "methods/mean_shift/"
_VALUES_AT_A_TIME = 1 << 21


# The greatest squared distance in a window, and how fast a Gaussian falls with that, or 0.
_Window = tuple[float, float]


class Windows(ABC):
    kernel: Kernel

    @abstractmethod
    def sums(self, g: Array, positions: Array) -> Array:
        """For each position, the rows' weighted offsets from it, and last their weight."""

    def influence(self, g: Array, positions: Array) -> Array:
        return self.sums(g, positions)[:, -1]

    def shifted(self, g: Array, positions: Array) -> Array:
        sums = self.sums(g, positions)
        return self.kernel.moved(positions, sums[:, :-1] / np.maximum(sums[:, -1:], 1e-300))


def windows_of(work: Workspace, snapshot: Snapshot, kernel: Kernel) -> Windows:
    side = whole(snapshot)
    if not in_driver(work, WINDOWS, side.count, side.count * (60 + 32 * kernel.axes)):
        return _SqlWindows(work, snapshot, kernel)
    rows = fetch_positions(work, snapshot, side, [*snapshot.axes, "w"])
    return TreeWindows(kernel, rows.g, rows.coordinates, work.engine.settings.threads)


def upload_positions(
    work: Workspace, snapshot: Snapshot, g: Array, positions: Array, **more: Array
) -> Relation:
    axes = {axis: positions[:, i].copy() for i, axis in enumerate(snapshot.axes)}
    return work.upload("seeds", pa.table({"seed": np.arange(len(g)), "g": g, **axes, **more}))


class _SqlWindows(Windows):
    def __init__(self, work: Workspace, snapshot: Snapshot, kernel: Kernel) -> None:
        self.kernel, self._work, self._snapshot = kernel, work, snapshot
        self._near = kernel.window(work, snapshot)
        self._blocked = work.table(FOLDER + "blocked", snapshot=snapshot, near=self._near)

    def sums(self, g: Array, positions: Array) -> Array:
        with self._work.scratch():
            seeds = upload_positions(self._work, self._snapshot, g, positions)
            values = {"blocked": self._blocked, "near": self._near, "kernel": self.kernel}
            seed, *columns = self._work.columns(FOLDER + "sums", seeds=seeds, **values)
        sums = np.zeros((len(g), len(columns)))
        sums[seed] = np.column_stack(columns)
        return sums


class TreeWindows(Windows):
    def __init__(self, kernel: Kernel, g: Array, weighted: Array, threads: int | None) -> None:
        """`weighted` has a column for each axis, and one of weights."""
        self.kernel, self._threads = kernel, threads
        self._kdtree = kdtree_of(weighted, g, kernel.axes, int(g.max(initial=0)) + 1)
        self._totals = _totals(self._kdtree)

    def sums(self, g: Array, positions: Array) -> Array:
        kernel = self.kernel
        sums = np.zeros((len(g), kernel.axes + 1))
        window = largest_square(kernel.reach), kernel.is_gaussian / (2 * kernel.width**2)
        g, positions = np.array(g, np.int64), np.array(positions, order="C")

        def add(start: int, stop: int) -> None:
            some = slice(start, stop)
            _add_up(self._kdtree, self._totals, window, g[some], positions[some], sums[some])

        in_threads(add, len(g), self._threads, least=16 if kernel.is_gaussian else 128)
        return sums


@compiled
def _totals(kdtree: KDTree) -> Array:
    """For each node, its points' weighted offsets from its low corner, and their weight."""
    columns, _, start, stop, child, _, _, low, _ = kdtree
    points = columns.T
    axes = low.shape[1]
    totals = np.zeros((len(child), axes + 1))
    for node in range(len(child) - 1, -1, -1):
        if child[node] > 0:
            for half in (child[node], child[node] + 1):
                totals[node, axes] += totals[half, axes]
                for axis in range(axes):
                    corner = low[half, axis] - low[node, axis]
                    totals[node, axis] += totals[half, axis] + totals[half, axes] * corner
        else:
            for i in range(start[node], stop[node]):
                totals[node, axes] += points[i, axes]
                for axis in range(axes):
                    totals[node, axis] += points[i, axes] * (points[i, axis] - low[node, axis])
    return totals


@interruptible(lambda kdtree, totals, window, g, *_: kdtree.columns.size * len(g))
def _add_up(
    halt: Halt, kdtree: KDTree, totals: Array, window: _Window, g: Array, at: Array, sums: Array
) -> None:
    limit, decay = window
    columns, _, start, stop, child, _, _, low, high = kdtree
    points = columns.T
    axes, nodes = low.shape[1], np.empty(DEPTH, np.int64)
    for seed in range(len(g)):
        if halt[0]:
            break
        nodes[0], waiting = g[seed], 1
        while waiting:
            waiting -= 1
            node, nearest, farthest = nodes[waiting], 0.0, 0.0
            for axis in range(axes):
                below, above = low[node, axis] - at[seed, axis], at[seed, axis] - high[node, axis]
                nearest += squared(max(below, above, 0.0))
                farthest += squared(min(below, above))
            if nearest > limit:
                continue
            if farthest <= limit and decay == 0:
                sums[seed, axes] += totals[node, axes]
                for axis in range(axes):
                    corner = low[node, axis] - at[seed, axis]
                    sums[seed, axis] += totals[node, axis] + totals[node, axes] * corner
            elif farthest > limit and child[node] > 0:
                nodes[waiting], nodes[waiting + 1] = child[node], child[node] + 1
                waiting += 2
            else:
                for i in range(start[node], stop[node]):
                    square = 0.0
                    for axis in range(axes):
                        square += squared(points[i, axis] - at[seed, axis])
                    if square <= limit:
                        pull = points[i, axes] * (math.exp(-square * decay) if decay else 1.0)
                        sums[seed, axes] += pull
                        for axis in range(axes):
                            sums[seed, axis] += pull * (points[i, axis] - at[seed, axis])


@twin_of(_add_up)
def _add_up_in_numpy(
    halt: Halt, kdtree: KDTree, totals: Array, window: _Window, g: Array, at: Array, sums: Array
) -> None:
    (limit, decay), axes = window, kdtree.low.shape[1]
    # A node that is taken whole counts as one more point, at its low corner.
    count = len(kdtree.order)
    places = np.hstack([kdtree.columns[:axes, :count], kdtree.low.T])
    weights = np.append(kdtree.columns[axes, :count], totals[:, axes])
    length = _VALUES_AT_A_TIME // kdtree.columns.size + 1
    for first in range(0, len(g), length):
        if halt[0]:
            break
        some = slice(first, first + length)
        seed, node, is_whole = _nodes_met(kdtree, window, g[some], at[some].T)
        sizes = np.where(is_whole, 1, kdtree.stop[node] - kdtree.start[node])
        starts = np.where(is_whole, count + node, kdtree.start[node]) - (sizes.cumsum() - sizes)
        seed, i = seed.repeat(sizes), starts.repeat(sizes) + np.arange(sizes.sum())
        offsets = places.take(i, 1) - at[some].T.take(seed, 1)
        squares = reduce(np.add, offsets * offsets)
        inside = np.flatnonzero((squares <= limit) | (i >= count))
        seed, i, offsets = seed[inside], i[inside], offsets.take(inside, 1)
        pull = weights[i] * exp(-squares[inside] * decay) if decay else weights[i]
        offsets *= pull
        offsets[:, i >= count] += totals[i[i >= count] - count, :axes].T
        for place, terms in enumerate([*offsets, pull]):
            sums[some, place] += np.bincount(seed, terms, len(g[some]))


def _nodes_met(kdtree: KDTree, window: _Window, g: Array, at: Array) -> tuple[Array, Array, Array]:
    """In the order of `_add_up`: a seed, a node where its search ends, and if that counts whole."""
    (limit, decay), seed, node, met = window, np.arange(len(g)), g, []
    while len(seed):
        x = at.take(seed, 1)
        below, above = kdtree.low.T.take(node, 1) - x, x - kdtree.high.T.take(node, 1)
        is_near = reduce(np.add, np.maximum(np.maximum(below, above), 0) ** 2) <= limit
        is_inside = reduce(np.add, np.minimum(below, above) ** 2) <= limit
        opens = is_near & ~is_inside & (kdtree.child[node] > 0)
        ends = is_near & ~opens
        met.append((seed[ends], node[ends], is_inside[ends] & (decay == 0)))
        seed, node = seed[opens].repeat(2), (kdtree.child[node[opens], None] + [0, 1]).ravel()
    seed, node, is_whole = map(np.concatenate, zip(*met, strict=True))
    order = np.argsort(seed * (len(kdtree.order) + 1) - kdtree.start[node])
    return seed[order], node[order], is_whole[order]
