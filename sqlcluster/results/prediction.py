"""The labels of other rows than those that were clustered."""

from collections.abc import Sequence

from sqlcluster.caching import cached_property
from sqlcluster.engines.query import Query
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.in_row_order import InRowOrder, Labelling
from sqlcluster.results.labelling import id_names, labels_query, rows_table


class Predicted(Query, Labelling):
    """The state of a `Prediction`."""

    snapshot: Snapshot
    added: Sequence[str]

    def __init__(
        self, work: Workspace, new: Snapshot, labelled: Relation, added: list[str], origin: Origin
    ) -> None:
        select = labels_query(work, new, labelled, added)
        super().__init__(work, "prediction", select, origin, id_names(new), new.points.session)
        self.snapshot, self.added = new, added
        self.rows = rows_table(work, new, labelled, added, origin)

    @property
    def labels(self) -> Query:
        return self


class Prediction(ResultTable, InRowOrder):
    """A row for each new row: its id, groups, `cluster`, and the method's columns."""

    _state: Predicted

    @property
    def labels(self) -> Table:
        """This table itself, under the name that a `Clustering` has for it."""
        return self

    @cached_property
    def rows(self) -> Table:
        """The new rows' own columns, with those of the labels added."""
        return Table(self._state.rows)
