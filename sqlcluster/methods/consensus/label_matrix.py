"""Consensus from the labels, with no pairs: voting, k-means and the multinomial mixture."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.special import entr

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.methods.agnes.linkages import Linkage, merges_of
from sqlcluster.methods.agnes.tree import Tree
from sqlcluster.methods.coassociation.patterns import NO_LABEL
from sqlcluster.methods.kmeans.batches import Problem, labels_of_each
from sqlcluster.methods.kmeans.starts import some_of

MOST_STEPS = 300
# k-means starts on no more indicators than this, since it holds them densely.
VALUES_IN_A_START = 4_000_000
# With so few patterns, SciPy's sparse arithmetic is nearly all overhead.
MOST_DENSE = 100
# Dense or sparse.
Matrix = Any


def _dense(matrix: Matrix) -> Array:
    values: Array = matrix.toarray() if sparse.issparse(matrix) else matrix.copy()
    return values


@dataclass(frozen=True)
class LabelMatrix:
    """One group's patterns by run, and their weights."""

    codes: Array
    weight: Array

    def matrix(self, values: Any, rows: Array, columns: Array, shape: tuple[int, int]) -> Matrix:
        if len(self.codes) > MOST_DENSE:
            return sparse.csr_matrix((np.full(len(rows), values), (rows, columns)), shape=shape)
        matrix = np.zeros(shape)
        matrix[rows, columns] = values
        return matrix

    @cached_property
    def by_run(self) -> list[Matrix]:
        """For each run, a column for each of its clusters, with 1 for its members."""
        matrices = []
        for codes in self.codes.T:
            rows = np.flatnonzero(codes >= 0)
            labels, first, column = np.unique(codes[rows], return_index=True, return_inverse=True)
            column = np.argsort(np.argsort(first))[column]
            matrices.append(self.matrix(1.0, rows, column, (len(codes), len(labels))))
        return matrices

    @cached_property
    def indicators(self) -> Matrix:
        is_sparse = sparse.issparse(self.by_run[0])
        return sparse.hstack(self.by_run, format="csr") if is_sparse else np.hstack(self.by_run)

    @cached_property
    def run(self) -> Array:
        """Of each indicator."""
        return np.repeat(np.arange(len(self.by_run)), [matrix.shape[1] for matrix in self.by_run])

    @cached_property
    def covered(self) -> Array:
        return np.array(self.codes != NO_LABEL, float)

    @cached_property
    def usual(self) -> Array:
        """Each indicator's mean, among the rows that its run covers."""
        covered = np.maximum(self.weight @ self.covered, 1e-300)
        means: Array = (self.indicators.T @ self.weight) / covered[self.run]
        return means

    def tallies(self, label: Array, weight: Array) -> tuple[Matrix, Array]:
        """By cluster, its weight on each indicator, and that which each run covers."""
        members = self.matrix(weight, label, np.arange(len(label)), (label.max() + 1, len(label)))
        return members @ self.indicators, members @ self.covered

    def confidence(self, label: Array) -> Array:
        """How often a run puts a row together with another of its cluster, where it has both."""
        counts, covered = self.tallies(label, self.weight)
        votes, itself = sparse.coo_matrix(self.indicators), np.minimum(self.weight, 1)
        agreeing = None
        if votes.nnz:
            agreeing = np.asarray(counts[label[votes.row], votes.col]).ravel() - itself[votes.row]
        together = np.bincount(votes.row, agreeing, len(label))
        possible = ((covered[label] - itself[:, None]) * self.covered).sum(axis=1)
        # A row that is alone has only its own say on not being noise.
        alone = (self.codes >= 0).sum(axis=1) / self.covered.sum(axis=1)
        shares: Array = np.divide(together, possible, out=alone, where=possible > 1e-9 * itself)
        return shares.clip(0, 1).round(12)


def cumulative_voting(labels: LabelMatrix, k: int | None) -> Array:
    """Maps each run's clusters onto the most informative run's (Ayad and Kamel 2008)."""
    weight = labels.weight
    sizes = [matrix.T @ weight for matrix in labels.by_run]
    entropies = np.array([round(entr(size / weight.sum()).sum(), 12) for size in sizes])
    order = np.argsort(-entropies, kind="stable")
    reference, *others = (labels.by_run[run] for run in order)
    votes = _dense(reference)
    # A run that shares no row with those before it can be mapped once the later ones have voted.
    for _ in range(2):
        waiting, others = others, []
        for matrix in waiting:
            shares = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-300)
            mapping = matrix.T @ (shares * weight[:, None])
            if matrix.shape[1] and not mapping.any():
                others.append(matrix)
            votes += matrix @ (mapping / np.maximum(mapping.sum(axis=1, keepdims=True), 1e-300))
    if k and k < votes.shape[1]:
        mass = weight @ votes
        apart = pdist((votes * np.sqrt(weight)[:, None]).T, "cosine").round(12)
        edges = merges_of(apart, mass, Linkage("average"))
        tree = Tree.of(np.zeros(len(mass), np.int64), mass, mass, edges)
        part = tree.parts(tree.down_to(k))
        votes = votes @ (part[:, None] == np.unique(part))
    return np.where(votes.any(axis=1), votes.round(9).argmax(axis=1), -1)


def kmeans_consensus(groups: Iterable[LabelMatrix], k: int, seed: int) -> Iterator[Array]:
    """On the indicators. A row is measured only in the runs that have it."""
    return (_relocated(*start) for start in _starts(groups, k, seed))


def _starts(
    groups: Iterable[LabelMatrix], k: int, seed: int
) -> Iterator[tuple[LabelMatrix, Array, Array]]:
    """Each group with a sample of its patterns, and their labels. Small groups start together."""
    samples: list[tuple[LabelMatrix, Array]] = []
    problems: list[Problem] = []

    def started() -> Iterator[tuple[LabelMatrix, Array, Array]]:
        for (labels, some), label in zip(samples, labels_of_each(problems, seed), strict=True):
            yield labels, some, label

    held = 0
    for labels in groups:
        size = max(VALUES_IN_A_START // len(labels.run), 20 * k)
        some = some_of(labels.weight, np.random.default_rng(seed), size)
        is_covered = labels.covered[some][:, labels.run] > 0
        values = np.where(is_covered, _dense(labels.indicators[some]), labels.usual)
        samples.append((labels, some))
        problems.append(Problem(values.T, labels.weight[some], min(k, len(some))))
        if (held := held + values.size) > VALUES_IN_A_START / 4:
            yield from started()
            samples, problems, held = [], [], 0
    yield from started()


def _relocated(labels: LabelMatrix, some: Array, start: Array) -> Array:
    run, count = labels.run, len(labels.weight)
    # At first only the sample counts.
    label, weight = np.zeros(count, np.int64), np.zeros(count)
    label[some], weight[some] = start, labels.weight[some]
    of_run = labels.matrix(1.0, np.arange(len(run)), run, (len(run), len(labels.by_run)))
    for step in range(MOST_STEPS):
        counts, covered = labels.tallies(label, labels.weight if step else weight)
        shares = _dense(counts) / np.maximum(covered[:, run], 1e-300)
        centres = np.where(covered[:, run] > 0, shares, labels.usual)
        costs = labels.covered @ (centres**2 @ of_run).T - 2 * (labels.indicators @ centres.T)
        before, label = label, costs.round(9).argmin(axis=1)
        if step and (label == before).all():
            break
    return label


def multinomial_mixture(groups: Iterable[LabelMatrix], k: int, seed: int) -> Iterator[Array]:
    """EM from where k-means ends (Topchy, Jain and Punch 2005). Runs draw labels independently."""
    return (_maximised(start[0], _relocated(*start)) for start in _starts(groups, k, seed))


def _maximised(labels: LabelMatrix, start: Array) -> Array:
    indicators, weight, run = labels.indicators, labels.weight, labels.run
    start = np.unique(start, return_inverse=True)[1]
    degrees, likelihood = np.eye(start.max() + 1)[start], -np.inf
    for _ in range(MOST_STEPS):
        mass = degrees * weight[:, None]
        counts = indicators.T @ mass + 1e-6 * weight.min()  # No label is impossible.
        totals = np.zeros((len(labels.by_run), counts.shape[1]))
        np.add.at(totals, run, counts)
        priors = np.log(mass.sum(axis=0) / weight.sum() + 1e-300)
        logs = indicators @ np.log(counts / totals[run]) + priors
        top = logs.max(axis=1)
        each = top + np.log(np.exp(logs - top[:, None]).sum(axis=1))
        before, likelihood = likelihood, weight @ each / weight.sum()
        degrees = np.exp(logs - each[:, None])
        if likelihood - before < 1e-7:
            break
    label: Array = degrees.round(9).argmax(axis=1)
    return label
