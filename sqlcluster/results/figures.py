"""A result that is a few figures, with tables behind them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from sqlcluster.engines.display import Rows, facts_as_html, facts_as_text
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.points import Points
from sqlcluster.results.closing import Closing


class Figures(Closing, ABC):
    # The first is the one that a command saves or writes.
    _own_tables: tuple[str, ...]

    def __init__(self, work: Workspace, points: Points) -> None:
        self._work, self._points = work, points

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """What the command prints with --json. A figure that is not defined is None."""

    @abstractmethod
    def _shown(self) -> tuple[str, dict[str, str], Sequence[str], Rows]:
        """A headline, facts by name, and a table's header and rows."""

    def _small_table(
        self,
        step: str,
        columns: Mapping[str, Any],
        order: Sequence[str] = (),
        groups: Mapping[str, Any] | None = None,
    ) -> Table:
        """From arrays, in which NaN becomes NULL. Our names give way to those of the groups."""
        groups = dict(groups or {})
        ours = dict(zip(columns, unused_names(columns, groups), strict=True))
        arrays = [
            values
            if isinstance(values, pa.Array | pa.ChunkedArray)
            else pa.array(values, from_pandas=True)
            for values in (*groups.values(), *columns.values())
        ]
        arrays = [a.cast(pa.float64()) if pa.types.is_null(a.type) else a for a in arrays]

        def select() -> str:
            rows = self._work.upload(step, pa.table({f"c{i}": a for i, a in enumerate(arrays)}))
            return self._work.render("results/renamed", rows=rows, names=[*groups, *ours.values()])

        sort = [*groups, *(ours[name] for name in order)]
        return Table(self._work, step, select, self._points._origin, sort, self._points._database)

    def __repr__(self) -> str:
        return facts_as_text(*self._shown())

    def _repr_html_(self) -> str:
        return facts_as_html(*self._shown())


def or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
