"""X-means."""

import numpy as np

from sqlcluster.compute.placement import Execution
from sqlcluster.errors import warn
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points
from sqlcluster.methods.kmeans.finishing import fitted
from sqlcluster.methods.kmeans.initialisation import Initialisation, options_of, with_long_means
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.relocation import limits_of
from sqlcluster.methods.kmeans.result import Partition
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.methods.xmeans.splitting import centres_by_bic
from sqlcluster.results.method import Method

METHOD = Method("X-means", Nearest, PROFILES)


@hinted
def xmeans(
    points: Points | object,
    *,
    min_k: int = 1,
    max_k: int = 50,
    max_iter: int = 300,
    tol: float = 1e-4,
    seed: int = 0,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Partition:
    """Run k-means, and choose k by BIC.

    Clusters are split in two while that explains their rows better. The criterion supposes round
    clusters of one width, so it cuts long or wide ones into pieces.

    Args:
        points: The rows to cluster.
        min_k: The fewest clusters.
        max_k: The most clusters.
        max_iter: The most times that the final centres move.
        tol: As for kmeans.
        seed: Of all that is random.
        execution: Where each pass runs. auto takes the driver on DuckDB and for a small table,
            and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A few dozen runs of k-means on a sample of about 20,000 rows, and one on all rows.

    Reference:
        Pelleg and Moore, ICML 2000.

    Example:
        >>> import numpy as np
        >>> import sqlcluster as sc
        >>> x = np.random.default_rng(0).normal([0, 10, 20], 1, (100, 3)).ravel()
        >>> sc.xmeans(sc.points({"x": x})).n_clusters
        3
    """
    points = with_long_means(points, "X-means")
    least = whole_number("min_k", min_k)
    most = whole_number("max_k", max_k, least)
    options = options_of(points, most, "kmeans++", None, limits_of(max_iter, tol), seed)
    with running(points, execution) as work:
        setup = Initialisation(work, points, options, least_k=least)
        start = np.zeros((len(setup.k_of), most, setup.space.width))
        work.stage("Choosing k", 0.3)
        fewest = np.minimum(least, setup.k_of)
        for groups, centres, k_of in centres_by_bic(setup.pool, fewest, most, options.seed):
            start[groups, : centres.shape[1]], setup.k_of[groups] = centres, k_of

        counts = sorted(set(setup.k_of[setup.k_of > 0].tolist())) or [0]
        if counts == [most] and most > least:
            warn(f"BIC is best at max_k, {most}. Raise it, or use gmm if clusters are not round.")
        shown = f"{' to '.join(map(str, sorted({counts[0], counts[-1]})))} (chosen by BIC)"
        extras = {"k": (counts[-1], shown), "max_k": (most, f"{most:,}")}
        start = start[:, : max(counts[-1], 1)].copy()
        return finished(fitted(setup, METHOD, start, **extras), stable_with)
