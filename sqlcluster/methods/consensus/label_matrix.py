"""Consensus from the labels, with no pairs: voting, k-means and the multinomial mixture."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.special import entr, logsumexp

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.methods.agnes.linkages import Linkage, merges_of
from sqlcluster.methods.agnes.tree import Tree
from sqlcluster.methods.coassociation.patterns import NO_LABEL
from sqlcluster.methods.kmeans.starts import kmeans_labels, some_of

MOST_STEPS = 300
# k-means starts on no more indicators than this, since it holds them densely.
VALUES_IN_A_START = 4_000_000


@dataclass(frozen=True)
class LabelMatrix:
    """One group's patterns by run, and their weights."""

    codes: Array
    weight: Array

    @cached_property
    def by_run(self) -> list[sparse.csr_matrix]:
        """For each run, a column for each of its clusters, with 1 for its members."""
        matrices = []
        for codes in self.codes.T:
            rows = np.flatnonzero(codes >= 0)
            labels, first, column = np.unique(codes[rows], return_index=True, return_inverse=True)
            column = np.argsort(np.argsort(first))[column]
            shape = len(codes), len(labels)
            matrices.append(sparse.csr_matrix((np.ones(len(rows)), (rows, column)), shape=shape))
        return matrices

    @cached_property
    def indicators(self) -> sparse.csr_matrix:
        return sparse.hstack(self.by_run, format="csr")

    @cached_property
    def run(self) -> Array:
        """Of each indicator."""
        return np.repeat(np.arange(len(self.by_run)), [matrix.shape[1] for matrix in self.by_run])

    @cached_property
    def covered(self) -> Array:
        return np.array(self.codes != NO_LABEL, float)

    def tallies(self, label: Array) -> tuple[sparse.csr_matrix, Array]:
        """By cluster, its weight on each indicator, and that which each run covers."""
        members = sparse.csr_matrix((self.weight, (label, np.arange(len(label)))))
        return members @ self.indicators, members @ self.covered

    def confidence(self, label: Array) -> Array:
        """How often a run puts a row together with another of its cluster, where it has both."""
        counts, covered = self.tallies(label)
        votes, itself = self.indicators.tocoo(), np.minimum(self.weight, 1)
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
    votes = reference.toarray()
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


def kmeans_consensus(labels: LabelMatrix, k: int, seed: int) -> Array:
    """On the indicators. A row is measured only in the runs that have it."""
    indicators, weight, run = labels.indicators, labels.weight, labels.run
    some = some_of(weight, np.random.default_rng(seed), max(VALUES_IN_A_START // len(run), 20 * k))
    usual = (indicators.T @ weight) / np.maximum(weight @ labels.covered, 1e-300)[run]
    values = np.where(labels.covered[some][:, run] > 0, indicators[some].toarray(), usual)
    label = kmeans_labels(values.T, weight[some], min(k, len(some)), seed)
    fitted = LabelMatrix(labels.codes, np.zeros(len(weight)))
    fitted.weight[some], start = weight[some], np.zeros(len(weight), np.int64)
    start[some], label = label, start
    shape = len(run), len(labels.by_run)
    of_run = sparse.csr_matrix((np.ones(len(run)), (np.arange(len(run)), run)), shape=shape)
    for _ in range(MOST_STEPS):
        counts, covered = fitted.tallies(label)
        shares = counts.toarray() / np.maximum(covered[:, run], 1e-300)
        centres = np.where(covered[:, run] > 0, shares, usual)
        costs = labels.covered @ (centres**2 @ of_run).T - 2 * (indicators @ centres.T)
        before, label = label, costs.round(9).argmin(axis=1)
        if fitted is labels and (label == before).all():
            break
        fitted = labels
    return label


def multinomial_mixture(labels: LabelMatrix, k: int, seed: int) -> Array:
    """EM from where k-means ends (Topchy, Jain and Punch 2005). Runs draw labels independently."""
    indicators, weight, run = labels.indicators, labels.weight, labels.run
    start = np.unique(kmeans_consensus(labels, k, seed), return_inverse=True)[1]
    degrees, likelihood = np.eye(start.max() + 1)[start], -np.inf
    for _ in range(MOST_STEPS):
        mass = degrees * weight[:, None]
        counts = indicators.T @ mass + 1e-6 * weight.min()  # No label is impossible.
        totals = np.zeros((len(labels.by_run), counts.shape[1]))
        np.add.at(totals, run, counts)
        priors = np.log(mass.sum(axis=0) / weight.sum() + 1e-300)
        logs = indicators @ np.log(counts / totals[run]) + priors
        each = logsumexp(logs, axis=1)
        before, likelihood = likelihood, weight @ each / weight.sum()
        degrees = np.exp(logs - each[:, None])
        if likelihood - before < 1e-7:
            break
    label: Array = degrees.round(9).argmax(axis=1)
    return label
