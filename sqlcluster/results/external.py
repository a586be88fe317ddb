"""Every measure of agreement, from the cells of a contingency table."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import interruptible
from sqlcluster.compute.halting import Halt

NAMES = (
    *("ari", "rand", "pair_precision", "pair_recall", "pair_f1", "jaccard"),
    *("ami", "nmi", "mi", "entropy", "truth_entropy", "conditional_entropy"),
    *("variation_of_information", "homogeneity", "completeness", "v_measure"),
    *("purity", "bcubed_precision", "bcubed_recall", "bcubed_f1"),
)

Mean = Literal["geometric", "arithmetic", "min", "max"]
# Of two entropies, for NMI to divide by.
MEANS: dict[str, Callable[[float, float], float]] = {
    "geometric": lambda a, b: math.sqrt(a * b),
    "arithmetic": lambda a, b: (a + b) / 2,
    "min": min,
    "max": max,
}


class Sizes(NamedTuple):
    """There are `times` sets of each `size`, so that singletons need not be listed."""

    size: Array
    times: Array

    def tallied(self) -> Sizes:
        size, place = np.unique(self.size, return_inverse=True)
        return Sizes(size, np.bincount(place, self.times, len(size)))

    @property
    def pairs(self) -> Fraction:
        """Exact, since ARI is a small difference of huge products."""
        sets = (map(Fraction, pair) for pair in zip(*self.tallied(), strict=True))
        return sum(
            (times * size * max(size - 1, Fraction()) / 2 for size, times in sets), Fraction()
        )

    def entropy(self, total: float) -> float:
        share = self.size / total
        return max(-math.fsum(self.times * share * np.log(share)), 0.0) + 0.0


def agreement(
    label: Array, truth: Array, weight: Array, nmi_mean: str = "geometric"
) -> dict[str, float]:
    """`label` and `truth` count from 0.

    Where one is -1, each unit of weight is a set of its own.
    """
    total = math.fsum(weight)
    if not total:
        return {}
    is_apart = (label < 0) | (truth < 0)
    cells = Sizes(np.where(is_apart, 1.0, weight), np.where(is_apart, weight, 1.0))
    (clusters, in_cluster), (classes, in_class) = _margin(label, weight), _margin(truth, weight)
    mass = weight / total
    largest = np.zeros(label.max() + 2)
    np.maximum.at(largest, label, cells.size)
    precision, recall = (math.fsum(mass * cells.size / size) for size in (in_cluster, in_class))
    everyone = Sizes(np.array([total]), np.ones(1))
    shared = math.fsum(mass * np.log(cells.size * total / (in_cluster * in_class)))
    scores = {
        **_by_pairs(cells.pairs, clusters.pairs, classes.pairs, everyone.pairs),
        **_by_information(shared, clusters, classes, total, nmi_mean),
        "purity": (math.fsum(largest[:-1]) + math.fsum(weight[label < 0])) / total,
        "bcubed_precision": precision,
        "bcubed_recall": recall,
        "bcubed_f1": _harmonic(precision, recall),
    }
    return {name: scores[name] for name in NAMES}


def _margin(code: Array, weight: Array) -> tuple[Sizes, Array]:
    """The sets of one labelling, and the size of each cell's."""
    totals = np.bincount(code + 1, weight)
    size, times = np.append(1.0, totals[1:]), np.append(totals[0], totals[1:] > 0)
    return Sizes(size[times > 0], times[times > 0]), size[code + 1]


def _harmonic(a: float, b: float) -> float:
    return 2 * a * b / (a + b) if a + b else 0.0


def _by_pairs(
    both: Fraction, ours: Fraction, theirs: Fraction, every: Fraction
) -> dict[str, float]:
    def ratio(part: Fraction, whole: Fraction) -> float:
        return float(part / whole) if whole else 1.0

    expected = ours * theirs / every if every else Fraction()
    return {
        "ari": ratio(both - expected, (ours + theirs) / 2 - expected),
        "rand": ratio(every - ours - theirs + 2 * both, every),
        "pair_precision": ratio(both, ours),
        "pair_recall": ratio(both, theirs),
        "pair_f1": ratio(2 * both, ours + theirs),
        "jaccard": ratio(both, ours + theirs - both),
    }


def _by_information(
    shared: float, clusters: Sizes, classes: Sizes, total: float, nmi_mean: str
) -> dict[str, float]:
    ours, theirs = clusters.entropy(total), classes.entropy(total)
    shared = min(max(shared, 0.0), ours, theirs)
    homogeneity, completeness = (shared / whole if whole else 1.0 for whole in (theirs, ours))
    nmi = ami = float(ours == theirs == 0)
    if ours and theirs:
        tallies = (*clusters.tallied(), *classes.tallied())
        whole = [np.maximum(np.round(part), 1) for part in tallies]
        expected = _expected_information(
            whole[0], whole[1], whole[2], whole[3], max(round(total), 1)
        )
        room = (ours + theirs) / 2 - expected
        nmi = shared / MEANS[nmi_mean](ours, theirs)
        ami = (shared - expected) / room if room > 1e-12 else 1.0
    return {
        "ami": ami,
        "nmi": nmi,
        "mi": shared,
        "entropy": ours,
        "truth_entropy": theirs,
        "conditional_entropy": theirs - shared,
        "variation_of_information": ours + theirs - 2 * shared,
        "homogeneity": homogeneity,
        "completeness": completeness,
        "v_measure": _harmonic(homogeneity, completeness),
    }


@interruptible(lambda ours, _, theirs, __, total: len(ours) * len(theirs) * math.sqrt(total))
def _expected_information(
    halt: Halt, ours: Array, our_times: Array, theirs: Array, their_times: Array, total: int
) -> float:
    """Each cell is hypergeometric. Its terms are summed outward from the mode while they count."""
    expected = 0.0
    for i in range(len(ours)):
        for j in range(0 if halt[0] else len(theirs)):
            a, b = min(ours[i], total), min(theirs[j], total)
            mode, rest = float(math.floor((a + 1) * (b + 1) / (total + 2))), total - a - b
            mass = information = 0.0
            for step in (1.0, -1.0):
                n, chance = mode, 1.0
                while chance > 1e-22:
                    if step > 0 or n != mode:
                        mass += chance
                        information += chance * n * math.log(n * total / (a * b)) if n else 0.0
                    if step > 0:
                        chance *= (a - n) * (b - n) / ((n + 1) * (rest + n + 1))
                    else:
                        chance *= n * (rest + n) / ((a - n + 1) * (b - n + 1))
                    n += step
            expected += our_times[i] * their_times[j] * information / mass / total
    return expected
