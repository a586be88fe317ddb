"""Results that are one table: a join, or k-distances."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.knee import knee_of
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.closing import Closing
from sqlcluster.results.labelling import id_names, labels_query

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ResultTable(Table, Closing):
    """A `Table` with work tables of its own."""


class KDistances(ResultTable):
    """A row for each source row: its id, groups and `k_distance`. `knee` suggests eps."""

    def __init__(
        self, work: Workspace, snapshot: Snapshot, found: Relation, k: int, curve: Array
    ) -> None:
        points, order = snapshot.points, id_names(snapshot)
        labelled = work.render("results/with_k_distances", points=snapshot.table, found=found)
        select = labels_query(work, snapshot, f"({labelled})", ["k_distance"])
        super().__init__(
            work, "k_distances", lambda: select, points._origin, order, points._database
        )
        self._snapshot, self._curve = snapshot, curve
        self.k = k
        self.knee = knee_of(curve)

    @property
    def _advice(self) -> str:
        if self.knee is None:
            return f"No row has a positive {self.k}-distance, so there is no knee."
        eps = self._snapshot.metric.show_length(self.knee)
        return f"The knee suggests eps {eps} for min_pts {self.k + 1}."

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the sorted distances and their knee, also to `path`. Needs the extra `plot`."""
        from sqlcluster.plots.knee import plot_knee

        return plot_knee(self, path)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._advice}"
