"""X-means (Pelleg and Moore 2000): split clusters, then drop centres, and keep the best by BIC."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.rows import Held, taken
from sqlcluster.methods.kmeans.starts import ROUGHLY, Pool, best_start, drawn

# With fewer different rows to a cluster, no variance is left to judge by.
LEAST_ROWS = 4


def bic(weights: Array, cost: Array, dimensions: int) -> Array:
    """Of round Gaussians with one variance, each row in one. `weights` is by case and cluster."""
    total, k = weights.sum(axis=1), (weights > 0).sum(axis=1)
    variance = np.maximum(cost / (dimensions * np.maximum(total - k, total / 2)), 1e-300)
    shares = np.where(weights > 0, weights / total[:, None], 1)
    fit = total * dimensions * np.log(2 * math.pi * variance) + cost / variance
    score: Array = fit - 2 * (weights * np.log(shares)).sum(axis=1)
    score += k * (dimensions + 1) * np.log(np.maximum(total, 2))
    return score


class _Solution:
    """k-means on one group, from a start."""

    def __init__(self, rows: Pool, start: Array) -> None:
        self._rows, k_of = rows, np.array([len(start)])
        self._dimensions = max(int((rows.moments[1] > 0).sum()) - bool(rows.space.sphere), 1)
        self.centres = rows.fit(start[None], k_of, ROUGHLY).params[0]
        self._label, cost = Nearest(rows.space, self.centres[None], k_of).labelled(rows.block, None)
        self._weights = np.bincount(self._label, rows.block.w, len(start))
        self._costs = np.bincount(self._label, rows.block.w * cost, len(start))
        total = self._costs.sum(keepdims=True)
        self.score = float(bic(self._weights[None], total, self._dimensions)[0])

    def split(self, room: int, random: np.random.Generator) -> _Solution | None:
        """Those that BIC would split, or else the costliest: a gain may lie a level deeper."""
        k, order = len(self.centres), np.argsort(self._label, kind="stable")
        block = taken(self._rows.block, order)._replace(g=self._label[order])
        space = replace(self._rows.space, factors=self._rows.space.factors.repeat(k, axis=0))
        each = Pool(Held(block, self._rows.rows.threads), space)
        two = np.where(np.diff(each.ends) > 1, 2, 0)
        halves = each.fit(drawn(each, two, 2, "kmeans++", random), two, ROUGHLY).params
        sums, able = each.rows.sums(Nearest(space, halves, two)), np.flatnonzero(two)
        before = bic(self._weights[able, None], self._costs[able], self._dimensions)
        gain = before - bic(sums[able, :, 0], sums[able, :, 1].sum(axis=1), self._dimensions)
        chosen = able[np.argsort(-gain, kind="stable")[: (gain > 0).sum()]]
        if not len(chosen):
            chosen = able[np.argsort(-self._costs[able], kind="stable")[: math.ceil(k / 4)]]
        if not len(chosen := chosen[:room]):
            return None
        kept = np.delete(self.centres, chosen, axis=0)
        return _Solution(self._rows, np.vstack([kept, *halves[chosen]]))

    def merged(self) -> _Solution:
        """With the two clusters as one that cost least to join."""
        w, centres = self._weights, self.centres
        squares = ((centres[:, None] - centres) ** 2).sum(axis=2)
        loss = squares * np.outer(w, w) / np.maximum(np.add.outer(w, w), 1e-300)
        np.fill_diagonal(loss, np.inf)
        pair = list(np.unravel_index(loss.argmin(), loss.shape))
        middle = np.average(centres[pair], axis=0, weights=w[pair] + 1e-300)
        return _Solution(self._rows, np.vstack([np.delete(centres, pair, axis=0), middle]))


def centres_by_bic(rows: Pool, least: int, most: int, seed: int) -> Array:
    random, most = np.random.default_rng(seed), min(most, len(rows.block.w) // LEAST_ROWS)
    start = best_start(rows, np.array([least]), "kmeans++", 3, ROUGHLY, random)[1][0]
    tried = [_Solution(rows, start)]
    while (room := most - len(tried[-1].centres)) > 0 and (more := tried[-1].split(room, random)):
        tried.append(more)
    # Splitting many at once overshoots, so come back down one at a time from beyond the best.
    best = min(tried, key=lambda solution: solution.score)
    current, misses = tried[min(tried.index(best) + 1, len(tried) - 1)], 0
    while len(current.centres) > least and misses < 3:
        current = current.merged()
        misses += len(current.centres) < len(best.centres)
        if current.score < best.score:
            best, misses = current, 0
    centres: Array = best.centres
    return centres
