"""The k-distance curve, from which DBSCAN's eps is chosen."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.joins.picture import plot_knee
from sqlcluster.methods.run import running
from sqlcluster.neighbours.knee import curve_of, k_distance_query, knee_of, sampled, usual_min_pts
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.labelling import id_names, labels_query

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def k_distances(
    points: Points | object, *, k: int | None = None, execution: Execution = "auto"
) -> KDistances:
    """Find each row's distance to its k-th nearest neighbour.

    A row is a core point of DBSCAN with min_pts = k + 1 when this distance is at most eps, so the
    knee of the sorted distances suggests eps.

    Args:
        points: The rows to measure.
        k: Which neighbour. Default: one less than DBSCAN's default min_pts.
        execution: Where neighbours are found. auto takes the driver on DuckDB, and else SQL.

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
    with running(points, execution) as work:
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


class KDistances(ResultTable):
    """A row for each source row: its id, groups and `k_distance`. `knee` suggests eps."""

    def __init__(
        self, work: Workspace, snapshot: Snapshot, found: Relation, k: int, curve: Array
    ) -> None:
        labelled = work.render("results/with_k_distances", points=snapshot.table, found=found)
        select = labels_query(work, snapshot, f"({labelled})", ["k_distance"])
        super().__init__(snapshot.points.query(work, "k_distances", select, id_names(snapshot)))
        self._snapshot, self._curve, self.k, self.knee = snapshot, curve, k, knee_of(curve)
        self._state.note = f"No row has a positive {k}-distance, so there is no knee."
        if self.knee is not None:
            eps = snapshot.metric.show_length(self.knee)
            self._state.note = f"The knee suggests eps {eps} for min_pts {k + 1}."

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the sorted distances and their knee, also to `path`. Needs the extra `plot`."""
        return plot_knee(self._state, self._snapshot, self._curve, self.k, self.knee, path)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._state.note}"
