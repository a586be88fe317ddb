"""The k-distance curve, from which DBSCAN's eps is chosen."""

from __future__ import annotations

from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.run import checked, running
from sqlcluster.neighbours.knee import curve_of, k_distance_query, sampled, usual_min_pts
from sqlcluster.results.result_table import KDistances


def k_distances(points: Points | object, *, k: int | None = None) -> KDistances:
    """Find each row's distance to its k-th nearest neighbour.

    A row is a core point of DBSCAN with min_pts = k + 1 when this distance is at most eps, so the
    knee of the sorted distances suggests eps.

    Args:
        points: The rows to measure.
        k: Which neighbour. Default: one less than DBSCAN's default min_pts.

    Cost:
        That of `knn_join`.

    Reference:
        Ester, Kriegel, Sander and Xu, KDD 1996, section 4.2.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.k_distances(sc.points({"x": [0, 1, 2, 3, 50]}), k=1)
        >>> found.df()["k_distance"].tolist(), found.knee
        ([1.0, 1.0, 1.0, 1.0, 47.0], 1.0)
    """
    given = None if k is None else whole_number("k", k)
    points = checked(points)
    with running(points) as work:
        snapshot = take_snapshot(points, work)
        snapshot.require_powers()
        k = given or usual_min_pts(snapshot) - 1
        work.stage("Finding neighbours", None)
        with work.scratch() as keep:
            found = keep(
                work.store("k_distances", k_distance_query(work, snapshot, whole(snapshot), k))
            )
        curve = curve_of(work, sampled(work, found.select))
        return KDistances(work, snapshot, found, k, curve)
