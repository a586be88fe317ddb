"""The labels of other rows than those that were clustered."""

from __future__ import annotations

from collections.abc import Sequence

from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.in_row_order import InRowOrder
from sqlcluster.results.labelling import id_names, labels_query, rows_table
from sqlcluster.results.result_table import ResultTable


class Prediction(ResultTable, InRowOrder):
    """A row for each new row: its id, groups, `cluster`, and the method's columns."""

    def __init__(
        self,
        work: Workspace,
        snapshot: Snapshot,
        labelled: Relation,
        added: Sequence[str],
        origin: Origin,
    ) -> None:
        select = labels_query(work, snapshot, labelled, added)
        database = snapshot.points._database
        super().__init__(work, "prediction", lambda: select, origin, id_names(snapshot), database)
        self._rows = rows_table(work, snapshot, labelled, added, origin)
        self._snapshot, self._added = snapshot, added

    @property
    def labels(self) -> Table:
        """This table itself, under the name that a `Clustering` has for it."""
        return self

    @property
    def rows(self) -> Table:
        """The new rows' own columns, with those of the labels added."""
        return self._rows
