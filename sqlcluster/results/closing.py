"""What every result with work tables of its own can do."""

from typing import Any, TypeVar

from sqlcluster.engines.query import Query
from sqlcluster.engines.table import Table
from sqlcluster.results.explaining import explain

Same = TypeVar("Same", bound="Closing")


class Closing:
    _state: Any  # Any state that has `work`.

    def explain(self) -> str:
        """Where each step ran and why, and then each statement with its rows and time."""
        return explain(self._state.work)

    def close(self) -> None:
        """Drop the work tables. What was saved or written stays."""
        self._state.work.close()

    def __enter__(self: Same) -> Same:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class ResultTable(Table, Closing):
    """A `Table` with work tables of its own."""

    _state: Query
