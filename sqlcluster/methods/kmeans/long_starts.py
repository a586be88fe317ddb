"""For long rows: the pool, k-means++ and swaps, each by a few matrix products."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.random import Generator

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.tiling import tiles_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.long_rows import LongRows, fetch_long
from sqlcluster.methods.kmeans.space import Space
from sqlcluster.neighbours.quantised import quantised
from sqlcluster.neighbours.sparse_vectors import SparseVectors
from sqlcluster.neighbours.vectors import Vectors, as_lists, keys_of

FOLDER = "methods/kmeans/"
# A round draws so many candidates for each new centre, and adds this share of those so far.
CANDIDATES, GROWTH = 5, 1 / 2
FEWEST_CANDIDATES, MOST_COSTS = 12, 1 << 23
# From some rows of a group to a matrix of their squared distances to all of it, roughly.
Costs = Callable[[Array], Array]


def _chances(rid: Array, seed: int) -> Array:
    """As `chance` in sql/neighbours/sampling.sql."""
    prime = 2147483647
    mixed = (np.abs(np.fmod(rid, prime)) * 1327217885 + (seed * 1103515245 + 12345) % prime) % prime
    chances: Array = (mixed * mixed % prime * 742938285 + mixed) % prime / prime
    return chances


def long_pool(
    work: Workspace, snapshot: Snapshot, space: Space, rows: LongRows | None, size: int, seed: int
) -> LongRows:
    """As `pool_of`, from these rows. Without them, only the sample leaves the engine."""
    every, groups = rows.vectors if rows else None, len(space.factors)
    rid, g, w = (
        (every.rid, every.g, every.w)
        if every is not None
        else keys_of(work, snapshot, snapshot.usable_rows)
    )
    counts, totals, chances = np.bincount(g), np.bincount(g, w), _chances(rid, seed)

    def drawn(boost: Array | float) -> Vectors:
        share = np.where(counts[g] <= size, 1, np.minimum(size * w / totals[g] * boost, 1))
        chosen = np.flatnonzero(chances < share)
        weight = np.where(share == 1, w, (w / share).astype(np.float32))[chosen]
        if every is not None:
            return replace(every if len(chosen) == len(every) else every.take(chosen), w=weight)
        with work.scratch():
            picked = work.upload("chosen", pa.table({"rid": rid[chosen]}))
            select = work.render(
                "neighbours/driver/chosen", rows=snapshot.usable_rows, chosen=picked
            )
            return replace(fetch_long(work, snapshot, space, select).vectors, w=weight)

    pool = drawn(1.0)
    if len(pool) < len(rid):
        means, weight, squares = pool.means(pool.g, groups)
        if every is not None:
            far = every.squares(np.arange(len(rid)), means, g)
        else:
            table = work.upload(
                "means", pa.table({"g": np.arange(groups), "mean": as_lists(means)})
            )
            [far] = work.columns(FOLDER + "squares_to_mean", snapshot=snapshot, means=table)
        variance = np.maximum(squares / np.maximum(weight, 1e-300), 1e-90)
        pool = drawn(0.5 + 0.5 * np.minimum(far / variance[g], 1e12).astype(np.float32))
    first = pool.first_copies()
    if (first != np.arange(len(first))).any():
        kept = np.unique(first)
        pool = replace(pool.take(kept), w=np.bincount(first, pool.w)[kept])
    # On a grain, weights add up exactly however often they come and go.
    grain = 2.0 ** (math.frexp(max(pool.w.sum(), 1e-100))[1] - 50)
    return LongRows(work, replace(pool, w=np.ceil(pool.w / grain) * grain))


def rough_costs(vectors: Vectors, rows: Array) -> Costs:
    if isinstance(vectors, SparseVectors):
        return vectors.take(rows).squares_from
    whole = quantised(vectors, rows).take(slice(None))

    def costs(chosen: Array) -> Array:
        found, own = np.empty((len(chosen), len(rows)), np.float32), whole.take(chosen)

        def task(tile: slice) -> None:
            np.maximum(own.squares_to(whole.take(tile)), 0, out=found[:, tile])

        vectors.each(task, tiles_of(len(rows), max(min(vectors.width, 1024), 4 * len(chosen), 128)))
        return found

    return costs


def _draw(odds: Array, random: Generator, count: int) -> Array:
    totals = np.cumsum(odds)
    places = totals.searchsorted(random.random(count) * totals[-1], "right")
    return np.unique(np.minimum(places, len(odds) - 1))


def draw_rows(costs_from: Costs, w: Array, k: int, by_cost: bool, random: Generator) -> Array:
    """Greedy k-means++, where one product measures the candidates for several centres."""
    if not by_cost:
        return np.resize(np.argsort(random.exponential(size=len(w)) / w)[:k], k)
    chosen = _draw(w, random, 1).tolist()
    nearest = costs_from(np.array(chosen))[0]
    share = (w / w.max()).astype(nearest.dtype)

    def saved(costs: Array) -> float:
        return float((np.maximum(nearest - costs, 0) * share).sum())

    while len(chosen) < k and nearest.any():
        count = min(math.ceil(len(chosen) * GROWTH), math.ceil((k - len(chosen)) / 2))
        count = min(count, MOST_COSTS // (CANDIDATES * len(w)) + 1)
        candidates = _draw(w * nearest, random, max(count * CANDIDATES, FEWEST_CANDIDATES))
        costs = costs_from(candidates)
        # A candidate saves only less as others are taken, so few need a second look.
        waiting = [(-saved(own), place, len(chosen)) for place, own in enumerate(costs)]
        heapq.heapify(waiting)
        goal = len(chosen) + count
        while waiting and len(chosen) < goal:
            _, place, as_of = heapq.heappop(waiting)
            if as_of < len(chosen):
                heapq.heappush(waiting, (-saved(costs[place]), place, len(chosen)))
            else:
                chosen.append(int(candidates[place]))
                np.minimum(nearest, costs[place], out=nearest)
    return np.resize(chosen, k)


def swap_long(rows: LongRows, centres: Array, k_of: Array, chances: Array) -> None:
    """As `swap_a_centre`. In many dimensions no row is near a mean, so it splits a whole cluster.

    The two clusters that cost least to join become one, where parting another saves more.
    """
    from scipy.spatial.distance import pdist, squareform

    vectors = rows.vectors
    label, cost = rows.labelled(centres, k_of)
    for own in (own for own in runs_of(vectors.g) if k_of[vectors.g[own[0]]] > 2):
        places = centres[vectors.g[own[0]], : k_of[vectors.g[own[0]]]]
        weight = np.bincount(label[own], vectors.w[own], len(places))
        costs = np.bincount(label[own], (vectors.w * cost)[own], len(places))
        pairs = weight[:, None] * weight / np.maximum(weight[:, None] + weight, 1e-300)
        losses = squareform(pdist(places, "sqeuclidean")) * pairs + np.diag(weight + np.inf)
        a, b = np.unravel_index(losses.argmin(), losses.shape)
        costs[[a, b]] = 0
        best = losses[a, b], -1, places
        for j in np.argsort(-costs, kind="stable")[: len(chances)]:
            if costs[j] > best[0]:
                halves, left = _halved(vectors.take(own[label[own] == j]), chances[0])
                best = max(best, (costs[j] - left, j, halves), key=lambda split: split[0])
        if best[1] >= 0:
            places[a] = np.average(places[[a, b]], 0, weight[[a, b]] + 1e-300)
            places[[b, best[1]]] = best[2]


def _halved(vectors: Vectors, chance: float) -> tuple[Array, float]:
    """Two means, and their cost."""
    every = np.arange(len(vectors))
    one = vectors.exact(every[[int(chance * len(every))]])
    halves = np.vstack(
        [one, vectors.exact(every[[vectors.squares(every, one, every * 0).argmax()]])]
    )
    for _ in range(3):
        near, far = (vectors.squares(every, halves, every * 0 + side) for side in (0, 1))
        halves, _, squares = vectors.means((far < near).astype(np.int64), 2)
    return halves, float(squares.sum())
