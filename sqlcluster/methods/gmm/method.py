"""A mixture of Gaussians, fitted by EM."""

import functools
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution, require_memory
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import number, one_of, whole_numbers
from sqlcluster.inputs.points import Points
from sqlcluster.methods.gmm.em import COVARIANCES, EM
from sqlcluster.methods.gmm.model import Mixture
from sqlcluster.methods.gmm.result import Candidate, MixtureClustering
from sqlcluster.methods.kmeans.finishing import warn_if_unfinished
from sqlcluster.methods.kmeans.initialisation import Initialisation, Start, options_of, with_means
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.relocation import Fit, limits_of
from sqlcluster.methods.kmeans.rows import InSql, Rows
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Method

METHOD = Method("GMM", Mixture, PROFILES)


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
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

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
    name = re.sub("[- ]", "_", covariance) if isinstance(covariance, str) else covariance
    shape = one_of("covariance", "diagonal" if name == "diag" else name, COVARIANCES)
    floor = number("min_variance", min_variance, 1e-12, 1)
    options = options_of(points, counts[-1], init, restarts, limits, seed)
    if len(counts) > 1 and options.init in ("given", "labels"):
        raise InputError("A given start fixes k. Leave out either init or the range of k.")

    with running(points, execution) as work:
        setup = Initialisation(work, points, options, least_k=counts[0])
        em, rows = EM(setup.pool, shape, floor), setup.rows()
        needed = 100 * len(setup.k_of) * setup.k * em.axes**2
        require_memory(work, "The covariances", needed, "reduce the columns")
        sums = em.axes * (2 if em.is_diagonal else (em.axes + 3) / 2) + 4
        if isinstance(rows, InSql) and sums > work.engine.most_selected:
            raise InputError(
                f"The covariances of {em.axes} columns are more sums than a query has room for "
                "on this engine. Set execution to driver, or use a diagonal covariance."
            )
        candidates: list[Candidate] = []
        for count in counts if len(counts) > 1 else [setup.k]:
            k_of = np.minimum(setup.k_of, count or 1)
            if candidates:
                k_of[k_of < count] = 0  # Such a group has had all the components that it can.
            if k_of.any() or not candidates:
                fit = _fit(setup, em, rows, k_of)
                cost = em.fair_cost(rows, fit)
                candidates.append(Candidate(fit, em, setup.weight, cost))
        best = functools.reduce(Candidate.or_better, candidates)
        _warn(setup, best, counts)
        return finished(MixtureClustering(METHOD, setup, rows, best, candidates), stable_with)


def _fit(setup: Initialisation, em: EM, rows: Rows, k_of: Array) -> Fit:
    options = setup.options
    if setup.labelled:
        start = em.of_labels(*setup.labelled, setup.k, k_of)
    elif options.init == "given":
        start = em.around(setup.start(), k_of)
    else:
        best = em.best_start(k_of, options)
        start = best.start if setup.is_pooled_whole else best.params
    return em.fit(rows, start, k_of, options.limits, setup.work.stage)


def _warn(setup: Initialisation, best: Candidate, counts: Sequence[int | None]) -> None:
    warn_if_unfinished(setup, best.fit)
    if (collapsed := int(best.collapsed.sum())) and setup.snapshot.rows > 1:
        warn(
            f"{counted(collapsed, 'component')} collapsed onto lone, repeated or collinear rows, "
            "held up only by min_variance, so the likelihood means little. Leave out such rows if "
            "they are outliers; or lower k, use a simpler covariance, or raise min_variance."
        )
    if len(counts) > 2 and (best.fit.k_of == counts[-1]).all():
        warn(f"BIC is best at the largest k tried, {counts[-1]}. A larger one may be better.")
