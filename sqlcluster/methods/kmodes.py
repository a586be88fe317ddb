"""k-modes."""

from dataclasses import replace

from sqlcluster.compute.placement import Execution
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import number
from sqlcluster.inputs.metrics.general import Prototype
from sqlcluster.inputs.points import Points, checked
from sqlcluster.methods.kmeans.finishing import fitted
from sqlcluster.methods.kmeans.initialisation import Initialisation, Start, options_of
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.relocation import LEAST_GAIN, limits_of
from sqlcluster.methods.kmeans.result import Partition
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Method

METHOD = Method("k-modes", Nearest, PROFILES)


@hinted
def kmodes(
    points: Points | object,
    *,
    k: int | None = None,
    keep_gaps: bool = False,
    init: Start = "kmeans++",
    restarts: int | None = None,
    max_iter: int = 300,
    tol: float = 0.0,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Partition:
    """Divide rows of categories into k clusters around their commonest values.

    It minimises the number of values that differ from the centre's. Every column is a category,
    numbers too, and text columns are measured without being named.

    Args:
        points: The rows to cluster. With gower distance, gaps are kept.
        k: The number of clusters. It follows from init if that gives centres or labels.
        keep_gaps: Count a missing value as one more category, and not skip its row.
        init: kmeans++; random rows; the centres of a clustered sample or of a hierarchy on one;
            a column of labels; or the centres themselves, as rows of values or as 1,1;2,1.
        restarts: How many starts to try. Default: 10, or fewer where each takes long.
        max_iter: The most times that centres move.
        tol: End once an iteration lowers the cost by less than this share.
        seed: Of all that is random.
        execution: Where each pass runs. auto takes the driver on DuckDB and for a small table,
            and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        Rows * k * columns for each iteration.

    Reference:
        Huang, Data Mining and Knowledge Discovery 1998.

    Example:
        >>> import sqlcluster as sc
        >>> rows = {"fur": list("yyynn"), "legs": [4, 4, 2, 2, 2], "eggs": list("nnnyy")}
        >>> sc.kmodes(sc.points(rows), k=2).labels.df()["cluster"].tolist()
        [0, 0, 0, 1, 1]
    """
    points = checked(points)
    name = points.metric.name
    if name not in ("euclidean", "hamming", "gower"):
        raise InputError(f"k-modes cannot follow {name} distance. Use pam.")
    if points.missing == "impute":
        raise InputError("Categories have no mean to impute. Use keep_gaps instead.")
    metric = Prototype(points.session.engine.dialect, None, bool(keep_gaps) or name == "gower")
    points = replace(points, metric=metric)
    limits = limits_of(max_iter, 0, max(number("tol", tol, 0, 1), LEAST_GAIN))
    options = options_of(points, k, init, restarts, limits, seed)
    with running(points, execution) as work:
        setup = Initialisation(work, points, options)
        return finished(fitted(setup, METHOD, setup.start()), stable_with)
