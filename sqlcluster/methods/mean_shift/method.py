"""Mean shift."""

from dataclasses import replace
from typing import Literal

import numpy as np

from sqlcluster.compute.placement import Execution
from sqlcluster.inputs.arguments import number, one_of, whole_number
from sqlcluster.inputs.points import Points, checked, without_categories
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.mean_shift.bandwidth import kernel_for
from sqlcluster.methods.mean_shift.bins import Bins, bin_side
from sqlcluster.methods.mean_shift.hill_climbing import Limits
from sqlcluster.methods.mean_shift.kernel import metric_with_means, require_axes
from sqlcluster.methods.mean_shift.picture import MODES
from sqlcluster.methods.mean_shift.result import ModeClustering, assignment_of
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Advice, Method
from sqlcluster.results.nearest_row import NearestRow

ADVICE = Advice(finer="A narrower bandwidth may divide it.", coarser="Widen the bandwidth.")
METHOD = Method("Mean shift", NearestRow, MODES, advice=ADVICE)


@hinted
def mean_shift(
    points: Points | object,
    *,
    bandwidth: float | str | None = None,
    kernel: Literal["flat", "gaussian"] = "flat",
    bin_size: float | str | None = None,
    max_iter: int = 1000,
    tol: float = 1e-5,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> ModeClustering:
    """Group the rows by the peak of density that they climb to.

    A window moves to the mean of the rows in it until it rests at a mode. Every row is in a
    cluster, which may have any shape.

    Args:
        points: The rows to cluster.
        bandwidth: The radius of a flat window, or the deviation of a Gaussian one. Default: the
            middle of the widest range in which the number of modes is steady.
        kernel: How rows count by their distance in the window.
        bin_size: Rows in a bin of this side climb together from their mean. With 0 each row
            climbs alone. Default: a quarter of the bandwidth.
        max_iter: The most steps in a climb.
        tol: A step shorter than this many bandwidths ends a climb.
        execution: Where windows are summed. auto fetches the coordinates if they fit a third of
            the memory limit, and otherwise runs an eps-join for each step.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        One GROUP BY, then bins * steps windows. In many columns each row is a bin, and that
        comes near all pairs.

    Reference:
        Comaniciu and Meer, IEEE TPAMI 2002.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.mean_shift(sc.points({"x": [4, 4, 4, 7, 7, 7, 9, 9]}))
        >>> found.modes.df()["x"].tolist()
        [4.0, 7.0, 9.0]
    """
    points = checked(points)
    metric = metric_with_means(points, "Mean shift")
    given = None if bandwidth is None else metric.length("bandwidth", bandwidth)
    shape = one_of("kernel", kernel, ("flat", "gaussian"))
    limits = Limits(whole_number("max_iter", max_iter), number("tol", tol, 0, 1))
    with running(points, execution) as work:
        snapshot = take_snapshot(without_categories(points), work)
        require_axes(snapshot, "Mean shift")
        window, width, shown = kernel_for(work, snapshot, metric, given, shape == "gaussian")
        bins = Bins(work, snapshot, window, bin_side(metric, window, bin_size))
        seeds = np.arange(len(bins.g))
        modes = bins.modes(seeds, limits)
        parameters, values = {"bandwidth": shown, "kernel": shape}, {"bandwidth": width}
        assignment = assignment_of(METHOD, bins, seeds, modes, np.arange(len(modes.g)))
        assignment = replace(assignment, parameters=parameters, values=values)
        return finished(ModeClustering(work, snapshot, assignment), stable_with)
