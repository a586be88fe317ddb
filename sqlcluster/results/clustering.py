"""`Clustering`: the public face of every method's result."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sqlcluster.caching import cached_property, forget
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.faces import Face
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.builder import Result, numbered
from sqlcluster.results.closing import Closing
from sqlcluster.results.in_row_order import InRowOrder
from sqlcluster.results.names import with_names
from sqlcluster.results.prediction import Prediction
from sqlcluster.results.profile import profile_of
from sqlcluster.results.rules import rules_of
from sqlcluster.results.summary import summary_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Clustering(Face[Result], InRowOrder, Closing):
    """Clusters, as lazy tables in the database. Its work tables go when it or that is closed.

    `cluster` runs from 0 in the order of each cluster's smallest id. Noise is -1, and a
    skipped row has NULL.
    """

    _state: Result

    def __init__(self, work: Workspace, snapshot: Snapshot, assignment: Assignment) -> None:
        super().__init__(numbered(work, snapshot, assignment))

    @property
    def n_clusters(self) -> int:
        return self._state.state.clusters

    @property
    def parameters(self) -> dict[str, float]:
        """The method's numeric parameters as they were used, whether given or chosen."""
        return dict(self._state.assignment.values)

    @cached_property
    def labels(self) -> Table:
        """A row for each source row: its id and groups, `cluster`, and the method's columns."""
        return Table(self._state.labels)

    @cached_property
    def rows(self) -> Table:
        """The source's columns, with those of `labels` added."""
        state = self._state
        return Table(state.rows_named(state.rows, len(state.added) - 1))

    @cached_property
    def clusters(self) -> Table:
        """A row for each cluster: its groups, `size`, centre and `spread`.

        The centre is the weighted mean, in the source's columns and units. The spread is the
        root mean square distance from it, as the metric measures after any scaling.
        """
        state = self._state
        cluster = state.cluster_columns["cluster"]
        return Table(with_names(state.clusters, state.state.names, cluster, "name"))

    @property
    def names(self) -> dict[int, str]:
        """Those from `name_clusters`, here or in a result that this one continues."""
        return dict(self._state.state.names)

    def name_clusters(self, names: Mapping[int, str | None]) -> None:
        """Give clusters names, which are saved and last through `stable_with` and `update`.

        `clusters` then has `name`, and `rows` has `cluster_name`. None removes a name. A loaded
        result stores them at once.
        """
        self._state = self._state.named(names)
        forget(self)

    @cached_property
    def changes(self) -> Table | Any:
        """A row for each cluster that was born, died, merged or split.

        It is None without `stable_with`.
        """
        return Table(changes) if (changes := self._state.changes) else None

    def profile(self, columns: str | Sequence[str] | None = None) -> Table:
        """Each cluster beside its whole group: `cluster`, `column`, `value`, `within`, `overall`.

        For numbers the last two are means, and `value` is NULL. For categories they are the
        shares of that value.

        Args:
            columns: Any columns of the source. Default: all its numbers and categories.
        """
        return Table(profile_of(self._state.with_rows(), columns))

    def differences(self, columns: str | Sequence[str] | None = None, n: int = 3) -> Table:
        """What sets each cluster apart: its `n` rows of `profile` with the largest `effect`.

        That is `within` less `overall`, in standard deviations of the group.
        """
        return Table(profile_of(self._state.with_rows(), columns, whole_number("n", n)))

    def rules(self, columns: str | Sequence[str] | None = None) -> Table:
        """A short WHERE clause for each `cluster`: its `rule`, `precision` and `recall`.

        A rule has at most four conditions. Of the source's rows that it selects, `precision` is the
        share that is in the cluster; and of the cluster's rows, `recall` is the share it selects.

        Args:
            columns: Any columns of the source. Default: the measured ones; for vectors, a text.
        """
        return Table(rules_of(self._state.with_rows(), columns))

    def examples(self, n: int = 3) -> Table:
        """Each cluster's `n` most typical rows: the source's columns, `cluster`, and `rank` from 1.

        They lie nearest to the cluster's mean, or where there is none, to its other rows. Beside
        a text column, the measured vector is left out.
        """
        return Table(self._state.with_rows().examples(whole_number("n", n)))

    def words(self, column: str | None = None, n: int = 10) -> Table:
        """Each cluster's distinctive words: `cluster`, `rank`, `word`, `within`, `overall`.

        The last two are the shares of the cluster's rows, and of its group's, that have the word.

        Args:
            column: Any text column of the source. Default: the measured one, or else the one with
                the longest texts.
            n: How many words at most.
        """
        return Table(self._state.with_rows().words(column, whole_number("n", n)))

    def predict(self, source: object, *, id: str | Sequence[str] | None = None) -> Prediction:
        """Label other rows in this database. The clusters stay as they are.

        Args:
            source: Anything that `points` takes, with the measured columns and the groups.
            id: Its id. Default: the clustered rows' id if it has those columns, or else row_id.
        """
        return Prediction(self._state.predict(source, id))

    # These three conveniences are the one seam at which imports point up the layers.

    def save(self, name: str, replace: bool = False, *, stable_with: str | None = None) -> None:
        """Store `labels` as the table `name`, and beside it what `db.load` needs: all or nothing.

        Args:
            name: An ordinary table, but never the source. The others begin with this name.
            replace: Whether an existing table or result gives way.
            stable_with: An earlier result, whose numbers the matching clusters take from now on.
                It may be `name` itself, which need not exist yet.
        """
        from sqlcluster.store.saving import save

        save(self, name, replace, stable_with)

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """One HTML page of the findings, with a card for each cluster; also written to `path`."""
        from sqlcluster.report.page import report

        return report(self._state.with_rows(), path)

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
            columns: One or two of the measured columns. Default: a map, or the two columns or
                combinations of them that tell the clusters apart best.
            kind: Only the `points`, or only the method's own diagram, such as `reachability`
                or `tree`. Default: both.
        """
        from sqlcluster.plots.pictures import plot_clusters

        return plot_clusters(self._state.with_rows(), path, columns, kind)

    def __repr__(self) -> str:
        return summary_of(self._state.state, *self._state.preview()).as_text()

    def _repr_html_(self) -> str:
        return summary_of(self._state.state, *self._state.preview()).as_html()
