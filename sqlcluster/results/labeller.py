"""How a result labels other rows. It is plain data and tables, so that it can be saved."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot

State = Mapping[str, Any]


class Labeller(ABC):
    # Its name in a saved model.
    kind: ClassVar[str]
    # Whether its parts are the numbers of the clusters already.
    gives_clusters: ClassVar[bool] = False

    @property
    def columns(self) -> Sequence[str]:
        return ("distance",)

    @abstractmethod
    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        """A query of `rid`, `part` and `columns`. A usable row that it leaves out is noise."""

    @abstractmethod
    def state(self) -> State:
        """What JSON can hold of it."""

    def tables(self) -> dict[str, str]:
        """The rest: a query for each table, by the ending of its name."""
        return {}

    @classmethod
    @abstractmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> Labeller: ...
