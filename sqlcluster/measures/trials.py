"""The runs of a method for each k, and the criteria that need runs on other rows."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

import numpy as np

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import SqlclusterWarning
from sqlcluster.inputs.points import Description, describe
from sqlcluster.inputs.session import session_for
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.measures.references import own_stream, uniform_like
from sqlcluster.methods.agnes.result import Hierarchy
from sqlcluster.methods.calling import Call
from sqlcluster.methods.kmeans.pool import pool_of
from sqlcluster.methods.kmeans.rows import held
from sqlcluster.methods.kmeans.space import space_of
from sqlcluster.neighbours.kdtree_search import Search
from sqlcluster.results.clustering import Clustering

SAMPLE_ROWS, FOLDS, REFERENCES = 2_000, 5, 10


def runs(call: Call, points: Description, counts: Sequence[int], seed: int) -> Iterator[Clustering]:
    """Each is closed once the next is asked for. A hierarchy is built once, and cut."""
    with ExitStack() as stack:
        tree = None
        for k in counts:
            with warnings.catch_warnings():
                if k != counts[0]:  # The first run has said what there is to say of the data.
                    warnings.simplefilter("ignore", SqlclusterWarning)
                found = tree.cut(k=k) if tree else call(points, k=k, seed=seed)
            if tree is None and isinstance(found, Hierarchy):
                tree = stack.enter_context(found)
                yield found
            else:
                with found:
                    yield found


@dataclass(frozen=True)
class Trials:
    """On a sample of each group, in a private database. Each trial is a group of one run."""

    call: Call
    counts: Sequence[int]
    seed: int
    # For each group, its points and their weights.
    samples: list[tuple[Array, Array]]

    @staticmethod
    def on_sample(
        work: Workspace, snapshot: Snapshot, call: Call, counts: Sequence[int], seed: int
    ) -> Trials:
        with work.scratch():
            sites = pool_of(work, snapshot, max(SAMPLE_ROWS, 20 * counts[-1]), seed)
            block = held(work, sites.snapshot, space_of(work, snapshot), weight="weight").block
        rows = runs_of(block.g)
        return Trials(call, counts, seed, [(block.values[:, own].T, block.w[own]) for own in rows])

    def _fitted(self, sets: Sequence[tuple[Array, Array]]) -> Iterator[list[tuple[Array, float]]]:
        """For each k and set, the means of its clusters and the squared distances to them."""
        points, weight = (np.concatenate(column) for column in zip(*sets, strict=True))
        sizes = [len(w) for _, w in sets]
        table = {f"x{axis}": column.copy() for axis, column in enumerate(points.T)}
        with closing(session_for(table)) as session, warnings.catch_warnings():
            warnings.simplefilter("ignore", SqlclusterWarning)
            rows = {**table, "w": weight, "trial": np.repeat(np.arange(len(sets)), sizes)}
            trials = describe(session, rows, weight="w", by="trial")
            for found in runs(self.call, trials, self.counts, self.seed):
                labels = np.split(found.labels.arrow()["cluster"].to_numpy(), np.cumsum(sizes)[:-1])
                yield [_means(*own, label) for own, label in zip(sets, labels, strict=True)]

    def gap_statistic(self) -> tuple[Array, Array]:
        """By k, with its error (Tibshirani, Walther and Hastie 2001)."""
        random, sets = own_stream(self.seed), list(self.samples)
        for _ in range(REFERENCES):
            sets += [(uniform_like(points, random), weight) for points, weight in self.samples]
        squares = np.array([[cost for _, cost in fits] for fits in self._fitted(sets)])
        totals = squares.reshape(len(self.counts), REFERENCES + 1, -1).sum(axis=2)
        logs = np.log(np.maximum(totals, 1e-300))
        error = logs[:, 1:].std(axis=1) * np.sqrt(1 + 1 / REFERENCES)
        return logs[:, 1:].mean(axis=1) - logs[:, 0], error

    def cross_validation(self) -> Array:
        """By k: the mean squared distance from rows that were held out to the nearest mean."""
        taught, tested = [], []
        for points, weight in (sample for sample in self.samples if len(sample[1]) > 1):
            fold = np.random.default_rng(self.seed).permutation(len(weight)) % FOLDS
            taught += [(points[fold != f], weight[fold != f]) for f in np.unique(fold)]
            tested += [(points[fold == f], weight[fold == f]) for f in np.unique(fold)]
        errors = [
            sum(
                w @ Search(means).nearest(rows, None, 1)[0][:, 0]
                for (means, _), (rows, w) in zip(fits, tested, strict=True)
            )
            for fits in self._fitted(taught)
        ]
        total = float(sum(weight.sum() for _, weight in tested))
        return np.array([error / total for error in errors])


def _means(points: Array, weight: Array, label: Array) -> tuple[Array, float]:
    _, own = np.unique(label, return_inverse=True)
    sums = np.column_stack([np.bincount(own, weight * x) for x in points.T])
    means = sums / np.bincount(own, weight)[:, None]
    return means, float(weight @ ((points - means[own]) ** 2).sum(axis=1))
