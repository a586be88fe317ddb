"""MDL pruning of subspaces, by minimum description length (Agrawal and others 1998)."""

import numpy as np

from sqlcluster.compute.arrays import Array, runs_of


def worth_keeping(g: Array, subspace: Array, weight: Array) -> Array:
    """For each subspace of these units, whether it is among those that cover much of its group."""
    coverage = np.bincount(subspace, weight)
    group = np.empty(len(coverage), np.int64)
    group[subspace] = g
    kept = np.empty(len(coverage), bool)
    for own in runs_of(group):
        kept[own] = coverage[own] >= least_coverage(coverage[own])
    return kept


def least_coverage(coverage: Array) -> float:
    """The cut at which the two sides are cheapest to write, each as its mean and deviations."""
    levels, counts = np.unique(coverage, return_counts=True)

    def bits(side: slice) -> float:
        if not len(levels[side]):
            return 0.0
        mean = np.ceil(np.average(levels[side], weights=counts[side]))
        return float(np.log2(mean + 1) + counts[side] @ np.log2(np.abs(levels[side] - mean) + 1))

    # Two means always describe a spread better than one, so a cut must also part low from high.
    cuts = [0, *(i for i in range(1, len(levels)) if levels[i - 1] < levels[i:].mean() / 2)]
    return float(levels[min(cuts, key=lambda i: bits(slice(i)) + bits(slice(i, None)))])
