"""EM (Dempster, Laird and Rubin 1977): each covariance's M-step, and the search for a start."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.methods.gmm.model import Mixture, pairs_of, split
from sqlcluster.methods.gmm.variance_floors import Lengths, lengths_of
from sqlcluster.methods.kmeans.initialisation import Options
from sqlcluster.methods.kmeans.lloyd import alive
from sqlcluster.methods.kmeans.relocation import Fit, Limits, Move, Report, moved_by, relocate
from sqlcluster.methods.kmeans.rows import Held, Rows
from sqlcluster.methods.kmeans.starts import ROUGHLY, Pool, best_start, drawn

COVARIANCES = ("full", "tied", "diagonal", "spherical", "equal_spherical")
RESTARTS = 4


def _diagonals(covariances: Array) -> Array:
    return covariances.diagonal(axis1=2, axis2=3)


@dataclass(frozen=True)
class EM:
    """Fits mixtures with one kind of covariance, for the rows of a pool's table."""

    pool: Pool
    covariance: str
    # In no direction is a variance below this share of the data's own, wide gaps left out.
    min_variance: float

    @property
    def axes(self) -> int:
        return len(self.pool.space.columns)

    @property
    def is_diagonal(self) -> bool:
        return self.covariance not in ("full", "tied")

    @cached_property
    def _lengths(self) -> Lengths:
        lengths = lengths_of(self.pool)
        if "spherical" not in self.covariance:
            return lengths
        own, varies = lengths.without_gaps, self.pool.moments[1][:, None] > 0
        mean = np.sqrt((own**2 * varies).mean(axis=2, keepdims=True))
        shared = np.where(mean > 0, mean, own.max(axis=2, keepdims=True))
        return lengths._replace(without_gaps=np.broadcast_to(shared, own.shape))

    def _units(self, covariances: Array) -> Array:
        """What each entry's floor is a share of."""
        units = self._lengths.without_gaps
        if not self.is_diagonal:  # A matrix much flatter than it is wide could not be factored.
            own = np.sqrt(_diagonals(covariances).clip(0))
            units = np.clip(own, units, self._lengths.deviation)
        products: Array = units[..., :, None] * units[..., None, :]
        return products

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
        deviations = np.sqrt(_diagonals(covariances))
        sizes = deviations[..., :, None] * deviations[..., None, :]
        parts = (
            moved_by(np.zeros_like(shares), shares, shares) + 1e-100,
            moved_by(means, steps, deviations),
            moved_by(np.zeros_like(sizes), covariances, sizes / 64).reshape(*means.shape[:2], -1),
        )
        return np.concatenate(parts, axis=2)

    def _floored(self, covariances: Array) -> Array:
        """The likeliest covariances above the floor, so that the likelihood still never falls."""
        units = self._units(covariances)
        if self.is_diagonal:
            raised: Array = np.maximum(covariances, self.min_variance * units * np.eye(self.axes))
            return raised
        sizes, directions = np.linalg.eigh(covariances / units)
        lacking = directions * np.maximum(self.min_variance - sizes, 0)[..., None, :]
        floored: Array = covariances + lacking @ directions.swapaxes(-1, -2) * units
        return floored

    def _flat_directions(self, params: Array) -> Array:
        covariances = split(params, self.axes)[2]
        covariances = covariances / self._units(covariances)
        eigenvalues = _diagonals if self.is_diagonal else np.linalg.eigvalsh
        sizes = eigenvalues(covariances)
        counts: Array = (sizes < 1.5 * self.min_variance).sum(axis=2)
        return counts

    @cached_property
    def _one_component(self) -> Array:
        label, ones = np.zeros(len(self.pool.block.w), np.int64), np.diff(self.pool.ends).clip(0, 1)
        return self.of_labels(self.pool, label, 1, ones)

    def collapsed(self, fit: Fit) -> Array:
        """By group and component, whether it is flat in a direction in which the data is not."""
        is_flatter = self._flat_directions(fit.params) > self._flat_directions(self._one_component)
        is_collapsed: Array = is_flatter & alive(fit.params, fit.k_of)
        return is_collapsed

    def fair_cost(self, rows: Rows, fit: Fit) -> Array:
        """The cost by which fits compete.

        A collapsed component has any likelihood at all, so it is first made as wide as the sound
        ones, or else as all rows. Setting a far row apart still pays then, and a spike does not.
        """
        is_collapsed, params = self.collapsed(fit), fit.params.copy()
        if not is_collapsed.any():
            return fit.cost
        shares, _, covariances = split(params, self.axes)
        sound = (shares * (alive(params, fit.k_of) & ~is_collapsed))[..., None, None]
        total = sound.sum(axis=1, keepdims=True)
        mean = (sound * covariances).sum(axis=1, keepdims=True) / total.clip(1e-50)
        usual = np.where(total > 1e-50, mean, split(self._one_component, self.axes)[2])
        # Else each value of a column of counts would be worth a narrow component.
        usual = usual + self._lengths.step[..., None] ** 2 * np.eye(self.axes)
        units = self._units(covariances)
        sizes, directions = np.linalg.eigh(covariances / units)
        flat = directions * (sizes < 1.5 * self.min_variance)[..., None, :]
        onto_flat = flat @ flat.swapaxes(-1, -2)
        widened = self._floored(covariances + onto_flat @ (usual / units) @ onto_flat * units)
        params[is_collapsed, 1 + self.axes :] = widened[is_collapsed].reshape(-1, self.axes**2)
        cost = -rows.sums(self.model(params, fit.k_of))[..., 1].sum(axis=1)
        return np.where(is_collapsed.any(axis=1), cost, fit.cost)

    def of_labels(self, rows: Pool, label: Array, k: int, k_of: Array) -> Array:
        """The likeliest parameters if each row were surely in the component of its label."""
        block, means = rows.block, rows.centres_of(label, k)
        offsets, cluster = block.values - means[block.g, label].T, block.g * k + label

        def total(values: Array | float) -> Array:
            return np.bincount(cluster, block.w * values, len(k_of) * k)

        pairs = pairs_of(self.axes, self.is_diagonal)
        products = (total(offsets[a] * offsets[b]) for a, b in pairs)
        sums = np.column_stack([total(1.0), total(0.0), *map(total, offsets), *products])
        return self.maximised(means, sums.reshape(len(k_of), k, -1).astype(float), k_of)

    def around(self, means: Array, k_of: Array) -> Array:
        """These means, with the shares and covariances of the rows nearest to each."""
        params = self.of_labels(self.pool, self.pool.labels(means, k_of), means.shape[1], k_of)
        # A mean that is nearest to no row starts as wide as all the rows.
        is_unused = (params[..., :1] < 1e-90) & alive(params, k_of)[..., None]
        params = np.where(is_unused, self._one_component, params)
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

    def best_start(self, k_of: Array, options: Options) -> Fit:
        """The likeliest of several runs on the pool, by their fair cost."""
        pool, k, best = self.pool, max(int(k_of.max()), 1), None
        init, random = options.init, np.random.default_rng(options.seed)
        least = np.full(len(k_of), np.inf)
        # k-means goes by the columns' units, which a mixture does not: try it on both.
        deviations = self._lengths.deviation[pool.block.g, 0].T
        block = pool.block._replace(values=np.ascontiguousarray(pool.block.values / deviations))
        standard = replace(pool, rows=Held(block, pool.rows.threads))
        for attempt in range(options.restarts or math.ceil(RESTARTS * pool.effort(k * self.axes))):
            rows = (pool, standard)[attempt % 2]
            if init == "kmeans++" and attempt < 2:
                centres = best_start(rows, k_of, init, 3, ROUGHLY, random)[1]
            elif init == "random":
                centres = drawn(rows, k_of, k, init, random)
            else:
                centres = rows.fit(drawn(rows, k_of, k, init, random), k_of, ROUGHLY).params
            start = self.of_labels(pool, rows.labels(centres, k_of), k, k_of)
            fit = self.fit(pool.held, start, k_of, options.limits)
            cost = self.fair_cost(pool.held, fit)
            wins = cost < least - 1e-6 * pool.weight
            best, least = best.but_where(wins, fit) if best else fit, np.where(wins, cost, least)
        assert best is not None
        return best
