"""DENCLUE."""

import math
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import warn
from sqlcluster.inputs.arguments import number, whole_number
from sqlcluster.inputs.points import Points, checked, without_categories
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.denclue.ridges import joined
from sqlcluster.methods.mean_shift.bandwidth import kernel_for
from sqlcluster.methods.mean_shift.bins import Bins, bin_side
from sqlcluster.methods.mean_shift.hill_climbing import Limits, Modes
from sqlcluster.methods.mean_shift.kernel import metric_with_means, require_axes
from sqlcluster.methods.mean_shift.picture import MODES
from sqlcluster.methods.mean_shift.result import ModeClustering, assignment_of
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Advice, Method
from sqlcluster.results.nearest_row import NearestRow, Reach

MAJOR_SHARE, BELOW_PEAKS = 0.01, 0.8
# A density that equals xi but for rounding reaches it.
ROUNDING = 1 - 1e-9
ADVICE = Advice(
    finer="A higher xi or a narrower bandwidth may divide it.", coarser="Widen the bandwidth."
)
METHOD = Method("DENCLUE", NearestRow, MODES, is_by_density=True, advice=ADVICE)


@hinted
def denclue(
    points: Points | object,
    *,
    bandwidth: float | str | None = None,
    xi: float | None = None,
    bin_size: float | str | None = None,
    max_iter: int = 1000,
    tol: float = 1e-5,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> ModeClustering:
    """Join peaks of density along high ridges, and find noise.

    Each row climbs a Gaussian density to its attractor, and is noise if that is lower than xi.
    Attractors are one cluster if a path between them stays at xi or above.

    Args:
        points: The rows to cluster.
        bandwidth: The deviation h of the Gaussian. Default: the middle of the widest range in
            which the number of attractors is steady.
        xi: The least density of an attractor or a path, as a probability density. Default: 80%
            of the lowest attractor that 1% of the rows reach, and at least that of two rows.
        bin_size: Rows in a bin of this side climb together from their mean. With 0 each row
            climbs alone. Default: a quarter of the bandwidth.
        max_iter: The most steps in a climb.
        tol: A step shorter than this many bandwidths ends a climb.
        execution: Where windows are summed. auto fetches the coordinates if they fit a third of
            the memory limit, and otherwise runs an eps-join for each step.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        As mean shift with a Gaussian kernel.

    Reference:
        Hinneburg and Keim, KDD 1998; the step is that of Hinneburg and Gabriel, IDA 2007.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [0, 0, 3, 3, 20, 40, 40, 41]})
        >>> sc.denclue(points, bandwidth=1, xi=0.06).labels.df()["cluster"].tolist()
        [0, 0, 0, 0, -1, 1, 1, 1]
    """
    points = checked(points)
    metric = metric_with_means(points, "DENCLUE")
    given = None if bandwidth is None else metric.length("bandwidth", bandwidth)
    level = None if xi is None else number("xi", xi)
    limits = Limits(whole_number("max_iter", max_iter), number("tol", tol, 0, 1))
    with running(points, execution) as work:
        snapshot = take_snapshot(without_categories(points), work)
        require_axes(snapshot, "DENCLUE")
        kernel, width, shown = kernel_for(work, snapshot, metric, given, is_gaussian=True)
        bins = Bins(work, snapshot, kernel, bin_side(metric, kernel, bin_size))
        least = _two_rows(bins) if level is None else _influence(bins, level)
        seeds = np.flatnonzero(_weight_around(work, snapshot, bins) >= least[bins.g] * ROUNDING)
        modes = bins.modes(seeds, limits)
        work.stage("Joining attractors", 0.8)
        if level is None:
            least = np.maximum(least, _below_major_peaks(bins, seeds, modes))
        parts = _parts(bins, seeds, modes, least * ROUNDING)

        values, shown_xi = {"bandwidth": width}, "chosen for each group"
        if level is not None:
            values["xi"], shown_xi = level, f"{level:g}"
        elif len(least) == 1:
            values["xi"] = float(bins.density(np.arange(1), least)[0])
            shown_xi = f"{values['xi']:.3g} (chosen)"
        parameters = {"bandwidth": shown, "xi": shown_xi}
        reach = Reach(2 * width)  # A new row far from all others is noise too.
        assignment = assignment_of(METHOD, bins, seeds, modes, parts)
        assignment = replace(assignment, parameters=parameters, values=values, labeller=reach)
        result, used = ModeClustering(work, snapshot, assignment), assignment.in_words
        if not result.n_clusters and len(bins.g) > 1:
            highest = bins.density(bins.g, bins.windows().influence(bins.g, bins.position)).max()
            warn(
                f"All points are noise with {used}. The highest density is "
                f"about {highest:.2g}: lower xi, or widen the bandwidth."
            )
        return finished(result, stable_with, has_warned=not result.n_clusters)


def _influence(bins: Bins, xi: float) -> Array:
    """For each group, the weight in a window that makes this density."""
    logarithm = math.log(xi) + bins.kernel.log_volume if xi else -math.inf
    influence: Array = bins.group_weight * math.exp(min(logarithm, 1))
    return np.maximum(influence, 1e-300)


def _two_rows(bins: Bins) -> Array:
    rows = np.maximum(np.bincount(bins.g, bins.copies), 1)
    influence: Array = 2 * np.minimum(bins.group_weight / rows, 1)
    return influence


def _below_major_peaks(bins: Bins, seeds: Array, modes: Modes) -> Array:
    """For each group, a level that keeps every attractor with a sizeable basin."""
    held = np.bincount(modes.reached, bins.weight[seeds], len(modes.g))
    largest, lowest = np.zeros(len(bins.group_weight)), np.full(len(bins.group_weight), np.inf)
    np.maximum.at(largest, modes.g, held)
    major = held >= np.minimum(MAJOR_SHARE * bins.group_weight, largest / 4)[modes.g]
    np.minimum.at(lowest, modes.g[major], modes.influence[major])
    return np.where(np.isfinite(lowest), BELOW_PEAKS * lowest, 0)


def _weight_around(work: Workspace, snapshot: Snapshot, bins: Bins) -> Array:
    """A bin is noise without a climb if no cube near it has the weight for an attractor."""
    near = bins.kernel.window(work, snapshot)
    cubes = near.grid(dict.fromkeys(snapshot.axes, 2 * bins.kernel.width))
    return work.columns("methods/denclue/around", bins=bins.table, grid=cubes)[0]


def _parts(bins: Bins, seeds: Array, modes: Modes, threshold: Array) -> Array:
    """For each attractor its part, or -1 for noise."""
    windows, is_high = bins.windows(), modes.influence >= threshold[modes.g]
    tops = np.flatnonzero(is_high)
    seeds, reached = seeds[is_high[modes.reached]], modes.reached[is_high[modes.reached]]
    g = np.concatenate([modes.g[tops], bins.g[seeds]])
    position = np.vstack([modes.position[tops], bins.position[seeds]])
    at_seeds = windows.influence(bins.g[seeds], bins.position[seeds])
    height = np.append(modes.influence[tops], at_seeds)
    high = height >= threshold[g]
    basin = np.append(tops, reached)[high]
    parts = np.full(len(modes.g), -1)
    part = joined(windows, g[high], position[high], height[high], basin, threshold)
    parts[tops] = part[: len(tops)]
    return parts
