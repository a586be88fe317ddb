"""k-means."""

import numpy as np

from sqlcluster.compute.placement import Execution, require_memory
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points
from sqlcluster.methods.kmeans.finishing import fitted, result_of
from sqlcluster.methods.kmeans.initialisation import (
    Initialisation,
    Start,
    options_of,
    with_long_means,
)
from sqlcluster.methods.kmeans.lloyd import Nearest, as_distance
from sqlcluster.methods.kmeans.min_cost_flow import ConstrainedStep
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.relocation import limits_of, relocate
from sqlcluster.methods.kmeans.result import Partition
from sqlcluster.methods.kmeans.starts import Pool
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Method

METHOD = Method("k-means", Nearest, PROFILES)


@hinted
def kmeans(
    points: Points | object,
    *,
    k: int | None = None,
    init: Start = "kmeans++",
    restarts: int | None = None,
    max_iter: int = 300,
    tol: float = 1e-4,
    min_gain: float = 0.0,
    min_size: int | None = None,
    max_size: int | None = None,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Partition:
    """Divide the rows into k clusters around their means.

    It minimises the sum of squared distances to the centres. With cosine or haversine distance the
    centres stay on the sphere. A run ends when no row changes its cluster, or by one of the limits.

    Args:
        points: The rows to cluster.
        k: The number of clusters. It follows from init if that gives centres or labels.
        init: kmeans++; random rows; the centres of a clustered sample or of a hierarchy on one;
            a column of labels; or the centres themselves, as rows of values or as 1,1;2,1.
        restarts: How many starts to try. Default: 10, or fewer where each takes long.
        max_iter: The most times that centres move.
        tol: End once the centres' squared moves sum to this share of a column's mean variance.
        min_gain: End once an iteration lowers the cost by less than this share.
        min_size: The fewest rows in a cluster.
        max_size: The most rows in a cluster.
        seed: Of all that is random.
        execution: Where each pass runs. auto takes the driver on DuckDB and for a small table,
            and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        Rows * k * columns for each iteration. Starts compete on a sample of about 20,000 rows.

    Reference:
        Lloyd 1957; Arthur and Vassilvitskii, SODA 2007; Bradley, Bennett and Demiriz 2000.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.kmeans(sc.points({"x": [0, 1, 10, 11]}), k=2)
        >>> found.clusters.df()["x"].tolist(), found.cost
        ([0.5, 10.5], 1.0)
        >>> found.predict({"x": [9]}).df()["cluster"].tolist()
        [1]
    """
    points = with_long_means(points, "k-means")
    options = options_of(points, k, init, restarts, limits_of(max_iter, tol, min_gain), seed)
    least = 1 if min_size is None else whole_number("min_size", min_size)
    most = None if max_size is None else whole_number("max_size", max_size, least)
    is_sized = min_size is not None or max_size is not None
    if is_sized and (points.weight or str(execution).lower() == "sql"):
        raise InputError(
            "min_size and max_size count whole rows in the driver. Leave out weight and "
            "execution='sql', or use hdbscan, whose sizes are weights."
        )
    with running(points, execution) as work:
        setup = Initialisation(work, points, options)
        if is_sized:
            return finished(_sized(setup, least, most), stable_with)
        return finished(fitted(setup, METHOD, setup.start()), stable_with)


def _sized(setup: Initialisation, least: int, most: int | None) -> Partition:
    work, snapshot, k_of = setup.work, setup.snapshot, setup.k_of
    needed = snapshot.rows * (80 + 24 * setup.space.width + 40 * setup.k)
    require_memory(work, "k-means with sizes", needed, "leave out min_size and max_size")
    rows = setup.held(snapshot)
    counts, limit = np.bincount(rows.block.g, minlength=len(k_of)), most or snapshot.rows
    for g in np.flatnonzero((counts < k_of * least) | (counts > k_of * limit))[:1]:
        name, size = ("min_size", least) if counts[g] < k_of[g] * least else ("max_size", limit)
        raise InputError(
            f"{counts[g]:,} rows{' in a group' * bool(snapshot.groups)} cannot make {k_of[g]} "
            f"clusters with {name} {size:,}. Change k or {name}."
        )
    step = ConstrainedStep(Pool(rows, setup.space), least, limit)
    fit = relocate(step, setup.start(settled=True), k_of, setup.options.limits, work.stage)
    model = Nearest(setup.space, fit.params, fit.k_of)
    distance = as_distance(snapshot.metric, step.cost)
    labels = model.uploaded_labels(work, rows.block.rid, rows.block.g, step.label, distance)
    sizes = {"min_size": least if least > 1 else None, "max_size": most}
    extras = {name: (size, f"{size:,}") for name, size in sizes.items() if size}
    return result_of(setup, METHOD, fit, labels, extras)
