"""Fuzzy k-means."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution
from sqlcluster.errors import warn
from sqlcluster.inputs.arguments import number
from sqlcluster.inputs.points import Points
from sqlcluster.methods.fuzzy_kmeans.model import Fuzzy
from sqlcluster.methods.kmeans.finishing import (
    history_of,
    in_own_units,
    labels_of,
    sparse_centres,
    warn_if_unfinished,
)
from sqlcluster.methods.kmeans.initialisation import (
    Initialisation,
    Start,
    options_of,
    with_long_means,
)
from sqlcluster.methods.kmeans.lloyd import alive, shift_of, to_means
from sqlcluster.methods.kmeans.long_rows import LongRows
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.relocation import Fit, Move, limits_of, relocate
from sqlcluster.methods.kmeans.result import SoftPartition, partition
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Method

METHOD = Method("Fuzzy k-means", Fuzzy, PROFILES)


@hinted
def fuzzy_kmeans(
    points: Points | object,
    *,
    k: int | None = None,
    fuzziness: float = 2.0,
    init: Start = "kmeans++",
    restarts: int | None = None,
    max_iter: int = 500,
    tol: float = 1e-10,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> SoftPartition:
    """Give each row a degree of membership in each of k clusters.

    It minimises the squared distances to all centres, each times its degree to the power of
    fuzziness. A row's label is its nearest centre, and memberships has all its degrees.

    Args:
        points: The rows to cluster.
        k: The number of clusters. It follows from init if that gives centres or labels.
        fuzziness: Above 1. Near 1 it is k-means, and more spreads the degrees more evenly.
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
        Rows * k * columns for each iteration. It starts where k-means ends on a sample.

    Reference:
        Dunn 1973; Bezdek 1981.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.fuzzy_kmeans(sc.points({"x": [0, 0, 0, 5, 10, 10, 10]}), k=2)
        >>> found.labels.df()["degree"].round(2).tolist()
        [1.0, 1.0, 1.0, 0.5, 1.0, 1.0, 1.0]
    """
    points = with_long_means(points, "Fuzzy k-means")
    exponent = number("fuzziness", fuzziness, 1, 20, above=True)
    options = options_of(points, k, init, restarts, limits_of(max_iter, tol), seed)
    with running(points, execution) as work:
        setup = Initialisation(work, points, options)
        snapshot, space, rows = setup.snapshot, setup.space, setup.rows_of_any_form()

        def step(centres: Array, k_of: Array) -> Move:
            model = Fuzzy(space, centres, k_of, exponent)
            sums = model.of_long(rows)[0] if isinstance(rows, LongRows) else rows.sums(model)
            moved = to_means(space, centres, sums)
            shift = shift_of(space, centres, moved, setup.pool.variance)
            return Move(sums[..., 1].sum(axis=1), moved, shift, np.zeros(len(k_of), bool))

        fit = relocate(step, setup.start(settled=True), setup.k_of, options.limits, work.stage)
        warn_if_unfinished(setup, fit)
        _warn_if_merged(setup, fit)
        model = Fuzzy(space, fit.params, fit.k_of, exponent)
        parts = pa.table({"part": np.flatnonzero(alive(fit.params, fit.k_of))})
        assignment = replace(
            partition(work, snapshot, METHOD, labels_of(setup, rows, model), model),
            parameters=setup.parameters | {"fuzziness": f"{exponent:g}"},
            values={"k": setup.k, "fuzziness": exponent},
            centres=in_own_units(setup, fit.params, fit.k_of),
            details=sparse_centres(setup, fit),
            all_parts=work.upload("parts", parts),
        )
        history = history_of(snapshot, fit)
        return finished(SoftPartition(work, snapshot, assignment, history), stable_with)


def _warn_if_merged(setup: Initialisation, fit: Fit) -> None:
    """In many dimensions all distances are alike, and so every centre is drawn to the mean."""
    gaps = np.where(alive(fit.params, fit.k_of)[..., None], fit.params - fit.params[:, :1], 0)
    is_merged = (gaps * gaps).mean(axis=2).max(axis=1) < 1e-5 * setup.pool.variance
    if (is_merged & (fit.k_of > 1)).any():
        warn(
            "All centres have met in one place, so the labels mean nothing. That is usual in many "
            "columns. Lower fuzziness towards 1, as to 1.05, or use kmeans."
        )
