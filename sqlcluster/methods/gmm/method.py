"""A mixture of Gaussians, fitted by EM."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution, require_memory
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import number, one_of, whole_numbers
from sqlcluster.inputs.points import Points
from sqlcluster.methods.gmm.em import COVARIANCES, Family
from sqlcluster.methods.gmm.model import ByMixture
from sqlcluster.methods.gmm.result import Candidate, MixtureClustering
from sqlcluster.methods.kmeans.finishing import warn_if_unfinished
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.problem import Problem, Start, options_of, with_means
from sqlcluster.methods.kmeans.relocation import Fit, limits_of
from sqlcluster.methods.kmeans.rows import InSql, Rows
from sqlcluster.methods.run import hinted, running
from sqlcluster.results.method import Method
from sqlcluster.store.stable import stable

METHOD = Method("GMM", ByMixture, PROFILES)


@hinted
def gmm(
    points: Points | object,
    *,
    k: int | str | Sequence[int] | None = None,
    covariance: Literal["full", "tied", "diagonal", "spherical", "equal_spherical"] = "full",
    init: Start = "kmeans++",
    restarts: int | None = None,
    max_iter: int = 500,
    tol: float = 1e-7,
    min_variance: float = 1e-9,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> MixtureClustering:
    """Fit a mixture of Gaussians, whose clusters may differ in size, shape and direction.

    A row's label is its likeliest component, and memberships has its probability for each.

    Args:
        points: The rows to cluster.
        k: The number of components, or several to choose from by BIC: range(1, 9), or 1-8.
        covariance: Each component's own matrix, one for all, a variance for each column, a
            variance for each component, or one variance for all.
        init: As for kmeans: kmeans++, random, sample, hierarchy, a column of labels, or the means.
        restarts: How many starts to try. Default: 4, or fewer where each takes long.
        max_iter: The most M-steps.
        tol: End once the log-likelihood for each row changes by less than this.
        min_variance: No component gets narrower than this share of the data's variance, in which
            wide gaps between clusters are not counted.
        seed: Of all that is random.
        execution: Where each pass runs. auto takes the driver on DuckDB and for a small table,
            and else SQL.
        stable_with: An earlier result, whose numbers the matching clusters keep.

    Cost:
        Rows * k * columns for each iteration, and times the columns again for full and tied.

    Reference:
        Dempster, Laird and Rubin 1977; Fraley and Raftery, JASA 2002.

    Example:
        >>> import numpy as np
        >>> import sqlcluster as sc
        >>> x = np.random.default_rng(0).normal([0, 9], [1, 3], (200, 2)).ravel()
        >>> found = sc.gmm(sc.points({"x": x}), k=range(1, 5))
        >>> found.n_clusters, found.clusters.df()["x"].round().abs().tolist()
        (2, [0.0, 9.0])
    """
    points = with_means(points, "A mixture of Gaussians", but=("cosine", "haversine"))
    counts, limits = [None] if k is None else whole_numbers("k", k), limits_of(max_iter, tol)
    name = (
        covariance.replace("-", "_").replace(" ", "_")
        if isinstance(covariance, str)
        else covariance
    )
    shape = one_of("covariance", "diagonal" if name == "diag" else name, COVARIANCES)
    floor = number("min_variance", min_variance, 1e-12, 1)
    options = options_of(points, counts[-1], init, restarts, limits, seed)
    if len(counts) > 1 and options.init in ("given", "labels"):
        raise InputError("A given start fixes k. Leave out either init or the range of k.")

    with running(points, execution) as work:
        problem = Problem(work, points, options, least_k=counts[0])
        family, rows = Family(problem.pool, shape, floor), problem.rows()
        needed = 100 * len(problem.k_of) * problem.k * family.axes**2
        require_memory(work, "The covariances", needed, "reduce the columns")
        sums = family.axes * (2 if family.is_diagonal else (family.axes + 3) / 2) + 4
        if isinstance(rows, InSql) and sums > work.engine.most_selected:
            raise InputError(
                f"The covariances of {family.axes} columns are more sums than a query has room for "
                "on this engine. Set execution to driver, or use a diagonal covariance."
            )
        candidates: list[Candidate] = []
        for count in counts if len(counts) > 1 else [problem.k]:
            k_of = np.minimum(problem.k_of, count or 1)
            if candidates:
                k_of[k_of < count] = 0  # Such a group has had all the components that it can.
            if k_of.any() or not candidates:
                fit = _fit(problem, family, rows, k_of)
                candidates.append(
                    Candidate(fit, family, problem.weight, family.fair_cost(rows, fit))
                )
        best = candidates[0]
        for candidate in candidates[1:]:
            best = best.or_better(candidate)
        _warn(problem, best, counts)
        return stable(
            MixtureClustering(METHOD, problem, family, rows, best, candidates), stable_with
        )


def _fit(problem: Problem, family: Family, rows: Rows, k_of: Array) -> Fit:
    options = problem.options
    if problem.labelled:
        start = family.of_labels(*problem.labelled, problem.k, k_of)
    elif options.init == "given":
        start = family.around(problem.start(), k_of)
    else:
        random = np.random.default_rng(options.seed)
        best = family.best_start(k_of, options.init, options.restarts, options.limits, random)
        start = best.start if problem.is_pooled_whole else best.params
    return family.fit(rows, start, k_of, options.limits, problem.work.stage)


def _warn(problem: Problem, best: Candidate, counts: Sequence[int | None]) -> None:
    warn_if_unfinished(problem, best.fit)
    if (collapsed := int(best.collapsed.sum())) and problem.snapshot.rows > 1:
        warn(
            f"{counted(collapsed, 'component')} collapsed onto lone, repeated or collinear rows, "
            "held up only by min_variance, so the likelihood means little. Leave out such rows if "
            "they are outliers; or lower k, use a simpler covariance, or raise min_variance."
        )
    if len(counts) > 2 and (best.fit.k_of == counts[-1]).all():
        warn(f"BIC is best at the largest k tried, {counts[-1]}. A larger one may be better.")
