"""A mixture of Gaussians, and its E-step in both forms.

A component's parameters are its share, its mean, and its whole covariance matrix.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, in_threads, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import each, exp, weighted_sum
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.lloyd import alive
from sqlcluster.methods.kmeans.passes import RUN, add_runs, end_of_run, runs_in
from sqlcluster.methods.kmeans.result import SoftModel
from sqlcluster.methods.kmeans.rows import Block, Held
from sqlcluster.results.labeller import State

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


class _Gaussians(NamedTuple):
    """Each component's log density at its mean, that mean, and what whitens an offset."""

    height: Array
    means: Array
    whitening: Array
    pairs: Array
    k_of: Array


@dataclass(frozen=True)
class Mixture(SoftModel):
    kind = "mixture"
    is_diagonal: bool

    @property
    def columns(self) -> Sequence[str]:
        return "degree", "log_density"

    @cached_property
    def pairs(self) -> Array:
        return pairs_of(len(self.space.columns), self.is_diagonal)

    @property
    def width(self) -> int:
        return 2 + len(self.space.columns) + len(self.pairs)

    @cached_property
    def _prepared(self) -> _Gaussians:
        axes = len(self.space.columns)
        shares, means, covariances = split(self.params, axes)
        if self.is_diagonal:
            diagonal = whitening = 1 / np.sqrt(np.einsum("gkaa->gka", covariances))
        else:
            inverse = np.linalg.inv(np.linalg.cholesky(covariances))
            diagonal = np.einsum("gkaa->gka", inverse)
            whitening = inverse[..., self.pairs[:, 0], self.pairs[:, 1]]
        height = np.log(shares) + np.log(diagonal).sum(axis=2) - axes * math.log(2 * math.pi) / 2
        means, whitening = np.ascontiguousarray(means), np.ascontiguousarray(whitening)
        return _Gaussians(height, means, whitening, self.pairs, self.k_of)

    def add_up(self, block: Block, start: int, stop: int, sums: Array) -> None:
        _add_up(block, start, stop, self._prepared, sums, np.empty((3, 0)))

    def assigned(self, rows: Held, metric: Metric) -> Sequence[Array]:
        return self.likeliest(rows)

    def likeliest(self, rows: Held) -> Sequence[Array]:
        """Each row's likeliest component, its degree there, and its log density."""
        found, model = np.empty((3, len(rows.block.w))), self._prepared

        def task(start: int, stop: int) -> None:
            _add_up(rows.block, start, stop, model, np.empty((0, 0, 0)), found)

        in_threads(task, len(rows.block.w), rows.threads, 20_000)
        return list(found)

    def from_degrees(self, work: Workspace, snapshot: Snapshot, template: str) -> str:
        g, j = np.nonzero(alive(self.params, self.k_of))
        height, means, whitening = (figures[g, j] for figures in self._prepared[:3])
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
        values["least_score"] = LEAST_SCORE
        degrees = work.render(FOLDER + "degrees", components=components, **values)
        return work.render(template, degrees=degrees, pairs=self.pairs.tolist(), **values)

    def sums_query(self, work: Workspace, snapshot: Snapshot) -> str:
        return self.from_degrees(work, snapshot, FOLDER + "sums")

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return self.from_degrees(work, rows, FOLDER + "labels")

    def state(self) -> State:
        return {**super().state(), "is_diagonal": self.is_diagonal}


@compiled
def _score(
    offsets: Array, count: int, whitening: Array, pairs: Array, z: Array, score: Array
) -> None:
    """Takes half of each row's squared Mahalanobis distance from its score."""
    z[:] = 0.0
    for pair in range(len(pairs)):
        factor, offset = whitening[pair], offsets[pairs[pair, 1]]
        for i in range(count):
            z[i] += factor * offset[i]
        if pairs[pair, 0] == pairs[pair, 1]:  # That ends a row of the triangle.
            for i in range(count):
                score[i] -= 0.5 * z[i] * z[i]
                z[i] = 0.0


@interruptible(lambda block, start, stop, model, *_: 10 * (stop - start) * model.whitening[0].size)
def _add_up(
    halt: Halt, block: Block, start: int, stop: int, model: _Gaussians, sums: Array, found: Array
) -> None:
    """The E-step. Fills `found` if it has room for the rows, and else adds to `sums`."""
    height, means, whitening, pairs, k_of = model
    k, axes = means.shape[1:]
    offsets, scores = np.empty((k, axes, RUN)), np.empty((k, RUN))
    best, total, pull, pulled = np.empty(RUN), np.empty(RUN), np.empty(RUN), np.empty(RUN)
    label, ones = np.zeros(RUN), np.ones(RUN)
    while start < stop and not halt[0]:
        last, g = end_of_run(block.g, start, stop, RUN), block.g[start]
        count, best[:], total[:] = last - start, -np.inf, 0.0
        for j in range(k_of[g]):
            for a in range(axes):
                x, offset, at = block.values[a, start:last], offsets[j, a], means[g, j, a]
                for i in range(count):
                    offset[i] = x[i] - at
            scores[j, :] = height[g, j]
            _score(offsets[j], count, whitening[g, j], pairs, pull, scores[j])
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
        pulls, products = pull[:count], pulled[:count]
        for j in range(0 if found.shape[1] else k_of[g]):
            for i in range(count):
                pull[i] = scores[j, i] * total[i]
            sums[g, j, 0] += weighted_sum(pulls, ones, 0.0)
            sums[g, j, 1] += weighted_sum(pulls, best, 0.0)
            for pair in range(len(pairs)):
                a, b = pairs[pair, 0], pairs[pair, 1]
                if pair == 0 or a != pairs[pair - 1, 0]:
                    for i in range(count):
                        pulled[i] = pull[i] * offsets[j, a, i]
                    sums[g, j, 2 + a] += weighted_sum(products, ones, 0.0)
                sums[g, j, 2 + axes + pair] += weighted_sum(products, offsets[j, b], 0.0)
        start = last


@twin_of(_add_up)
def _add_up_in_numpy(
    halt: Halt, block: Block, start: int, stop: int, model: _Gaussians, sums: Array, found: Array
) -> None:
    height, means, whitening, pairs, k_of = model
    axes = means.shape[2]
    for g, rows, runs in runs_in(halt, block.g, start, stop, whitening[0].size):
        if not (k := k_of[g]):
            continue
        offsets = block.values[:, rows] - means[g, :k, :, None]
        scores, z = height[g, :k, None], 0.0
        for pair, (a, b) in enumerate(pairs.tolist()):
            z = z + whitening[g, :k, pair, None] * offsets[:, b]
            if a == b:
                scores, z = scores - 0.5 * z * z, 0.0
        best = scores.max(axis=0)
        odds, counts = np.full(scores.shape, math.exp(LEAST_SCORE)), scores - best > LEAST_SCORE
        odds[counts] = exp((scores - best)[counts])
        total = reduce(np.add, odds)
        best = best + each(math.log, total)
        if found.shape[1]:
            found[:, rows] = scores.argmax(axis=0), 1 / total, best
            continue
        pull, ones = (odds * (block.w[rows] / total))[:, None], np.ones_like(total)
        pulled = pull * offsets
        add_runs(sums[g, :k, :2], pull, np.stack([ones, best]), runs)
        add_runs(sums[g, :k, 2 : 2 + axes], pulled, ones, runs)
        add_runs(sums[g, :k, 2 + axes :], pulled[:, pairs[:, 0]], offsets[:, pairs[:, 1]], runs)
