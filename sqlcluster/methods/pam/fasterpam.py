"""PAM's BUILD, and the eager SWAP of FasterPAM (Schubert and Rousseeuw 2021).

One pass over a candidate's distances prices its swap with every medoid.
"""

from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, compiled, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import in_order, weighted_sum

# A swap must gain more than this share of the cost, which rounding alone never does.
LEAST_GAIN = 1e-11


class _State(NamedTuple):
    places: Array
    distances: Array
    label: Array
    near: Array


class Medoids:
    """Places among some sites, with each one's `distances` to all of those."""

    def __init__(self, places: Array, distances: Array, w: Array) -> None:
        self.places, self._w = places.copy(), w
        label, near = np.zeros(len(w), np.int64), np.empty((2, len(w)))
        self._state = _State(self.places, distances.copy(), label, near)
        _rank(self._state.distances, label, near)

    @property
    def cost(self) -> float:
        return float(self._w @ self._state.near[0])

    def try_swaps(self, candidates: Array, distances: Array, misses: int, patience: int) -> int:
        """Swap whatever gains, until `patience` candidates on end have not. Returns `misses`."""
        return _try_swaps(candidates, distances, self._w, self._state, misses, patience)


def pam_on(matrix: Array, w: Array, k: int) -> tuple[Array, list[float]]:
    """The medoids, and the cost after BUILD and after each round of swaps."""
    places = _build(matrix, w, k)
    medoids, everyone = Medoids(places, matrix[places], w), np.arange(len(w))
    costs, misses = [medoids.cost], 0
    while misses < len(w):
        misses = medoids.try_swaps(everyone, matrix, misses, len(w))
        costs += [medoids.cost] * (medoids.cost < costs[-1])
    return medoids.places, costs


@interruptible(lambda matrix, w, k: matrix.size * k)
def _build(halt: Halt, matrix: Array, w: Array, k: int) -> Array:
    """Greedily. Each candidate's total is mended only for sites that came nearer to a medoid."""
    count = len(w)
    totals = np.array([weighted_sum(w, matrix[c], 0.0) for c in range(count)])
    places, nearest = np.empty(k, np.int64), np.full(count, np.inf)
    noise = totals.min() * LEAST_GAIN
    for j in range(k):
        if halt[0]:
            break
        places[j] = np.argmax(totals <= totals.min() + noise)
        totals[places[j]] = np.inf
        for i in range(count if j < k - 1 else 0):
            if halt[0]:
                break
            if matrix[places[j], i] < nearest[i]:
                _mend(totals, matrix[i], w[i], nearest[i], matrix[places[j], i])
                nearest[i] = matrix[places[j], i]
    return places


@borrowing
def _mend(totals: Array, row: Array, weight: float, before: float, now: float) -> None:
    for c in range(len(totals)):
        totals[c] += weight * (min(row[c], now) - min(row[c], before))


@twin_of(_mend)
def _mend_in_numpy(totals: Array, row: Array, weight: float, before: float, now: float) -> None:
    totals += weight * (np.minimum(row, now) - np.minimum(row, before))


@compiled
def _rank(distances: Array, label: Array, near: Array) -> None:
    """Each site's nearest medoid, and its distances to that and the second nearest."""
    near[:] = np.inf
    for j in range(len(distances)):
        for i in range(len(label)):
            near[1, i] = min(near[1, i], max(distances[j, i], near[0, i]))
            label[i] = j if distances[j, i] < near[0, i] else label[i]
            near[0, i] = min(near[0, i], distances[j, i])


@twin_of(_rank)
def _rank_in_numpy(distances: Array, label: Array, near: Array) -> None:
    label[:], near[:] = distances.argmin(axis=0), np.inf
    for row in distances:
        near[:] = np.minimum(near[0], row), np.minimum(near[1], np.maximum(row, near[0]))


@borrowing
def _price(row: Array, w: Array, label: Array, near: Array, change: Array) -> float:
    """What a candidate saves whichever medoid goes. `change` gains what depends on that."""
    shared, nearest, second = 0.0, near[0], near[1]
    for i in range(len(w)):
        if row[i] < second[i]:
            shared += w[i] * min(row[i] - nearest[i], 0.0)
            change[label[i]] += w[i] * (max(row[i], nearest[i]) - second[i])
    return shared


@twin_of(_price)
def _price_in_numpy(row: Array, w: Array, label: Array, near: Array, change: Array) -> float:
    own = np.flatnonzero(row < near[1])
    row, w, nearest = row[own], w[own], near[0][own]
    np.add.at(change, label[own], w * (np.maximum(row, nearest) - near[1][own]))
    return float(in_order(w * np.minimum(row - nearest, 0.0)))


@interruptible(lambda candidates, rows, w, state, *_: rows.size * len(state.places))
def _try_swaps(
    halt: Halt, candidates: Array, rows: Array, w: Array, state: _State, misses: int, patience: int
) -> int:
    places, distances, label, near = state
    k, nearest, second = len(places), near[0], near[1]
    removal: Array = np.zeros(k)
    is_stale, cost = True, 0.0
    for c in range(len(candidates)):
        if misses >= patience or halt[0]:
            break
        misses += 1
        if (places == candidates[c]).any():
            continue
        if is_stale:
            is_stale, cost = False, weighted_sum(w, nearest, 0.0)
            if k > 1:
                removal = np.bincount(label, w * (second - nearest), k)
        row, change = rows[c], removal.copy()
        shared = _price(row, w, label, near, change) if k > 1 else weighted_sum(w, row, 0.0) - cost
        j = np.argmin(change)
        # The sum rounds as its largest term does, so that two equal medoids could swap for ever.
        if shared + change[j] < -LEAST_GAIN * (cost + removal[j]):
            places[j], misses, is_stale = candidates[c], 0, True
            np.positive(row, distances[j])  # A copy, which compiles sooner than `=`.
            _rank(distances, label, near)
    return misses
