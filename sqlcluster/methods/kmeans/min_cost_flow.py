"""Constrained k-means (Bradley, Bennett and Demiriz 2000): clusters of `least` to `most` rows.

The assignment is a minimum-cost flow. Rows move along shortest paths between clusters, where the
length from one cluster to another is the least that any of its rows would lose by going there.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.methods.kmeans.lloyd import shift_of
from sqlcluster.methods.kmeans.passes import costs_to
from sqlcluster.methods.kmeans.relocation import Move
from sqlcluster.methods.kmeans.starts import Pool


@dataclass
class ConstrainedStep:
    """A step on all the rows. It keeps their latest `label` and `cost`."""

    rows: Pool
    least: int
    most: int
    # By group, what each cluster charged in the last step, which leaves few rows to move.
    _prices: dict[int, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.label = np.zeros(len(self.rows.block.w), np.int64)
        self.cost = np.zeros(len(self.rows.block.w))

    def __call__(self, centres: Array, k_of: Array) -> Move:
        rows, space = self.rows, self.rows.space
        for g in np.flatnonzero(k_of).tolist():
            first, last = rows.ends[g : g + 2]
            costs = np.empty((k_of[g], last - first))
            for centre, row in zip(centres[g], costs, strict=False):
                costs_to(rows.block.values, first, space.kinds, space.factors[g], centre, row)
            prices = self._prices.setdefault(g, np.zeros(k_of[g]))
            label = self.label[first:last] = (costs + prices[:, None]).argmin(axis=0)
            _balance(costs, label, self.least, self.most, prices)
            self.label[first:last] = label
            self.cost[first:last] = costs[label, np.arange(len(label))]
        moved = rows.centres_of(self.label, centres.shape[1])
        cost = np.bincount(rows.block.g, self.cost, len(k_of))
        return Move(cost, moved, shift_of(space, centres, moved, rows.variance), k_of < 0)


@interruptible(lambda costs, *_: costs.size * len(costs) * 1000)
def _balance(halt: Halt, costs: Array, label: Array, least: int, most: int, prices: Array) -> None:
    k, count = costs.shape
    size, largest = np.zeros(k, np.int64), costs.max() + 1e-300
    # For each two clusters, the first one's rows by their loss. Rows that left are dropped late.
    heaps = [[(0.0, 0) for _ in range(0)] for _ in range(k * k)]
    for i in range(count):
        if halt[0]:
            return
        size[label[i]] += 1
        for b in range(k):
            if b != label[i]:
                heaps[label[i] * k + b].append((costs[b, i] - costs[label[i], i], i))
    for heap in heaps:
        heapq.heapify(heap)
    # Breaking a limit costs more than any path can save.
    fine, noise = 4 * k * largest, 1e-13 * k * largest
    loss, length, before = np.empty((k, k)), np.empty(k), np.empty(k, np.int64)
    while not halt[0]:
        for a in range(k):
            for b in range(k):
                heap = heaps[a * k + b]
                while len(heap) and label[heap[0][1]] != a:
                    heapq.heappop(heap)
                loss[a, b] = heap[0][0] if len(heap) else np.inf
            length[a] = -fine if size[a] > most else fine if size[a] <= least else 0.0
        _bellman_ford(loss, length, before, noise)
        end, best = -1, -2 * noise
        for b in range(k):
            total = length[b] + (-fine if size[b] < least else fine if size[b] >= most else 0.0)
            if before[b] >= 0 and total < best:
                end, best = b, total
        if end < 0:
            length[:] = 0.0
            _bellman_ford(loss, length, before, noise)
            for b in range(k):
                prices[b] = -length[b]
            return
        size[end] += 1
        while before[end] >= 0:
            i = heaps[before[end] * k + end][0][1]
            label[i] = end
            for b in range(k):
                if b != end:
                    heapq.heappush(heaps[end * k + b], (costs[b, i] - costs[end, i], i))
            end = before[end]
        size[end] -= 1


@compiled
def _bellman_ford(loss: Array, length: Array, before: Array, noise: float) -> None:
    """Shortest paths, from all clusters at once."""
    before[:] = -1
    for _ in range(len(length)):
        changed = False
        for a in range(len(length)):
            for b in range(len(length)):
                if length[a] + loss[a, b] < length[b] - noise:
                    length[b], before[b], changed = length[a] + loss[a, b], a, True
        if not changed:
            return


@twin_of(_bellman_ford)
def _bellman_ford_in_numpy(loss: Array, length: Array, before: Array, noise: float) -> None:
    before[:] = -1
    for _ in range(len(length)):
        if not (length[:, None] + loss < length - noise).any():
            return
        for a, losses in enumerate(loss):
            shorter = (length[a] + losses < length - noise).nonzero()[0]
            length[shorter], before[shorter] = length[a] + losses[shorter], a
