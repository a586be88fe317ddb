"""What every result with work tables of its own can do."""

from __future__ import annotations

from typing import TypeVar

from sqlcluster.engines.workspace import Workspace
from sqlcluster.results.explaining import explain

Same = TypeVar("Same", bound="Closing")


class Closing:
    _work: Workspace

    def explain(self) -> str:
        """Each statement that was run, with its rows and time."""
        return explain(self._work)

    def close(self) -> None:
        """Drop the work tables. What was saved or written stays."""
        self._work.close()

    def __enter__(self: Same) -> Same:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
