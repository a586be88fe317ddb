"""The k-distance curve, from which DBSCAN's eps is chosen."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.run import hinted, running
from sqlcluster.neighbours.knee import curve_of, k_distance_query, knee_of, sampled, usual_min_pts
from sqlcluster.plots.figures import COLOURS, new_figure, plain, save_figure, unit_of
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.labelling import id_names, labels_query

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@hinted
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
            select = k_distance_query(work, snapshot, whole(snapshot), k)
            found = keep(work.store("k_distances", select))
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
        table, curve, knee, figure = self._state, self._curve, self.knee, new_figure(8, 5)
        axes = figure.add_subplot()
        axes.plot(np.arange(1, len(curve) + 1) * 100 / max(len(curve), 1), curve, color=COLOURS[0])
        if knee:
            axes.axhline(knee, color=COLOURS[3], linestyle="--", linewidth=1, label="knee")
            # Outliers would press the knee flat against the axis.
            axes.set_ylim(0, 1.05 * min(max(curve[-1], knee), 6 * knee))
            axes.legend(frameon=False, loc="upper left")
        unit = unit_of(self._snapshot)
        axes.set(xlabel="rows, sorted (%)", ylabel=f"distance to neighbour {self.k}{unit}")
        axes.spines[["top", "right"]].set_visible(False)
        title = f"k-distances of {self._snapshot.points.source.label}\n{table.note}"
        figure.suptitle(plain(title), fontsize=11)
        return save_figure(figure, table.work.engine, table.origin, path)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._state.note}"
