"""A result's clusters as an array or a Series that lines up with the source."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.engines.query import Query
from sqlcluster.engines.table import Table
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.label_arrays import SKIPPED
from sqlcluster.inputs.row_order import RowOrder, order_of_rows
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import TableSource, Use
from sqlcluster.results.labelling import added_names

if TYPE_CHECKING:
    import pandas as pd


class Labelling:
    """What the states of a `Clustering` and of a prediction share."""

    if TYPE_CHECKING:

        @property
        def snapshot(self) -> Snapshot: ...
        @property
        def added(self) -> Sequence[str]: ...
        @property
        def labels(self) -> Query: ...

    @property
    def label_column(self) -> str:
        """What `labels` calls the cluster."""
        return added_names(self.added, self.snapshot.roles.keys)["cluster"]

    @cached_property
    def in_row_order(self) -> tuple[Array, Any]:
        labels, ids = self.labels, [field.column for field in self.snapshot.roles.ids]
        with labels.working("Ordering"):
            order = self.row_order
            values = {"labels": labels.select, "cluster": self.label_column, "skipped": SKIPPED}
            clusters = labels.work.arrow("results/in_row_order", order=order, ids=ids, **values)[0]
        if len(clusters) != order.rows:
            raise InputError("The labels repeat an id, so they do not line up with the source.")
        order.warn_of_doubt()
        if clusters.null_count:
            warn(
                f"Skipped {counted(clusters.null_count, 'row')} of the source that the result has "
                "no label for."
            )
        return np.asarray(clusters.fill_null(SKIPPED).to_numpy(), np.int64), order.index

    def as_series(self) -> pd.Series:
        import pandas as pd

        clusters, index = self.in_row_order
        values = pd.arrays.IntegerArray(clusters, clusters == SKIPPED, copy=True)
        return pd.Series(values, None if index is None else index.copy(), name="cluster")

    @cached_property
    def row_order(self) -> RowOrder:
        if self.snapshot.noun == "node":
            return _order_of_nodes(self.labels)
        if self.snapshot.order is None:
            raise InputError(
                "No one of the clusterings has all these rows, so they have no order of a source. "
                "Read labels, which has their ids."
            )
        return self.snapshot.order


class InRowOrder:
    """What their faces share."""

    _state: Any  # A `Labelling`.

    @cached_property
    def labels_(self) -> Array:
        """The clusters in the order of the source's rows: -1 for noise, -2 for a skipped row.

        The order is that in which the run read them, whatever became of the source since.
        """
        return np.array(self._state.in_row_order[0])

    def to_series(self) -> pd.Series:
        """As `labels_`, on the source's own index, and with NA for a skipped row.

        A source with no index gives a RangeIndex, and the nodes of a graph are their own index.
        """
        labelling: Labelling = self._state
        return labelling.as_series()


def _order_of_nodes(labels: Query) -> RowOrder:
    """The source's rows are edges, so the nodes come as `labels` has them."""
    with labels.working("Ordering"):
        work, source = labels.work, TableSource(labels)
        rows = source.open(work, Use())
        order = order_of_rows(work, source, rows, rows.columns[:1])
        nodes = Table(labels).df().set_index(rows.columns[0].name).index
    return replace(order, label="the graph", given_index=nodes, doubt="")
