"""A mixture of Gaussians, and its E-step in both forms.

A component's parameters are its share, its mean, and its whole covariance matrix.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import Halt, in_threads, interruptible, summing
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.labeller import as_state, from_state
from sqlcluster.methods.kmeans.lloyd import alive
from sqlcluster.methods.kmeans.passes import RUN, end_of_run
from sqlcluster.methods.kmeans.rows import Block
from sqlcluster.methods.kmeans.space import Space
from sqlcluster.results.labeller import Labeller, State

FOLDER = "methods/gmm/"
# A score this far below a row's best is raised to it, so that nothing underflows.
LEAST_SCORE = -100


def split(params: Array, axes: int) -> tuple[Array, Array, Array]:
    """Views of the shares, means and covariances."""
    covariances = params[..., 1 + axes :].reshape(*params.shape[:2], axes, axes)
    return params[..., 0], params[..., 1 : 1 + axes], covariances


def pairs_of(axes: int, is_diagonal: bool) -> Array:
    """The pairs of axes whose products are summed."""
    pairs = [(a, b) for a in range(axes) for b in ([a] if is_diagonal else range(a + 1))]
    return np.array(pairs)


@dataclass(frozen=True)
class Mixture:
    space: Space
    params: Array
    k_of: Array
    is_diagonal: bool

    @cached_property
    def pairs(self) -> Array:
        return pairs_of(len(self.space.columns), self.is_diagonal)

    @property
    def width(self) -> int:
        return 2 + len(self.space.columns) + len(self.pairs)

    @cached_property
    def _prepared(self) -> tuple[Array, Array, Array]:
        """Each component's log density at its mean, that mean, and what whitens an offset."""
        axes = len(self.space.columns)
        shares, means, covariances = split(self.params, axes)
        if self.is_diagonal:
            diagonal = whitening = 1 / np.sqrt(np.einsum("gkaa->gka", covariances))
        else:
            inverse = np.linalg.inv(np.linalg.cholesky(covariances))
            diagonal = np.einsum("gkaa->gka", inverse)
            whitening = inverse[..., self.pairs[:, 0], self.pairs[:, 1]]
        height = np.log(shares) + np.log(diagonal).sum(axis=2) - axes * math.log(2 * math.pi) / 2
        return height, np.ascontiguousarray(means), np.ascontiguousarray(whitening)

    def add_up(self, block: Block, start: int, stop: int, sums: Array) -> None:
        _add_up(block, start, stop, *self._prepared, self.pairs, self.k_of, sums, np.empty((3, 0)))

    def labelled(self, block: Block, threads: int | None) -> Array:
        """Each row's likeliest component, its degree there, and its log density."""
        found, model = np.empty((3, len(block.w))), (*self._prepared, self.pairs, self.k_of)
        no_sums = np.empty((0, 0, 0))
        in_threads(
            lambda start, stop: _add_up(block, start, stop, *model, no_sums, found),
            len(block.w),
            threads,
            20_000,
        )
        return found

    def query(self, work: Workspace, snapshot: Snapshot, template: str) -> str:
        g, j = np.nonzero(alive(self.params, self.k_of))
        height, means, whitening = (figures[g, j] for figures in self._prepared)
        columns = {"g": g, "j": j, "part": g * self.params.shape[1] + j, "height": height}
        columns |= {f"m{a}": mean.copy() for a, mean in enumerate(means.T)}
        # What is nothing beside its row's other factors would only underflow.
        whitening = np.where(np.abs(whitening) < 1e-100, 0, whitening)
        entries = {(a, b): f"l{a}_{b}" for a, b in self.pairs.tolist()}
        if len(columns) + len(entries) <= work.engine.most_stored:
            columns |= {name: whitening[:, i].copy() for i, name in enumerate(entries.values())}
            components = str(work.upload("components", pa.table(columns)))
        else:
            lists = pa.table(columns | {"l": pa.array(whitening.tolist(), pa.list_(pa.float64()))})
            values = {"components": work.upload("components", lists), "columns": columns}
            components = work.render("unpacked", **values)
            element = work.engine.dialect.sql.element
            entries = {pair: element("l", place) for place, pair in enumerate(entries, 1)}
        axes = range(len(self.space.columns))
        terms: list[list[str]] = [[] for _ in axes]
        for (a, b), entry in entries.items():
            terms[a].append(f"{entry} * e{b}")
        values = {"snapshot": snapshot, "space": self.space, "axes": axes, "whitening": terms}
        degrees = work.render(
            FOLDER + "degrees", components=components, least_score=LEAST_SCORE, **values
        )
        return work.render(template, degrees=degrees, pairs=self.pairs.tolist(), **values)

    def sums_query(self, work: Workspace, snapshot: Snapshot) -> str:
        return self.query(work, snapshot, FOLDER + "sums")


@summing
def _dot(one: Array, other: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += one[i] * other[i]
    return total


@summing
def _score(
    values: Array,
    first: int,
    count: int,
    height: float,
    mean: Array,
    whitening: Array,
    pairs: Array,
    offsets: Array,
    z: Array,
    score: Array,
) -> None:
    for a in range(len(mean)):
        x, offset, at = values[a, first : first + count], offsets[a], mean[a]
        for i in range(count):
            offset[i] = x[i] - at
    score[:], z[:] = height, 0.0
    for pair in range(len(pairs)):
        factor, offset = whitening[pair], offsets[pairs[pair, 1]]
        for i in range(count):
            z[i] += factor * offset[i]
        if pairs[pair, 0] == pairs[pair, 1]:  # That ends a row of the triangle.
            for i in range(count):
                score[i] -= 0.5 * z[i] * z[i]
                z[i] = 0.0


@interruptible(
    lambda block, start, stop, height, means, whitening, *_: 10 * (stop - start) * whitening[0].size
)
def _add_up(
    halt: Halt,
    block: Block,
    start: int,
    stop: int,
    height: Array,
    means: Array,
    whitening: Array,
    pairs: Array,
    k_of: Array,
    sums: Array,
    found: Array,
) -> None:
    """Fills `found` if it has room for the rows, and else adds to `sums`."""
    k, axes = means.shape[1:]
    offsets, scores = np.empty((k, axes, RUN)), np.empty((k, RUN))
    best, total, pull, pulled = np.empty(RUN), np.empty(RUN), np.empty(RUN), np.empty(RUN)
    label, ones = np.zeros(RUN), np.ones(RUN)
    while start < stop and not halt[0]:
        last, g = end_of_run(block.g, start, stop, RUN), block.g[start]
        count, best[:], total[:] = last - start, -np.inf, 0.0
        for j in range(k_of[g]):
            _score(
                block.values,
                start,
                count,
                height[g, j],
                means[g, j],
                whitening[g, j],
                pairs,
                offsets[j],
                pull,
                scores[j],
            )
            for i in range(count):
                label[i] = j if scores[j, i] > best[i] else label[i]
                best[i] = max(best[i], scores[j, i])
        least_odds = math.exp(LEAST_SCORE)
        for j in range(k_of[g]):
            for i in range(count):
                below = scores[j, i] - best[i]
                scores[j, i] = math.exp(below) if below > LEAST_SCORE else least_odds
                total[i] += scores[j, i]
        for i in range(count if k_of[g] else 0):
            best[i] += math.log(total[i])
            if found.shape[1]:
                found[0, start + i] = label[i]
                found[1, start + i] = 1 / total[i]
                found[2, start + i] = best[i]
            total[i] = block.w[start + i] / total[i]
        for j in range(0 if found.shape[1] else k_of[g]):
            for i in range(count):
                pull[i] = scores[j, i] * total[i]
            sums[g, j, 0] += _dot(pull, ones, count)
            sums[g, j, 1] += _dot(pull, best, count)
            for pair in range(len(pairs)):
                a, b = pairs[pair, 0], pairs[pair, 1]
                if pair == 0 or a != pairs[pair - 1, 0]:
                    for i in range(count):
                        pulled[i] = pull[i] * offsets[j, a, i]
                    sums[g, j, 2 + a] += _dot(pulled, ones, count)
                sums[g, j, 2 + axes + pair] += _dot(pulled, offsets[j, b], count)
        start = last


@dataclass(frozen=True)
class ByMixture(Labeller):
    kind = "mixture"

    model: Mixture

    @property
    def columns(self) -> Sequence[str]:
        return "degree", "log_density"

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return self.model.query(work, rows, FOLDER + "labels")

    def state(self) -> State:
        model = self.model
        return as_state(model.space, model.params, model.k_of) | {"is_diagonal": model.is_diagonal}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByMixture:
        return cls(Mixture(*from_state(state), state["is_diagonal"]))
