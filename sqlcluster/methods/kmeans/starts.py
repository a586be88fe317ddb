"""Starting centres, and the search for the best of them on the pool."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.inputs.rounding import is_noise
from sqlcluster.methods.kmeans.kmeans_plus_plus import kmeans_plus_plus, swap_a_centre
from sqlcluster.methods.kmeans.lloyd import LloydStep, Nearest, to_means
from sqlcluster.methods.kmeans.long_rows import LongRows
from sqlcluster.methods.kmeans.long_starts import Costs, draw_rows, rough_costs, swap_long
from sqlcluster.methods.kmeans.many_centres import CANDIDATES, DRAWN_SINGLY, GROWTH, MANY_CENTRES
from sqlcluster.methods.kmeans.passes import costs_to, find_middles
from sqlcluster.methods.kmeans.relocation import LEAST_GAIN, Fit, Limits, relocate
from sqlcluster.methods.kmeans.rows import Block, Held, taken
from sqlcluster.methods.kmeans.space import MATCHING, SQUARED, Space, plain_space
from sqlcluster.neighbours.vectors import Vectors

INITS = ("kmeans++", "random", "sample", "hierarchy")
RESTARTS, FAILED_SWAPS, SWAP_CANDIDATES = 10, 12, 6
# Past this many operations in a pass over a pool, fewer starts are tried.
EASY_PASS = 2e7
# A matrix product does this many operations in the time of one.
PRODUCTS_GAIN = 2
HIERARCHY_ROWS = 1000
# With more rows of a group in the pool, a run that has no hope of winning is given up.
RACING_ROWS = 10_000
# For a run on the pool; and for one whose end is only another start.
ON_A_POOL, ROUGHLY = Limits(300, 1e-4, LEAST_GAIN), Limits(100, 1e-4)
# Long rows go on trading places for hundreds of passes, which fits only the sample.
ON_A_LONG_POOL = Limits(300, 1e-4, 5e-4)


@dataclass(frozen=True)
class Pool:
    rows: Held | LongRows
    space: Space

    @property
    def block(self) -> Block:
        return self.rows.block

    @property
    def held(self) -> Held:
        """With a number in each column."""
        return self.rows if isinstance(self.rows, Held) else Held(self.block, self.rows.threads)

    @property
    def _keys(self) -> Block | Vectors:
        return self.rows.vectors if isinstance(self.rows, LongRows) else self.block

    @cached_property
    def ends(self) -> Array:
        return np.searchsorted(self._keys.g, np.arange(len(self.space.factors) + 1))

    @cached_property
    def weight(self) -> Array:
        return np.maximum(np.bincount(self._keys.g, self._keys.w, len(self.space.factors)), 1e-300)

    def averages(self, values: Array) -> Array:
        """By group, of each row of `values`."""
        g, w = self.block.g, self.block.w
        totals = [np.bincount(g, w * row, len(self.weight)) / self.weight for row in values]
        return np.array(totals).reshape(len(values), len(self.weight)).T

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """By group, the means and variances of the columns that are no categories."""
        values = self.block.values[self.space.kinds != MATCHING]
        origin = np.zeros((len(self.weight), len(values)))
        origin[self.block.g[::-1]] = values.T[::-1]
        means = origin + self.averages(values - origin[self.block.g].T)
        variances = self.averages((values - means[self.block.g].T) ** 2)
        return means, np.where(is_noise(*self.ranges, self.space.noise), 0, variances)

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        """By group, the least and greatest values of those columns."""
        values = self.block.values[self.space.kinds != MATCHING]
        low, high = np.zeros((2, len(self.weight), len(values)))
        filled = np.flatnonzero(np.diff(self.ends))
        for ends, extreme in ((low, np.minimum), (high, np.maximum)):
            ends[filled] = extreme.reduceat(values, self.ends[filled], axis=1).T
        return low, high

    @cached_property
    def variance(self) -> Array:
        if isinstance(self.rows, LongRows):
            squares = self.rows.vectors.means(self._keys.g, len(self.weight))[2]
            return np.maximum(squares / self.weight / self.space.width, 1e-290)
        variances = self.moments[1]
        mean: Array = np.maximum(variances.sum(axis=1) / max(variances.shape[1], 1), 1e-290)
        return mean

    def fit(self, start: Array, k_of: Array, limits: Limits) -> Fit:
        return relocate(LloydStep(self.rows, self.space, self.variance), start, k_of, limits)

    def labelled(self, centres: Array, k_of: Array) -> tuple[Array, Array]:
        if isinstance(self.rows, LongRows):
            return self.rows.labelled(centres, k_of)
        return Nearest(self.space, centres, k_of).labelled(self.block, self.rows.threads)

    def labels(self, centres: Array, k_of: Array) -> Array:
        return self.labelled(centres, k_of)[0]

    @cached_property
    def rough_costs(self) -> dict[int, Costs]:
        """Of long rows, by group."""
        vectors = self._keys
        assert isinstance(vectors, Vectors)
        return {int(vectors.g[own[0]]): rough_costs(vectors, own) for own in runs_of(vectors.g)}

    def of_group(self, g: int) -> Pool:
        block = taken(self.block, np.arange(self.ends[g], self.ends[g + 1]))
        space = replace(self.space, factors=self.space.factors[g : g + 1])
        return Pool(Held(block._replace(g=block.g * 0), self.rows.threads), space)

    def centres_of(self, label: Array, k: int) -> Array:
        """The middles of the rows with each label."""
        block, kinds = self.block, self.space.kinds
        cluster, count = block.g * k + label, len(self.weight) * k
        first = np.zeros((count, len(kinds)))
        first[cluster[::-1]] = block.values.T[::-1]
        offsets = np.where((kinds == SQUARED)[:, None], block.values - first[cluster].T, 0)
        terms = [np.ones(len(label)), (offsets**2).sum(axis=0), *offsets]
        sums = np.column_stack([np.bincount(cluster, block.w * term, count) for term in terms])
        sums = sums.reshape(-1, k, len(terms))
        centres = to_means(self.space, first.reshape(-1, k, len(kinds)), sums)
        if (kinds != SQUARED).any():
            order = self.held.sorted_by_column
            find_middles(block, order, label, kinds, sums[..., 0].copy(), centres)
        return centres

    def effort(self, k: int) -> float:
        work = int(np.diff(self.ends).max()) * k * self.space.width
        if isinstance(self.rows, LongRows):
            work = work // self.space.width * self.rows.vectors.values_in_a_row // PRODUCTS_GAIN
        return min(1.0, EASY_PASS / max(work, 1))


def pool_of_arrays(values: Array, w: Array) -> Pool:
    """One group. `values` has a row for each column."""
    block = Block(np.ascontiguousarray(values), w, np.zeros(len(w), np.int64), np.arange(len(w)))
    return Pool(Held(block), plain_space(1, len(values)))


def best_start(
    pool: Pool, k_of: Array, init: str, restarts: int | None, limits: Limits, random: Generator
) -> tuple[Array, Array]:
    """For each group, the start that ends with the least cost on the pool; and where it ends."""
    k = max(int(k_of.max()), 1)
    if init == "hierarchy" and np.diff(pool.ends).max() <= HIERARCHY_ROWS:
        restarts = 1  # Each sample would be the whole group, and give the same start.
    effort, least = pool.effort(k), np.full(len(k_of), np.inf)
    best_start, best_end = np.zeros((2, len(k_of), k, pool.space.width))

    def compete(start: Array, among: Array) -> Array:
        rival = np.where(np.diff(pool.ends) > RACING_ROWS, least, np.inf)
        fit = pool.fit(start, among, limits._replace(rival=rival))
        won: Array = (among > 0) & (fit.cost < least * (1 - 1e-9))
        least[won], best_start[won], best_end[won] = fit.cost[won], start[won], fit.params[won]
        return won

    for _ in range(restarts or math.ceil(RESTARTS * effort)):
        compete(drawn(pool, k_of, k, init, random), k_of)
    # Even the best start tends to leave two centres in one cluster, and one in two.
    swaps = (k_of > 1) & (k_of <= MANY_CENTRES) & (init == "kmeans++") & (limits.max_iter > 0)
    failures = np.where(swaps, 0, np.inf)
    while (among := k_of * (failures < math.ceil(FAILED_SWAPS * effort))).any():
        start, before = best_end.copy(), least.copy()
        chances = random.random(SWAP_CANDIDATES)
        if isinstance(pool.rows, LongRows):
            swap_long(pool.rows, start, among, chances)
            among = among * (start != best_end).any(axis=(1, 2))
        else:
            swap_a_centre(pool.block, pool.ends, Nearest(pool.space, start, among).arrays, chances)
        compete(start, among)
        failures = np.where(least < before * (1 - 0.01 / k_of.clip(1)), 0, failures + 1)
    return best_start, best_end


def drawn(pool: Pool, k_of: Array, k: int, init: str, random: Generator) -> Array:
    # One number for each start, so that what follows does not depend on k.
    random = np.random.default_rng(random.integers(2**62))
    if init == "hierarchy":
        return _from_hierarchy(pool, k_of, k, random)
    if init == "sample":
        sample = _sample(pool, random, max(20 * k, int(np.diff(pool.ends).max()) // 10))
        start = drawn(sample, k_of, k, "kmeans++", random)
        return sample.fit(start, k_of, ROUGHLY).params
    centres = np.zeros((len(k_of), k, pool.space.width))
    if isinstance(pool.rows, LongRows):
        vectors, seed = pool.rows.vectors, random.integers(2**62)
        for g, costs in pool.rough_costs.items():
            rows = slice(*pool.ends[g : g + 2])
            chosen = draw_rows(
                costs, vectors.w[rows], k_of[g], init == "kmeans++", np.random.default_rng(seed)
            )
            centres[g, : k_of[g]] = vectors.exact(rows.start + chosen)
        return centres
    model = Nearest(pool.space, centres, np.where(k_of > MANY_CENTRES, DRAWN_SINGLY, k_of))
    singly = k if k <= MANY_CENTRES else int(model.k_of.max())
    chances = random.random((singly, 2 + int(math.log(singly))))
    kmeans_plus_plus(pool.block, pool.ends, model.arrays, chances, init == "kmeans++")
    seed = random.integers(2**62)
    for g in np.flatnonzero(k_of > MANY_CENTRES).tolist():
        own = centres[g, : k_of[g]]
        _draw_in_rounds(pool.of_group(g), own, init == "kmeans++", np.random.default_rng(seed))
    return centres


def _draw_in_rounds(pool: Pool, centres: Array, by_cost: bool, random: Generator) -> None:
    """Fills in all but the first centres of one group, as k-means|| does (Bahmani and others 2012).

    Of a round's candidates, those are kept that save the rows nearest to them most.
    """
    rows, w, done = pool.block.values.T, pool.block.w, DRAWN_SINGLY

    def nearest_of(places: Array) -> tuple[Array, Array]:
        model = Nearest(pool.space, np.ascontiguousarray(places[None]), np.array([len(places)]))
        return model.labelled(pool.block, pool.rows.threads)

    nearest = nearest_of(centres[:done])[1]
    while done < len(centres):
        count = min(math.ceil(done * GROWTH) if by_cost else len(centres), len(centres) - done)
        odds = w * (nearest if by_cost else nearest > 0)
        with np.errstate(divide="ignore"):
            chosen = some_of(odds, random, count * (CANDIDATES if by_cost else 1))
        if by_cost:
            label, cost = nearest_of(rows[chosen])
            saved = np.bincount(label, w * np.maximum(nearest - cost, 0), len(chosen))
            chosen = chosen[np.argsort(-saved, kind="stable")[:count]]
            nearest = np.minimum(nearest, nearest_of(rows[chosen])[1])
        centres[done : done + count] = rows[chosen]
        done += count


def some_of(weights: Array, random: Generator, count: int) -> Array:
    """Places drawn by weight without repeats, in order."""
    return np.sort(np.argsort(random.exponential(size=len(weights)) / weights)[:count])


def _sample(pool: Pool, random: Generator, count: int) -> Pool:
    seed = random.integers(2**62)
    rows = [
        first + some_of(pool.block.w[first:last], np.random.default_rng(seed), count)
        for first, last in itertools.pairwise(pool.ends)
    ]
    return replace(pool, rows=Held(taken(pool.block, np.concatenate(rows)), pool.rows.threads))


def _from_hierarchy(pool: Pool, k_of: Array, k: int, random: Generator) -> Array:
    """Ward's linkage where centres are means, and else the average."""
    from scipy.cluster.hierarchy import cut_tree, linkage

    sample, space = _sample(pool, random, max(HIERARCHY_ROWS, 2 * k)), pool.space
    label, values = np.zeros(len(sample.block.w), np.int64), sample.block.values
    for g in np.flatnonzero(k_of > 1):
        first, last = sample.ends[g : g + 2]
        costs = np.empty((last - first, last - first))
        for i, row in enumerate(costs):
            costs_to(values, first, space.kinds, space.factors[g], values[:, first + i].copy(), row)
        pairs = costs[np.triu_indices(len(costs), 1)]
        if len(pairs):
            tree = linkage(np.sqrt(pairs), "ward") if space.means else linkage(pairs, "average")
            label[first:last] = cut_tree(tree, min(k_of[g], len(costs)))[:, 0]
    return sample.centres_of(label, k)
