"""The M-step for each kind of covariance, and the search for a good start."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.methods.partition.centres.nearest import alive
from sqlcluster.methods.partition.centres.relocation import (
    Fit,
    Limits,
    Move,
    Report,
    moved_by,
    relocate,
)
from sqlcluster.methods.partition.centres.rows import Held, Rows
from sqlcluster.methods.partition.centres.starts import Pool, best_start, drawn
from sqlcluster.methods.partition.mixtures.model import Mixture, pairs_of, split
from sqlcluster.neighbours.positions import Array

COVARIANCES = ("full", "tied", "diagonal", "spherical", "equal_spherical")
RESTARTS = 4
_FOR_A_START = Limits(100, 1e-4)


@dataclass(frozen=True)
class Family:
    """Mixtures with one kind of covariance, for the rows of a pool's table."""

    pool: Pool
    covariance: str
    # In no direction is a variance below this share of the data's own.
    min_variance: float

    @property
    def axes(self) -> int:
        return len(self.pool.space.columns)

    @property
    def is_diagonal(self) -> bool:
        return self.covariance not in ("full", "tied")

    @cached_property
    def _units(self) -> Array:
        """By group, the deviation of each column, or 1 where it is constant."""
        variances = self.pool.moments[1]
        if "spherical" in self.covariance:
            variances = np.broadcast_to(variances.mean(axis=1, keepdims=True), variances.shape)
        return np.sqrt(np.where(variances > 0, variances, 1))[:, None]

    def model(self, params: Array, k_of: Array) -> Mixture:
        return Mixture(self.pool.space, params, k_of, self.is_diagonal)

    def free_parameters(self, k: Array) -> Array:
        d = self.axes
        triangle = d * (d + 1) // 2
        spreads = (k * triangle, triangle, k * d, k, 1)[COVARIANCES.index(self.covariance)]
        count: Array = k - 1 + k * d + spreads
        return count

    def maximised(self, means: Array, sums: Array, k_of: Array) -> Array:
        """The likeliest parameters, from sums of offsets from `means`."""
        d, (a, b) = self.axes, pairs_of(self.axes, self.is_diagonal).T
        weight = np.where(alive(means, k_of), sums[..., 0], 0)[..., None] + 1e-200
        shares, steps = weight / weight.sum(axis=1, keepdims=True), sums[..., 2 : 2 + d] / weight
        products = sums[..., 2 + d :] / weight - steps[..., a] * steps[..., b]
        if self.covariance in ("tied", "equal_spherical"):
            products[:] = (products * shares).sum(axis=1, keepdims=True)
        if "spherical" in self.covariance:
            products[:] = products.mean(axis=2, keepdims=True)
        covariances = np.zeros((*means.shape, d))
        covariances[..., a, b] = covariances[..., b, a] = products
        covariances = self._floored(covariances)
        deviations = np.sqrt(np.einsum("gkaa->gka", covariances))
        sizes = deviations[..., :, None] * deviations[..., None, :]
        parts = (
            moved_by(np.zeros_like(shares), shares, shares) + 1e-100,
            moved_by(means, steps, deviations),
            moved_by(np.zeros_like(sizes), covariances, sizes / 64).reshape(*means.shape[:2], -1),
        )
        return np.concatenate(parts, axis=2)

    def _floored(self, covariances: Array) -> Array:
        """The likeliest covariances above the floor, so that the likelihood still never falls."""
        units = self._units[..., :, None] * self._units[..., None, :]
        if self.is_diagonal:
            raised: Array = np.maximum(covariances, self.min_variance * units * np.eye(self.axes))
            return raised
        sizes, directions = np.linalg.eigh(covariances / units)
        lacking = directions * np.maximum(self.min_variance - sizes, 0)[..., None, :]
        floored: Array = covariances + lacking @ directions.swapaxes(-1, -2) * units
        return floored

    def _flat_directions(self, params: Array) -> Array:
        covariances = (
            split(params, self.axes)[2] / self._units[..., :, None] / self._units[..., None, :]
        )
        sizes = (
            np.einsum("gkaa->gka", covariances)
            if self.is_diagonal
            else np.linalg.eigvalsh(covariances)
        )
        counts: Array = (sizes < 1.5 * self.min_variance).sum(axis=2)
        return counts

    def collapsed(self, fit: Fit) -> Array:
        """By group, how many components are flat in a direction in which the data is not."""
        one = self.of_labels(
            self.pool, np.zeros(len(self.pool.block.w), np.int64), 1, fit.k_of.clip(0, 1)
        )
        is_flatter = self._flat_directions(fit.params) > self._flat_directions(one)
        counts: Array = (is_flatter & alive(fit.params, fit.k_of)).sum(axis=1)
        return counts

    def of_labels(self, rows: Pool, label: Array, k: int, k_of: Array) -> Array:
        """The likeliest parameters if each row were surely in the component of its label."""
        block, means = rows.block, rows.centres_of(label, k)
        offsets, cluster = block.values - means[block.g, label].T, block.g * k + label

        def total(values: Array | float) -> Array:
            return np.bincount(cluster, block.w * values, len(k_of) * k)

        products = (
            total(offsets[a] * offsets[b]) for a, b in pairs_of(self.axes, self.is_diagonal)
        )
        sums = np.column_stack([total(1.0), total(0.0), *map(total, offsets), *products])
        return self.maximised(means, sums.reshape(len(k_of), k, -1).astype(float), k_of)

    def around(self, means: Array, k_of: Array) -> Array:
        """These means, with the shares and covariances of the rows nearest to each."""
        params = self.of_labels(self.pool, self.pool.labels(means, k_of), means.shape[1], k_of)
        whole = self.of_labels(
            self.pool, np.zeros(len(self.pool.block.w), np.int64), 1, k_of.clip(0, 1)
        )
        # A mean that is nearest to no row starts as wide as all the rows.
        is_unused = (params[..., :1] < 1e-90) & alive(params, k_of)[..., None]
        params = np.where(is_unused, whole, params)
        params[..., 0] *= np.where(is_unused[..., 0], 1 / means.shape[1], 1)
        params[..., 0] /= params[..., 0].sum(axis=1, keepdims=True)
        params[..., 1 : 1 + self.axes] = means
        return params

    def fit(
        self, rows: Rows, start: Array, k_of: Array, limits: Limits, report: Report = None
    ) -> Fit:
        """The cost is minus the log-likelihood. tol bounds its change for a unit of weight."""
        earlier = np.full(len(k_of), np.inf)

        def step(params: Array, k_of: Array) -> Move:
            sums = rows.sums(self.model(params, k_of))
            cost = -sums[..., 1].sum(axis=1)
            gain = np.abs(earlier - cost) / np.maximum(sums[..., 0].sum(axis=1), 1e-300)
            earlier[:] = cost
            moved = self.maximised(split(params, self.axes)[1], sums, k_of)
            return Move(cost, moved, np.maximum(gain, 1e-300), np.zeros(len(k_of), bool))

        return relocate(step, start, k_of, limits, report)

    def best_start(
        self,
        k_of: Array,
        init: str,
        restarts: int | None,
        limits: Limits,
        random: np.random.Generator,
    ) -> Fit:
        """The likeliest of several runs on the pool. One with a collapsed component is last."""
        pool, k, best = self.pool, max(int(k_of.max()), 1), None
        # k-means goes by the columns' units, which a mixture does not: try it on both.
        deviations = np.sqrt(np.where(pool.moments[1] > 0, pool.moments[1], 1))[pool.block.g].T
        standard = replace(
            pool,
            rows=Held(
                pool.block._replace(values=np.ascontiguousarray(pool.block.values / deviations)),
                pool.rows.threads,
            ),
        )
        for attempt in range(restarts or math.ceil(RESTARTS * pool.effort(k * self.axes))):
            rows = (pool, standard)[attempt % 2]
            if init == "kmeans++" and attempt < 2:
                centres = best_start(rows, k_of, init, 3, _FOR_A_START, random)[1]
            elif init == "random":
                centres = drawn(rows, k_of, k, init, random)
            else:
                centres = rows.fit(drawn(rows, k_of, k, init, random), k_of, _FOR_A_START).params
            fit = self.fit(
                pool.rows, self.of_labels(pool, rows.labels(centres, k_of), k, k_of), k_of, limits
            )
            if best is None:
                best = fit
                continue
            ours, theirs = self.collapsed(fit), self.collapsed(best)
            is_likelier = fit.cost < best.cost - 1e-6 * pool.weight
            best = best.but_where((ours < theirs) | ((ours == theirs) & is_likelier), fit)
        assert best is not None
        return best
