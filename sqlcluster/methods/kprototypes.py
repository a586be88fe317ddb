"""k-prototypes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import names, number
from sqlcluster.inputs.metrics.general import Prototype
from sqlcluster.inputs.points import Points, checked, match_column
from sqlcluster.methods.kmeans.finishing import fitted, warn_if_swamped
from sqlcluster.methods.kmeans.initialisation import Initialisation, Start, options_of
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.relocation import LEAST_GAIN, limits_of
from sqlcluster.methods.kmeans.result import Partition
from sqlcluster.methods.kmeans.space import MATCHING
from sqlcluster.methods.kmeans.starts import Pool
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Method

# A column that costs this many times less than another is swamped by it.
SWAMPED = 50
METHOD = Method("k-prototypes", Nearest, PROFILES)


@hinted
def kprototypes(
    points: Points | object,
    *,
    k: int | None = None,
    gamma: float | None = None,
    categories: Sequence[str] | None = None,
    init: Start = "kmeans++",
    restarts: int | None = None,
    max_iter: int = 300,
    tol: float = 1e-4,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Partition:
    """Divide rows of numbers and categories into k clusters.

    A row costs its squared distance on the numbers, and gamma for each category that differs. Text
    and booleans are categories, and are measured without being named.

    Args:
        points: The rows to cluster. Give a scale; with gower distance, that is minmax.
        k: The number of clusters. It follows from init if that gives centres or labels.
        gamma: The cost of a differing category. Default: half the numbers' mean deviation.
        categories: Columns of numbers that are categories too, such as codes.
        init: kmeans++; random rows; the centres of a clustered sample or of a hierarchy on one;
            a column of labels; or the centres themselves, as rows of values or as 1,1;2,1.
        restarts: How many starts to try. Default: 10, or fewer where each takes long.
        max_iter: The most times that centres move.
        tol: End once no category changes, and the centres' squared moves sum to this share of a
            column's mean variance.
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
        >>> rows = {"age": [20, 22, 24, 60, 62], "plan": ["free", "free", "paid", "paid", "paid"]}
        >>> found = sc.kprototypes(sc.points(rows, scale="zscore"), k=2)
        >>> found.clusters.df()["set_apart_by"].tolist()
        ['low age, plan = free (67%)', 'high age, plan = paid']
    """
    points = checked(points)
    name = points.metric.name
    if name not in ("euclidean", "gower"):
        raise InputError(f"k-prototypes cannot follow {name} distance. Use pam.")
    known, label = points.source.column_names(), points.source.label
    codes = [match_column(column, known, label) for column in names("categories", categories)]
    metric = Prototype(points.session.engine.dialect, codes, takes_gaps=False)
    points = replace(points, metric=metric, scale="minmax" if name == "gower" else points.scale)
    given = None if gamma is None else number("gamma", gamma, 1e-100, 1e100)
    options = options_of(points, k, init, restarts, limits_of(max_iter, tol, LEAST_GAIN), seed)
    with running(points, execution) as work:
        setup = Initialisation(work, points, options)
        gammas = usual_gamma(setup.pool) if given is None else np.full(len(setup.k_of), given)
        is_category = setup.space.kinds == MATCHING
        setup.weigh_columns(setup.space.factors * np.where(is_category, gammas[:, None], 1))
        if not (points.scale or points.column_weights):
            warn_if_swamped(setup, SWAMPED)
        shown: tuple[float | None, str] = None, "chosen for each group"
        if given is not None or len(gammas) == 1:
            shown = float(gammas[0]), f"{gammas[0]:g}{' (chosen)' * (given is None)}"
        return finished(fitted(setup, METHOD, setup.start(), gamma=shown), stable_with)


def usual_gamma(pool: Pool) -> Array:
    deviations = np.sqrt(pool.moments[1])
    halves = deviations.sum(axis=1) / max(deviations.shape[1], 1) / 2
    return np.array([float(f"{half:.4g}") or 1.0 for half in halves])
