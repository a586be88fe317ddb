"""PAM's BUILD, and the eager SWAP of FasterPAM (Schubert and Rousseeuw 2021).

One pass over a candidate's distances prices its swap with every medoid.
"""

from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import Halt, compiled, interruptible, summing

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


@summing
def _weighted_sum(w: Array, distances: Array) -> float:
    total = 0.0
    for i in range(len(w)):
        total += w[i] * distances[i]
    return total


@interruptible(lambda matrix, w, k: matrix.size * k)
def _build(halt: Halt, matrix: Array, w: Array, k: int) -> Array:
    """Greedily. Each candidate's total is mended only for sites that came nearer to a medoid."""
    count = len(w)
    totals = np.array([_weighted_sum(w, matrix[c]) for c in range(count)])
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
            before, now, row, weight = nearest[i], matrix[places[j], i], matrix[i], w[i]
            if now < before:
                for c in range(count):
                    totals[c] += weight * (min(row[c], now) - min(row[c], before))
                nearest[i] = now
    return places


@compiled
def _rank(distances: Array, label: Array, near: Array) -> None:
    """Each site's nearest medoid, and its distances to that and the second nearest."""
    near[:] = np.inf
    for j in range(len(distances)):
        for i in range(len(label)):
            near[1, i] = min(near[1, i], max(distances[j, i], near[0, i]))
            label[i] = j if distances[j, i] < near[0, i] else label[i]
            near[0, i] = min(near[0, i], distances[j, i])


@interruptible(lambda candidates, rows, w, state, *_: rows.size * len(state.places))
def _try_swaps(
    halt: Halt, candidates: Array, rows: Array, w: Array, state: _State, misses: int, patience: int
) -> int:
    places, distances, label, near = state
    k, nearest, second = len(places), near[0], near[1]
    removal, is_stale, cost = np.zeros(k), True, 0.0
    for c in range(len(candidates)):
        if misses >= patience or halt[0]:
            break
        misses += 1
        if (places == candidates[c]).any():
            continue
        if is_stale:
            removal[:], is_stale, cost = 0.0, False, _weighted_sum(w, nearest)
            for i in range(len(w) if k > 1 else 0):
                removal[label[i]] += w[i] * (second[i] - nearest[i])
        row, change, shared = rows[c], removal.copy(), 0.0
        if k == 1:
            shared = _weighted_sum(w, row) - cost
        for i in range(len(w) if k > 1 else 0):
            if row[i] < second[i]:
                shared += w[i] * min(row[i] - nearest[i], 0.0)
                change[label[i]] += w[i] * (max(row[i], nearest[i]) - second[i])
        j = np.argmin(change)
        # The sum rounds as its largest term does, so that two equal medoids could swap for ever.
        if shared + change[j] < -LEAST_GAIN * (cost + removal[j]):
            places[j], misses, is_stale = candidates[c], 0, True
            for i in range(len(w)):
                distances[j, i] = row[i]
            _rank(distances, label, near)
    return misses
