"""From a start to a result, for the methods that give each row to one centre."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation
from sqlcluster.errors import counted, listed, warn
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.initialisation import Initialisation
from sqlcluster.methods.kmeans.lloyd import LloydStep, Nearest, alive
from sqlcluster.methods.kmeans.long_rows import LongRows
from sqlcluster.methods.kmeans.relocation import OUT_OF_STEPS, SETTLED, Fit, relocate
from sqlcluster.methods.kmeans.result import Partition, partition
from sqlcluster.methods.kmeans.rows import Held, Model, Rows
from sqlcluster.methods.kmeans.space import MATCHING, SQUARED
from sqlcluster.methods.kmeans.units import unscaling
from sqlcluster.neighbours.vectors import as_lists
from sqlcluster.results.assignment import Details
from sqlcluster.results.method import Method

# Plain numbers are often in one unit, so only so great a ratio of variances is remarked on.
SWAMPED = 1000
LEADING_SHARE = 0.3
Extra = tuple[float | None, str]


def fitted(setup: Initialisation, method: Method, start: Array, **extras: Extra) -> Partition:
    """`extras` are the method's own parameters: each as a number if it is one, and in words."""
    rows, work = setup.rows_of_any_form(), setup.work
    step = LloydStep(rows, setup.space, setup.pool.variance)
    fit = relocate(step, start, setup.k_of, setup.options.limits, work.stage)
    model = Nearest(setup.space, fit.params, fit.k_of)
    return result_of(setup, method, fit, labels_of(setup, rows, model), extras)


def labels_of(setup: Initialisation, rows: Rows | LongRows, model: Model) -> Relation:
    """Each row's `rid`, `part` and the model's columns, from where the passes ran."""
    work, snapshot = setup.work, setup.snapshot
    work.stage("Labelling rows", 0.9)
    if isinstance(rows, Held):
        found = model.assigned(rows, snapshot.metric)
        return model.uploaded_labels(work, rows.block.rid, rows.block.g, *found)
    if isinstance(rows, LongRows):
        assert isinstance(model, Nearest)
        return model.labels_in_driver(work, rows, snapshot.metric)
    with work.scratch() as keep:
        return keep(work.store("labels", model(work, snapshot)))


def result_of(
    setup: Initialisation, method: Method, fit: Fit, labels: Relation, extras: Mapping[str, Extra]
) -> Partition:
    work, snapshot = setup.work, setup.snapshot
    warn_of_fit(setup, fit)
    # Settled means are those of the labelled rows, which SQL finds to the last digit.
    are_plain_means = (fit.reason == SETTLED).all() and (setup.space.kinds == SQUARED).all()
    numbers = {name: value for name, (value, _) in extras.items() if value is not None}
    assignment = replace(
        partition(work, snapshot, method, labels, Nearest(setup.space, fit.params, fit.k_of)),
        parameters=setup.parameters | {name: words for name, (_, words) in extras.items()},
        values={"k": setup.k, **numbers},
        centres=None if are_plain_means else in_own_units(setup, fit.params, fit.k_of),
        details=sparse_centres(setup, fit),
    )
    return Partition(work, snapshot, assignment, history_of(snapshot, fit))


def history_of(snapshot: Snapshot, fit: Fit) -> Array:
    """Cosine distance is half of the squared chord."""
    history: Array = fit.history / (1 + snapshot.metric.is_angular)
    return history


def warn_of_fit(setup: Initialisation, fit: Fit) -> None:
    warn_if_unfinished(setup, fit)
    if setup.snapshot.metric.is_geometric and not setup.snapshot.steps:
        warn_if_swamped(setup, SWAMPED)


def warn_if_swamped(setup: Initialisation, factor: float) -> None:
    """Compares what each column would cost with all of a group in one cluster."""
    pool, kinds = setup.pool, setup.space.kinds
    centres = pool.centres_of(np.zeros(len(pool.block.w), np.int64), 1)
    costs = np.empty((len(centres), len(kinds)))
    costs[:, kinds != MATCHING] = pool.moments[1]
    differs = pool.block.values != centres[pool.block.g, 0].T
    costs[:, kinds == MATCHING] = pool.averages(differs[kinds == MATCHING])
    costs = (costs * setup.space.factors).sum(axis=0)
    order = np.argsort(-costs, kind="stable")[: np.count_nonzero(costs)]
    ranked, names = costs[order], [field.shown for field in setup.snapshot.roles.values]
    if len(order) < 2 or kinds[order[0]] == MATCHING:
        return
    # One column leads, or several stand far above the next. Costs that only tail off, as those of
    # an image's pixels do, are no sign of differing units.
    gaps = np.flatnonzero(ranked[1:] * factor < ranked[:-1])
    leading = 1 if ranked[0] > ranked.sum() * LEADING_SHARE else gaps[0] + 1 if len(gaps) else 0
    swamped = np.sort(order[ranked * factor < ranked[0]])
    if leading and len(swamped):
        warn(
            f"{listed([names[i] for i in order[:leading]], 5)} "
            f"{'is unscaled and makes' if leading == 1 else 'are unscaled and make'} "
            f"{ranked[:leading].sum() / ranked.sum():.1%} of the cost, so that "
            f"{listed([names[i] for i in swamped], 5)} will hardly count. "
            "Give a scale, such as zscore."
        )


def warn_if_unfinished(setup: Initialisation, fit: Fit) -> None:
    if (unfinished := int((fit.reason == OUT_OF_STEPS).sum())) and setup.options.limits.max_iter:
        where = f" in {counted(unfinished, 'group')}" if setup.snapshot.groups else ""
        warn(f"The fit was still improving after max_iter iterations{where}. Raise max_iter.")


def in_own_units(setup: Initialisation, centres: Array, k_of: Array) -> Details:
    """None where they cannot be turned back, so that the labelled rows' mean is shown."""
    g, j = np.nonzero(alive(centres, k_of))
    if setup.space.form == "vector" and not setup.space.sphere:
        values = {"v0": as_lists(centres[g, j])}
    elif setup.space.form != "columns" or not (
        back := unscaling(setup.work, setup.snapshot, len(k_of))
    ):
        return None
    else:
        places = back[0][g] + back[1][g] * centres[g, j]
        values = {f.work: places[:, i].copy() for i, f in enumerate(setup.snapshot.roles.values)}
    table = setup.work.upload("centres", pa.table({"part": g * centres.shape[1] + j, **values}))
    return table.select, tuple(values)


def sparse_centres(setup: Initialisation, fit: Fit) -> Details:
    """Of a sparse matrix, whose means SQL does not find."""
    if [field.form for field in setup.snapshot.roles.values] != ["sparse"]:
        return None
    g, j = np.nonzero(alive(fit.params, fit.k_of))
    centres = {"part": g * fit.params.shape[1] + j, "centre": as_lists(fit.params[g, j])}
    return setup.work.upload("centres", pa.table(centres)).select, ("centre",)
