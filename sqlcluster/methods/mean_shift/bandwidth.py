"""A bandwidth from the widest range over which the number of modes stays the same."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.mean_shift.hill_climbing import Limits, climb
from sqlcluster.methods.mean_shift.kernel import Kernel
from sqlcluster.methods.mean_shift.windows import FOLDER, TreeWindows
from sqlcluster.neighbours.kdtree_search import spacing

SAMPLE_ROWS = 1500
STEP = 2 ** (1 / 5)
# A shorter run of equal counts is chance.
LEAST_STEPS = 3
# Counts within this factor are equal.
DRIFT = 1.1
# A mode counts if enough rows and this share of weight reach it; a count, if those hold this much.
LEAST_SHARE, LEAST_HELD = 0.005, 0.7


def kernel_for(
    work: Workspace, snapshot: Snapshot, metric: Euclidean, given: float | None, is_gaussian: bool
) -> tuple[Kernel, float, str]:
    """The kernel, its bandwidth, and that in words."""
    kernel, note = Kernel(is_gaussian, 1.0, len(snapshot.axes), metric.sphere), ""
    if given is None:
        work.stage("Choosing the bandwidth", 0.1)
        if not metric.sphere:
            snapshot.require_wider(metric.shortest)
        low, high, count = _steady_range(work, snapshot, kernel)
        given = max(float(f"{metric.off_axes(math.sqrt(low * high)):.3g}"), metric.shortest)
        ends = [metric.show_length(float(f"{metric.off_axes(end):.2g}")) for end in (low, high)]
        note = f" (chosen; steady from {' to '.join(ends)})" if count > 1 else " (chosen)"
    return replace(kernel, width=metric.on_axes(given)), given, metric.show_length(given) + note


def _steady_range(work: Workspace, snapshot: Snapshot, kernel: Kernel) -> tuple[float, float, int]:
    rows = work.render(FOLDER + "largest_group", snapshot=snapshot)
    sample = work.render("neighbours/sample", rows=rows, count=SAMPLE_ROWS)
    weighted = np.column_stack(work.columns(FOLDER + "sample", sample=sample, axes=snapshot.axes))
    work.fetched = max(work.fetched, len(weighted))
    places = np.unique(weighted[:, :-1], axis=0)
    if len(places) < 2:
        return 1.0, 1.0, 1
    spread = np.linalg.norm(weighted[:, :-1] - np.median(weighted[:, :-1], axis=0), axis=1)
    widest = 2 * float(np.quantile(spread[spread > 0], 0.99, method="higher"))
    narrowest = float(np.median(spacing(places, places))) / 4

    ladder = list(_counts(weighted, kernel, widest, max(narrowest, widest * 1e-9)))
    counts = [count for _, count in ladder]
    # Among many modes, a few more come with every step, so a steady run there says more.
    steady = [
        ((last - first) * math.log(1 + min(run)), last, first)
        for first, last in itertools.combinations(range(len(counts)), 2)
        for run in [counts[first : last + 1]]
        if len(run) >= LEAST_STEPS and min(run) > 1 and max(run) <= DRIFT * min(run)
    ]
    if steady:
        _, last, first = max(steady)
        return ladder[last][0], ladder[first][0], counts[first]
    # No structure: twice the least bandwidth that gives one mode.
    least = min((width for width, count in ladder if count == 1), default=widest)
    return least, least * 4, 1


def _counts(
    weighted: Array, kernel: Kernel, width: float, narrowest: float
) -> Iterator[tuple[float, int]]:
    total, misses = weighted[:, -1].sum(), 0
    least_rows = max(math.sqrt(len(weighted)) / 3, 2)
    while width >= narrowest and misses < LEAST_STEPS:
        kernel = replace(kernel, width=width)
        cells = np.floor(weighted[:, :-1] / kernel.usual_bin)
        bins = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        weight = np.bincount(bins, weighted[:, -1])
        means = [np.bincount(bins, axis * weighted[:, -1]) / weight for axis in weighted.T[:-1]]
        binned, g = np.column_stack([*means, weight]), np.zeros(len(weight), np.int64)
        # A flat window stalls on every step that bins would make in the density.
        counted = binned if kernel.is_gaussian else weighted
        windows = TreeWindows(kernel, np.zeros(len(counted), np.int64), counted, None)
        modes = climb(windows, g, binned[:, :-1], Limits(200, 2e-3), width / 16, kernel.same_mode)
        held, rows = np.bincount(modes.reached, weight), np.bincount(modes.reached[bins])
        held = held[(held >= LEAST_SHARE * total) & (rows >= least_rows)]
        is_fair = held.sum() >= LEAST_HELD * total
        misses = 0 if is_fair else misses + 1
        yield width, len(held) * is_fair
        width /= STEP
