"""From a start to a result, for the methods that give each row to one centre."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import counted, listed, warn
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.labeller import ByCentres
from sqlcluster.methods.kmeans.lloyd import LloydStep, Nearest, alive
from sqlcluster.methods.kmeans.problem import Problem
from sqlcluster.methods.kmeans.relocation import OUT_OF_STEPS, SETTLED, Fit, relocate
from sqlcluster.methods.kmeans.result import Partition, partition
from sqlcluster.methods.kmeans.rows import Block, Held
from sqlcluster.methods.kmeans.space import MATCHING, SQUARED
from sqlcluster.methods.kmeans.units import unscaling
from sqlcluster.results.assignment import Details
from sqlcluster.results.method import Method

# Plain numbers are often in one unit, so only so great a ratio of variances is remarked on.
SWAMPED = 1000
LEADING_SHARE = 0.3
Extras = Mapping[str, tuple[float | None, str]]


def fitted(
    problem: Problem, method: Method, start: Array, extras: Extras | None = None
) -> Partition:
    """`extras` are the method's own parameters: each as a number if it is one, and in words."""
    rows, work = problem.rows(), problem.work
    step = LloydStep(rows, problem.space, problem.pool.variance)
    fit = relocate(step, start, problem.k_of, problem.options.limits, work.stage)
    model = Nearest(problem.space, fit.params, fit.k_of)
    work.stage("Labelling rows", 0.9)
    if isinstance(rows, Held):
        labels = uploaded_labels(
            problem, fit, rows.block, *model.labelled(rows.block, rows.threads)
        )
    else:
        with work.scratch() as keep:
            labels = keep(work.store("labels", ByCentres(model)(work, problem.snapshot)))
    return result_of(problem, method, fit, labels, extras or {})


def as_distance(snapshot: Snapshot, cost: Array) -> Array:
    """As sql/methods/partition/centres/costs.sql has it."""
    metric = snapshot.metric
    if metric.name == "haversine":
        across = 2 * metric.sphere
        arcs: Array = across * np.arcsin(np.minimum(np.sqrt(cost) / across, 1))
        return arcs
    return cost / 2 if metric.name == "cosine" else np.sqrt(cost) if metric.exponent == 2 else cost


def uploaded_labels(
    problem: Problem, fit: Fit, block: Block, label: Array, cost: Array, **more: Array
) -> Relation:
    columns = {
        "part": block.g * fit.params.shape[1] + label,
        "distance": as_distance(problem.snapshot, cost),
    }
    return problem.work.upload("labels", pa.table({"rid": block.rid, **columns, **more}))


def result_of(
    problem: Problem, method: Method, fit: Fit, labels: Relation, extras: Extras
) -> Partition:
    work = problem.work
    snapshot = problem.snapshot
    model = Nearest(problem.space, fit.params, fit.k_of)
    warn_if_unfinished(problem, fit)
    if snapshot.metric.is_geometric and not snapshot.steps:
        warn_if_swamped(problem, SWAMPED)
    # Settled means are those of the labelled rows, which SQL finds to the last digit.
    are_plain_means = (fit.reason == SETTLED).all() and (problem.space.kinds == SQUARED).all()
    assignment = replace(
        partition(work, snapshot, method, labels, ["distance"]),
        parameters=problem.parameters | {name: words for name, (_, words) in extras.items()},
        values={"k": problem.k}
        | {name: value for name, (value, _) in extras.items() if value is not None},
        centres=None if are_plain_means else in_own_units(problem, fit.params, fit.k_of),
        labeller=ByCentres(model),
    )
    return Partition(
        work, snapshot, assignment, fit.history / (1 + (snapshot.metric.name == "cosine"))
    )


def warn_if_swamped(problem: Problem, factor: float) -> None:
    """Compares what each column would cost with all of a group in one cluster."""
    pool, kinds = problem.pool, problem.space.kinds
    centres = pool.centres_of(np.zeros(len(pool.block.w), np.int64), 1)
    costs = np.empty((len(centres), len(kinds)))
    costs[:, kinds != MATCHING] = pool.moments[1]
    differs = pool.block.values != centres[pool.block.g, 0].T
    costs[:, kinds == MATCHING] = pool.averages(differs[kinds == MATCHING])
    costs = (costs * problem.space.factors).sum(axis=0)
    order = np.argsort(-costs, kind="stable")[: np.count_nonzero(costs)]
    ranked, names = costs[order], [field.shown for field in problem.snapshot.roles.values]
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


def warn_if_unfinished(problem: Problem, fit: Fit) -> None:
    if (unfinished := int((fit.reason == OUT_OF_STEPS).sum())) and problem.options.limits.max_iter:
        where = f" in {counted(unfinished, 'group')}" if problem.snapshot.groups else ""
        warn(f"The fit was still improving after max_iter iterations{where}. Raise max_iter.")


def in_own_units(problem: Problem, centres: Array, k_of: Array) -> Details:
    """None where they cannot be turned back, so that the labelled rows' mean is shown."""
    back = unscaling(problem.work, problem.snapshot, len(k_of))
    if back is None:
        return None
    g, j = np.nonzero(alive(centres, k_of))
    places = back[0][g] + back[1][g] * centres[g, j]
    values = {f.work: places[:, i].copy() for i, f in enumerate(problem.snapshot.roles.values)}
    table = problem.work.upload("centres", pa.table({"part": g * centres.shape[1] + j, **values}))
    return table.select, tuple(values)


def all_parts(work: Workspace, fit: Fit) -> Relation:
    return work.upload("parts", pa.table({"part": np.flatnonzero(alive(fit.params, fit.k_of))}))
