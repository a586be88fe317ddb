"""`Clustering`: the result of every method."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from sqlcluster.engines.names import unused_names
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.cluster_table import cluster_column_names, describe_clusters
from sqlcluster.results.summary import Summary, explain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLUSTERS_SHOWN = 5


class Clustering:
    """Clusters, as lazy tables in the database. Its work tables go when it or that is closed.

    `cluster` runs from 0 in the order of each cluster's smallest id. Noise is -1, and a
    skipped row has NULL.
    """

    # The method's own tables, beside labels, rows and clusters.
    _own_tables: ClassVar[tuple[str, ...]] = ()
    # The module in plots/ that adds the method's own picture.
    _picture: ClassVar[str | None] = None

    def __init__(self, work: Workspace, snapshot: Snapshot, assignment: Assignment) -> None:
        self._work, self._snapshot = work, snapshot
        census = assignment.census or work.render("results/census", rows=assignment.rows)
        sizes = work.render("results/sizes", census=census)
        self._numbering = work.numbered("numbering", sizes, "cluster", order=["first_rid"])
        self._labelled = work.view(
            "results/labelled", assignment=assignment, snapshot=snapshot, numbering=self._numbering
        )
        self._added = ["cluster", *assignment.own_columns]
        in_rows = self._added_names([column.name for column in snapshot.source.columns])
        [(clustered,)] = work.fetch("results/count_clustered", numbering=self._numbering)
        self._summary = Summary(
            snapshot,
            assignment,
            clusters=self._numbering.rows,
            clustered=int(clustered),
            seconds=time.perf_counter() - work.started,
            renamed={ours: name for ours, name in in_rows.items() if name != ours},
        )

    def _added_names(self, taken: Sequence[str]) -> dict[str, str]:
        return dict(zip(self._added, unused_names(self._added, taken), strict=True))

    def _table(self, step: str, select: Callable[[], str], order: Sequence[str] = ()) -> Table:
        points = self._snapshot.points
        order = order or [field.column.name for field in self._snapshot.roles.ids]
        return Table(self._work, step, select, points._origin, order, points._database)

    def _table_of_parts(
        self,
        step: str,
        rows: Callable[[], str],
        columns: Mapping[str, str],
        order: Sequence[str],
        numbering: Callable[[], Relation] | None = None,
    ) -> Table:
        """A table of `cluster`, the groups and named `columns`, from `rows` with `part` and `g`."""
        groups = [field.column.name for field in self._snapshot.roles.groups]
        shown = {"cluster": "cluster", **columns}
        names = dict(zip(shown, unused_names(shown.values(), groups), strict=True))
        return self._table(
            step,
            lambda: self._work.render(
                "results/of_parts",
                rows=rows(),
                names=names,
                numbering=numbering() if numbering else self._numbering,
                snapshot=self._snapshot,
            ),
            order=[names[column] for column in order],
        )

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
        keys = self._snapshot.roles.keys
        select = self._work.render(
            "results/labels", labelled=self._labelled, keys=keys, added=self._added_names([*keys])
        )
        return self._table("labels", lambda: select)

    @cached_property
    def rows(self) -> Table:
        """The source's columns, with those of `labels` added."""
        source = self._snapshot.source
        select = self._work.render(
            "results/rows",
            labelled=self._labelled,
            source=source,
            ids={field.column.name: field.work for field in self._snapshot.roles.ids},
            added=self._added_names([column.name for column in source.columns]),
        )
        return self._table("rows", lambda: select)

    @cached_property
    def clusters(self) -> Table:
        """A row for each cluster: its groups, `size`, centre and `spread`.

        The centre is the weighted mean, in the source's columns and units. The spread is the
        root mean square distance from it, as the metric measures after any scaling.
        """
        snapshot, details = self._snapshot, self._summary.assignment.details
        return self._table(
            "clusters",
            lambda: describe_clusters(
                self._work, snapshot, self._labelled, self._numbering, details
            ),
            order=[cluster_column_names(snapshot, details)["cluster"]],
        )

    def save(self, name: str, replace: bool = False) -> None:
        """Store `labels` as an ordinary table, all or nothing, and never over the source."""
        self.labels.save(name, replace=replace)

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
            columns: One or two of the measured columns. Default: the first two, or a map.
            kind: Only the `points`, or only the method's own diagram, such as `reachability`
                or `tree`. Default: both.
        """
        from sqlcluster.plots.pictures import plot_clusters

        return plot_clusters(self, path, columns, kind)

    def explain(self) -> str:
        """Each statement that was run, with its rows and time."""
        return explain(self._work.statements)

    def close(self) -> None:
        """Drop the work tables. What was saved or written stays."""
        self._work.close()

    def __enter__(self) -> Clustering:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _largest(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        if self._work.closed or not self.n_clusters:
            return [], []
        details = self._summary.assignment.details
        names = cluster_column_names(self._snapshot, details)
        with self._work.working("Describing the clusters"):
            clusters = self.clusters._select
            select = self._work.render(
                "results/largest", clusters=clusters, names=names, limit=CLUSTERS_SHOWN
            )
            rows = self._work.engine.arrow(select)
        # A wide centre would wrap; its first columns and the spread give the idea.
        shown = [*rows.column_names[:-1][:9], rows.column_names[-1]]
        if details and rows.num_columns > 9:
            own = [names[column] for column in ("cluster", "size", *details[1])]
            shown = [name for name in rows.column_names if name in own]
        return shown, list(zip(*(rows[name].to_pylist() for name in shown), strict=True))

    def __repr__(self) -> str:
        return self._summary.as_text(*self._largest())

    def _repr_html_(self) -> str:
        return self._summary.as_html(*self._largest())
