"""k-medians."""

from dataclasses import replace

from sqlcluster.compute.placement import Execution
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.geometric import Manhattan
from sqlcluster.inputs.points import Points, checked, with_lists_split, without_categories
from sqlcluster.methods.kmeans.finishing import fitted
from sqlcluster.methods.kmeans.initialisation import Initialisation, Start, options_of
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.relocation import LEAST_GAIN, limits_of
from sqlcluster.methods.kmeans.result import Partition
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Method

METHOD = Method("k-medians", Nearest, PROFILES)


@hinted
def kmedians(
    points: Points | object,
    *,
    k: int | None = None,
    init: Start = "kmeans++",
    restarts: int | None = None,
    max_iter: int = 300,
    tol: float = 0.0,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Partition:
    """Divide the rows into k clusters around their medians, which outliers barely move.

    It minimises the sum of Manhattan distances, and takes that metric in place of the default.

    Args:
        points: The rows to cluster.
        k: The number of clusters. It follows from init if that gives centres or labels.
        init: kmeans++; random rows; the centres of a clustered sample or of a hierarchy on one;
            a column of labels; or the centres themselves, as rows of values or as 1,1;2,1.
        restarts: How many starts to try. Default: 10, or fewer where each takes long.
        max_iter: The most times that centres move.
        tol: End once the centres' squared moves sum to this share of a column's mean variance.
        seed: Of all that is random.
        execution: Where each pass runs. auto takes the driver on DuckDB and for a small table,
            and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        As k-means, and a sort of each column: once in the driver, or each iteration in SQL.

    Reference:
        Bradley, Mangasarian and Street, NIPS 1996.

    Example:
        >>> import sqlcluster as sc
        >>> sc.kmedians(sc.points({"x": [0, 1, 5, 50, 51, 59]}), k=2).clusters.df()["x"].tolist()
        [1.0, 51.0]
    """
    points = checked(points)
    if points.metric.name not in ("euclidean", "manhattan"):
        raise InputError(f"k-medians cannot follow {points.metric.name} distance. Use pam.")
    points = with_lists_split(replace(points, metric=Manhattan(points.session.engine.dialect)))
    limits = limits_of(max_iter, tol, LEAST_GAIN)
    options = options_of(points, k, init, restarts, limits, seed)
    with running(points, execution) as work:
        setup = Initialisation(work, without_categories(points), options)
        return finished(fitted(setup, METHOD, setup.start()), stable_with)
