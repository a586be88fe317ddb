"""X-means (Pelleg and Moore 2000): split clusters, then drop centres, and keep the best by BIC.

All groups of a pool take each step together, and each stops alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.kmeans.batches import batches
from sqlcluster.methods.kmeans.lloyd import Nearest, alive
from sqlcluster.methods.kmeans.relocation import Fit, Limits
from sqlcluster.methods.kmeans.rows import Held, taken
from sqlcluster.methods.kmeans.starts import ROUGHLY, Pool, best_start, drawn

# With fewer different rows to a cluster, no variance is left to judge by.
LEAST_ROWS = 4


def bic(weights: Array, cost: Array, dimensions: Array | int) -> Array:
    """Of round Gaussians with one variance, each row in one. `weights` is by case and cluster."""
    total, k = weights.sum(axis=1), (weights > 0).sum(axis=1)
    variance = np.maximum(cost / (dimensions * np.maximum(total - k, total / 2)), 1e-300)
    shares = np.where(weights > 0, weights / total[:, None], 1)
    fit = total * dimensions * np.log(2 * math.pi * variance) + cost / variance
    score: Array = fit - 2 * (weights * np.log(shares)).sum(axis=1)
    score += k * (dimensions + 1) * np.log(np.maximum(total, 2))
    return score


def _of_groups(pool: Pool, groups: Array) -> Pool:
    """These groups, which are in order, numbered from 0."""
    if len(groups) == len(pool.weight):
        return pool
    sizes = np.diff(pool.ends)[groups]
    rows = np.repeat(pool.ends[groups] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    block = taken(pool.block, rows)._replace(g=np.repeat(np.arange(len(groups)), sizes))
    space = replace(pool.space, factors=pool.space.factors[groups])
    return Pool(Held(block, pool.rows.threads), space)


class _Solutions(NamedTuple):
    """By group. `centres` has room for the most clusters, of which a group has the first `k_of`."""

    centres: Array
    k_of: Array
    score: Array
    # By cluster.
    weights: Array
    costs: Array

    def take(self, groups: Array) -> _Solutions:
        return _Solutions(*(figures[groups] for figures in self))

    def put(self, groups: Array, others: _Solutions) -> None:
        for figures, theirs in zip(self, others, strict=True):
            figures[groups] = theirs


def _dimensions(pool: Pool) -> Array:
    varying: Array = (pool.moments[1] > 0).sum(axis=1) - bool(pool.space.sphere)
    return varying.clip(1)


def _solved(pool: Pool, start: Array, k_of: Array) -> _Solutions:
    """k-means from these starts."""
    block, (groups, room, _), k = pool.block, start.shape, k_of.max()
    centres = np.zeros_like(start)
    centres[:, :k] = found = pool.fit(start[:, :k].copy(), k_of, ROUGHLY).params
    label, cost = pool.labelled(found, k_of)
    weights, costs = (
        np.bincount(block.g * room + label, terms, groups * room).reshape(groups, room)
        for terms in (block.w, block.w * cost)
    )
    score = bic(weights[:, :k], costs[:, :k].sum(axis=1), _dimensions(pool))
    return _Solutions(centres, k_of, score, weights, costs)


def _split(pool: Pool, now: _Solutions, most: Array, random: Generator) -> tuple[Array, Array]:
    """Starts with more centres, and how many.

    Those clusters are split that BIC would split, or else the costliest: a gain may lie a level
    deeper.
    """
    exists, k_of = alive(now.centres, now.k_of), now.k_of
    cluster = (np.cumsum(k_of) - k_of)[pool.block.g] + pool.labels(now.centres, k_of)
    order = np.argsort(cluster, kind="stable")
    block = taken(pool.block, order)._replace(g=cluster[order])
    space = replace(pool.space, factors=pool.space.factors.repeat(k_of, axis=0))
    each = Pool(Held(block, pool.rows.threads), space)
    two = np.where(np.diff(each.ends) > 1, 2, 0)
    halves = each.fit(drawn(each, two, 2, "kmeans++", random), two, ROUGHLY).params
    sums = each.held.sums(Nearest(space, halves, two))[two > 0]

    able, gain = exists.copy(), np.full(exists.shape, -np.inf)
    able[exists] = two > 0
    dimensions = _dimensions(pool)[np.nonzero(able)[0]]
    before = bic(now.weights[able][:, None], now.costs[able], dimensions)
    gain[able] = before - bic(sums[..., 0], sums[..., 1].sum(axis=1), dimensions)
    gaining = (gain > 0).sum(axis=1)
    count = np.where(gaining, gaining, np.minimum(able.sum(axis=1), (k_of + 3) // 4))
    count = np.minimum(count, most - k_of)
    merit = np.where(gaining[:, None], gain, np.where(able, now.costs, -np.inf))
    rank = np.argsort(np.argsort(-merit, axis=1, kind="stable"), axis=1)
    chosen = rank < count[:, None]

    start = _closed_up(now.centres, exists & ~chosen)
    g = np.nonzero(chosen)[0]
    for half in (0, 1):
        start[g, (k_of - count)[g] + 2 * rank[chosen] + half] = halves[chosen[exists], half]
    return start, k_of + count


def _merged(now: _Solutions) -> Array:
    """Starts with the two clusters as one that cost least to join."""
    k, groups = now.k_of.max(), np.arange(len(now.k_of))
    w, centres, kept = now.weights[:, :k], now.centres[:, :k], alive(now.centres, now.k_of)
    squares = ((centres[:, :, None] - centres[:, None]) ** 2).sum(axis=3)
    loss = squares * (w[:, :, None] * w[:, None]) / np.maximum(w[:, :, None] + w[:, None], 1e-300)
    loss[~(kept[:, :k, None] & kept[:, None, :k]) | np.eye(k, dtype=bool)] = np.inf
    pair = groups[:, None], np.column_stack(np.divmod(loss.reshape(-1, k * k).argmin(axis=1), k))
    shares = w[pair][..., None] + 1e-300
    kept[pair] = False
    start = _closed_up(now.centres, kept)
    start[groups, now.k_of - 2] = (centres[pair] * shares).sum(axis=1) / shares.sum(axis=1)
    return start


def _closed_up(centres: Array, kept: Array) -> Array:
    moved = np.zeros_like(centres)
    moved[alive(centres, kept.sum(axis=1))] = centres[kept]
    return moved


def _searched(pool: Pool, first: Array, max_k: int, random: Generator) -> _Solutions:
    """From the centres `first`, which are as few as a group may have."""
    groups, least = np.arange(len(first)), first.shape[1]
    most = np.minimum(max_k, np.diff(pool.ends) // LEAST_ROWS)
    start = np.pad(first, ((0, 0), (0, max(most.max() - least, 0)), (0, 0)))
    now = _solved(pool, start, np.full(len(groups), least))
    best, beyond = now.take(groups), now.take(groups)
    going = groups
    while len(going := going[now.k_of[going] < most[going]]):
        start, k_of = _split(_of_groups(pool, going), now.take(going), most[going], random)
        grows = k_of > now.k_of[going]
        if not len(going := going[grows]):
            break
        found = _solved(_of_groups(pool, going), start[grows], k_of[grows])
        wins = found.score < best.score[going]
        follows = wins | (best.k_of == now.k_of)[going]
        now.put(going, found)
        best.put(going[wins], found.take(wins))
        beyond.put(going[follows], found.take(follows))

    # Splitting many at once overshoots, so come back down one at a time from beyond the best.
    now, misses = beyond, np.zeros(len(groups), np.int64)
    while len(going := np.flatnonzero((now.k_of > least) & (misses < 3))):
        found = _solved(_of_groups(pool, going), _merged(now.take(going)), now.k_of[going] - 1)
        wins = found.score < best.score[going]
        misses[going] = np.where(wins, 0, misses[going] + (found.k_of < best.k_of[going]))
        now.put(going, found)
        best.put(going[wins], found.take(wins))
    return best


@dataclass(frozen=True)
class _Watched(Pool):
    """Notes where the random numbers stood at each group's last fit, so that it goes on from there.

    Were it to go on from where the slowest group ended, its clusters would depend on that one.
    """

    random: Generator
    last_fit: Array
    states: list[Any] = field(default_factory=list)

    def fit(self, start: Array, k_of: Array, limits: Limits) -> Fit:
        self.last_fit[k_of > 0] = len(self.states)
        self.states.append(self.random.bit_generator.state)
        return super().fit(start, k_of, limits)


def centres_by_bic(
    pool: Pool, least: Array, most: int, seed: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Some groups at a time, with their centres and how many. `least` is 0 for one with no row."""
    filled = np.flatnonzero(least)
    sizes = np.diff(pool.ends)[filled]
    steps = sizes * np.minimum(sizes, most) * pool.space.width
    for places in batches(least[filled].tolist(), steps.tolist()):
        groups, random = filled[places], np.random.default_rng(seed)
        own = _of_groups(pool, groups)
        watched = _Watched(own.rows, own.space, random, np.zeros(len(groups), np.int64))
        first = best_start(watched, least[groups], "kmeans++", 3, ROUGHLY, random)[1]
        for fit in np.unique(watched.last_fit):
            alike = np.flatnonzero(watched.last_fit == fit)
            random.bit_generator.state = watched.states[fit]
            best = _searched(_of_groups(own, alike), first[alike], most, random)
            yield groups[alike], best.centres, best.k_of
