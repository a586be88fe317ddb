"""`Clustering`: the result of every method."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.new_rows import described_alike, snapshot_alike
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.closing import Closing
from sqlcluster.results.cluster_table import cluster_column_names, describe_clusters, own_columns
from sqlcluster.results.contrasts import Contrast
from sqlcluster.results.in_row_order import InRowOrder
from sqlcluster.results.labeller import Labeller
from sqlcluster.results.labelling import added_names, id_names, labels_query, rows_table
from sqlcluster.results.nearest_row import NearestRow, Reach
from sqlcluster.results.prediction import Prediction
from sqlcluster.results.summary import Summary, abridged

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLUSTERS_SHOWN = 5


class Clustering(InRowOrder, Closing):
    """Clusters, as lazy tables in the database. Its work tables go when it or that is closed.

    `cluster` runs from 0 in the order of each cluster's smallest id. Noise is -1, and a
    skipped row has NULL.
    """

    # The method's own tables, beside labels, rows and clusters.
    _own_tables: tuple[str, ...] = ()
    # The module in plots/ that adds the method's own picture.
    _picture: str | None = None
    # With `stable_with`: the name and token of the result that it continues; and a row for each
    # cluster that was born, died, merged or split.
    _continues: tuple[str, str] | None = None
    changes: Table | None = None

    def __init__(self, work: Workspace, snapshot: Snapshot, assignment: Assignment) -> None:
        self._work, self._snapshot = work, snapshot
        census = assignment.census or work.render("results/census", rows=assignment.rows)
        sizes = work.render("results/sizes", census=census)
        self._numbering = work.numbered("numbering", sizes, "cluster", order=["first_rid"])
        self._labelled = self._label_rows(assignment)
        # The least number that no cluster has had, here or in the results that this one continues.
        self._next_number = self._numbering.rows
        self._added = ["cluster", *assignment.own_columns]
        in_rows = added_names(self._added, (column.name for column in snapshot.source.columns))
        [(clustered,)] = work.fetch("results/count_clustered", numbering=self._numbering)
        self._summary = Summary(
            snapshot,
            assignment,
            clusters=self._numbering.rows,
            clustered=int(clustered),
            seconds=time.perf_counter() - work.started,
            renamed={ours: name for ours, name in in_rows.items() if name != ours},
        )

    def _label_rows(self, assignment: Assignment) -> Relation:
        return self._work.view(
            "results/labelled",
            assignment=assignment,
            snapshot=self._snapshot,
            numbering=self._numbering,
        )

    def _renumber(self, numbers: Array, next_number: int) -> None:
        """`numbers` has a row for each cluster: its number so far, and from now on."""
        work, (cluster, kept) = self._work, np.ascontiguousarray(numbers.T)
        table = work.upload("numbers", pa.table({"cluster": cluster, "kept": kept}))
        self._numbering = work.table("results/renumbered", numbering=self._numbering, numbers=table)
        self._labelled, self._next_number = self._label_rows(self._summary.assignment), next_number
        for name in [
            name
            for name in vars(self)
            if isinstance(getattr(type(self), name, None), cached_property)
        ]:
            delattr(self, name)

    def _with_rows(self) -> Clustering:
        """This result with its rows at hand, which a saved one must read again."""
        return self

    def _as_saved(self) -> tuple[dict[str, str], dict[str, Any]] | None:
        """For a result that was loaded, its tables and its definition."""
        return None

    def _kept(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What `update` needs beside the labeller: plain data, and queries of tables."""
        return {}, {}

    def _table(self, step: str, select: Callable[[], str], order: Sequence[str] = ()) -> Table:
        points, order = self._snapshot.points, order or id_names(self._snapshot)
        return Table(self._work, step, select, self._origin, order, points._database)

    def _own_table(
        self, step: str, rows: Callable[[], str], columns: Mapping[str, str], order: Sequence[str]
    ) -> Table:
        """A table of the groups and the named `columns`, from `rows` with `g`.

        If `columns` has `cluster`, that comes first, from the `part` in `rows`.
        """
        groups = [field.column.name for field in self._snapshot.roles.groups]
        names = dict(zip(columns, unused_names(columns.values(), groups), strict=True))
        has_parts = "cluster" in columns
        return self._table(
            step,
            lambda: self._work.render(
                "results/of_parts",
                rows=rows(),
                names=names,
                numbering=self._all_numbers if has_parts else None,
                snapshot=self._snapshot,
            ),
            order=[*([] if has_parts else groups), *(names[column] for column in order)],
        )

    def _from_arrays(
        self,
        step: str,
        columns: Mapping[str, object],
        order: Sequence[str],
        shown: Mapping[str, str] | None = None,
    ) -> Table:
        names = {name: name for name in columns if name not in ("g", "part")} | dict(shown or {})
        return self._own_table(
            step,
            lambda: self._work.upload(step, pa.table(dict(columns))).select,
            {"cluster": "cluster", **names} if "part" in columns else names,
            order,
        )

    @cached_property
    def _all_numbers(self) -> Relation:
        parts = self._summary.assignment.all_parts
        if parts is None:
            return self._numbering
        return self._work.table(
            "results/all_numbers", parts=parts, numbering=self._numbering, first=self._next_number
        )

    def _memberships(self, members: Callable[[], str], *, has_degree: bool) -> Table:
        """From a query of `rid`, `part` and perhaps `degree`."""
        work, snapshot, added = self._work, self._snapshot, ["cluster", *["degree"] * has_degree]

        def select() -> str:
            values = {"members": members(), "numbers": self._all_numbers, "has_degree": has_degree}
            rows = work.render("results/memberships", snapshot=snapshot, **values)
            return labels_query(work, snapshot, f"({rows})", added)

        cluster = added_names(added, snapshot.roles.keys)["cluster"]
        return self._table("memberships", select, [*id_names(snapshot), cluster])

    def _clusters_of(self, parts: Array) -> Array:
        """Their numbers, or -1."""
        numbers = dict(self._work.fetch("results/numbers", numbering=self._numbering))
        return np.array([numbers.get(part, -1) for part in parts.tolist()], np.int64)

    @property
    def n_clusters(self) -> int:
        return self._summary.clusters

    @property
    def parameters(self) -> dict[str, float]:
        """The method's numeric parameters as they were used, whether given or chosen."""
        return dict(self._summary.assignment.values)

    @cached_property
    def labels(self) -> Table:
        """A row for each source row: its id and groups, `cluster`, and the method's columns."""
        select = labels_query(self._work, self._snapshot, self._labelled, self._added)
        return self._table("labels", lambda: select)

    @cached_property
    def rows(self) -> Table:
        """The source's columns, with those of `labels` added."""
        return rows_table(self._work, self._snapshot, self._labelled, self._added, self._origin)

    @cached_property
    def clusters(self) -> Table:
        """A row for each cluster: its groups, `size`, centre and `spread`.

        The centre is the weighted mean, in the source's columns and units. The spread is the
        root mean square distance from it, as the metric measures after any scaling.
        """
        names = cluster_column_names(self._snapshot, self._summary.assignment)
        return self._table("clusters", lambda: self._described[0].select, [names["cluster"]])

    @cached_property
    def _described(self) -> tuple[Relation, dict[int, dict[str, Contrast]]]:
        sources = self._labelled, self._numbering, self._summary.assignment
        return describe_clusters(self._work, self._snapshot, *sources)

    def predict(self, source: object, *, id: str | Sequence[str] | None = None) -> Prediction:
        """Label other rows in this database. The clusters stay as they are.

        Args:
            source: Anything that `points` takes, with the measured columns and the groups.
            id: Its id. Default: the clustered rows' id if it has those columns, or else row_id.
        """
        labeller = self._labeller
        if labeller is None:
            raise InputError(
                f"{self._summary.assignment.method} cannot label new rows here: its clusters are "
                "only "
                "sets of the rows it saw. Find the nearest clustered row with knn_join, or use a "
                "method with a model, such as kmeans, birch or dbscan."
            )
        with self._work.working("Looking at the source"):
            points, numbers = described_alike(self._snapshot, source, id), self._all_numbers
        with self._work.branch().kept_on_success("Predicting") as work:
            new, own = snapshot_alike(work, self._snapshot, points), list(labeller.columns)
            found = work.store("predicted", labeller(work, new))
            values = {"found": found, "numbers": None if labeller.gives_clusters else numbers}
            labelled = work.view("results/predicted", snapshot=new, own=own, **values)
            origin = points._origin + self._origin
            return Prediction(work, new, labelled, ["cluster", *own], origin)

    @property
    def _origin(self) -> Origin:
        return self._snapshot.points._origin

    @cached_property
    def _labeller(self) -> Labeller | None:
        given, snapshot = self._summary.assignment.labeller, self._snapshot
        if snapshot.supplied:
            raise InputError("New rows have no precomputed distances to the clustered ones.")
        if not isinstance(given, Reach):
            return given
        values = {"labelled": self._labelled, "numbering": self._numbering, "reach": given}
        points = self._work.render("results/nearest_row/points", snapshot=snapshot, **values)
        return NearestRow(points, len(snapshot.roles.ids), given.most, given.time_eps)

    def save(self, name: str, replace: bool = False, *, stable_with: str | None = None) -> None:
        """Store `labels` as the table `name`, and beside it what `db.load` needs: all or nothing.

        Args:
            name: An ordinary table, but never the source. The others begin with this name.
            replace: Whether an existing table or result gives way.
            stable_with: An earlier result, whose numbers the matching clusters take from now on.
                It may be `name` itself, which need not exist yet.
        """
        from sqlcluster.jobs.saving import save

        save(self, name, replace, stable_with)

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """One HTML page with the picture, clusters, quality and SQL, also written to `path`."""
        from sqlcluster.plots.report import report

        return report(self._with_rows(), path)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        columns: Sequence[str] | None = None,
        kind: str | None = None,
    ) -> Figure:
        """Draw the clusters. Needs the extra `plot`.

        Args:
            path: Also write the picture to this .png, .svg, .pdf or .jpg file.
            columns: One or two of the measured columns. Default: a map, the two that tell the
                clusters apart best where the method has `set_apart_by`, or else the first two.
            kind: Only the `points`, or only the method's own diagram, such as `reachability`
                or `tree`. Default: both.
        """
        from sqlcluster.plots.pictures import plot_clusters

        return plot_clusters(self._with_rows(), path, columns, kind)

    def _largest(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        if self._work.closed or not self.n_clusters:
            return [], []
        own = own_columns(self._summary.assignment)
        names = cluster_column_names(self._snapshot, self._summary.assignment)
        with self._work.working("Describing the clusters"):
            clusters = self.clusters._select
            select = self._work.render(
                "results/largest", clusters=clusters, names=names, limit=CLUSTERS_SHOWN
            )
            rows = self._work.engine.arrow(select)
        return abridged(rows, [names[column] for column in ("cluster", "size", *own)])

    def __repr__(self) -> str:
        return self._summary.as_text(*self._largest())

    def _repr_html_(self) -> str:
        return self._summary.as_html(*self._largest())
