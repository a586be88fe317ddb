"""DBSCAN. docs/dbscan.md explains its plans and why they are exact."""

from datetime import timedelta

from sqlcluster.compute.placement import Execution
from sqlcluster.errors import InputError, warn
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.durations import duration
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.roles import Field
from sqlcluster.methods.dbscan.chaining import warn_of_chaining
from sqlcluster.methods.dbscan.incremental import update
from sqlcluster.methods.dbscan.plans import assignment_of, cluster_densely
from sqlcluster.methods.dbscan.plateau import at_plateau
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.knee import suggested_eps, usual_min_pts
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Advice, Method
from sqlcluster.results.nearest_row import NearestRow

ADVICE = Advice(
    finer="A smaller eps may divide it. k_distances shows the range.",
    coarser="Try a larger eps or min_pts, or leave eps out to have it chosen.",
    less_noise="Try a larger eps or a smaller min_pts. k_distances shows the range.",
)
METHOD = Method(
    "DBSCAN", NearestRow, update=update, starts_afresh=True, is_by_density=True, advice=ADVICE
)


@hinted
def dbscan(
    points: Points | object,
    *,
    eps: float | str | None = None,
    min_pts: int | None = None,
    time: str | None = None,
    time_eps: float | str | timedelta | None = None,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Clustering:
    """Find dense clusters of any shape, and noise.

    A point is core if at least min_pts points, itself included, lie within eps of it. Core
    points within eps of each other share a cluster. Any other point joins its nearest core
    point as a border point if that is within eps, and is noise if not.

    Args:
        points: The rows to cluster.
        eps: The radius of a neighbourhood. With haversine it is in metres, or has a unit:
            150m, 2km, 1mi. Default: the knee of the k-distances, or on a small table the first
            radius from there at which the clusters hold steady.
        min_pts: How many points, or how much weight, a core point has within eps. Default:
            twice the columns less one, and at least 4.
        time: A column of times. Neighbours must then also be within time_eps of each other.
        time_eps: Such as 30s, 15min, 2h or 7d; a plain number if the column holds numbers.
        execution: Where neighbours are found. auto takes SQL, but for long rows on DuckDB. driver
            is quicker, and holds the points in Python.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        Near rows * min_pts in up to three columns, however dense the data. In more, it also
        grows with the rows that are nearly within eps of a point that is not core.

    Reference:
        Ester, Kriegel, Sander and Xu, KDD 1996.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.dbscan(sc.points({"x": [0, 1, 2, 9, 20, 20, 21]}), eps=1, min_pts=3)
        >>> found.labels.df()["role"].tolist()[:4]
        ['border', 'core', 'border', 'noise']
    """
    points = checked(points)
    metric = points.metric
    radius = None if eps is None else metric.length("eps", eps)
    least = None if min_pts is None else whole_number("min_pts", min_pts)
    if (time is None) != (time_eps is None):
        raise InputError("time and time_eps go together: a column, and how far apart in it.")
    lapse, has_unit = (None, False) if time_eps is None else duration("time_eps", time_eps)

    with running(points, execution) as work:
        snapshot = take_snapshot(points, work, time)
        _check_unit(snapshot.roles.time, has_unit)
        least = least or usual_min_pts(snapshot)
        how = ""
        if radius is None:
            work.stage("Choosing eps", 0.1)
            knee = suggested_eps(work, snapshot, least)
            radius = at_plateau(work, snapshot, knee, least) if knee > metric.shortest else knee
            how = f" (chosen at the {'knee' if radius == knee else 'plateau'})"
            if radius == metric.shortest:
                warn(
                    "Nearly all rows have min_pts copies, so only identical rows cluster. Give eps."
                )
        found = cluster_densely(work, snapshot, radius, least, lapse)

        parameters = {
            "eps": metric.show_length(radius) + how,
            "min_pts": f"{least:,}" + (" (chosen)" if min_pts is None else ""),
            **({"time": time, "time_eps": str(time_eps)} if time else {}),
        }
        call = {"eps": radius, "min_pts": least, "time_eps": lapse}
        result = Clustering(work, snapshot, assignment_of(METHOD, found, parameters, call))
        is_chained = warn_of_chaining(state_of(result), radius)
        is_in_degrees = metric.name == "haversine" and eps is not None and radius < 0.1
        if is_in_degrees and result.n_clusters and not is_chained:
            used = state_of(result).assignment.in_words
            warn(
                f"With haversine, eps is in metres and not degrees: {used}. "
                "Give a unit, as in 100m."
            )
            return finished(result, stable_with, has_warned=True)
        return finished(result, stable_with, has_warned=is_chained)


def _check_unit(time: Field | None, has_unit: bool) -> None:
    if time and has_unit != (time.form == "moment"):
        holds, cure = (
            ("no times", "a plain number") if has_unit else ("times", "a unit, as in 15min")
        )
        raise InputError(
            f"The column {time.column.shown!r} holds {holds}, so time_eps takes {cure}."
        )
