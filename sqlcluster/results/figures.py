"""A result that is a few figures, with tables behind them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from sqlcluster.engines.display import Shown
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.faces import Face
from sqlcluster.inputs.points import Description
from sqlcluster.results.closing import Closing
from sqlcluster.results.labelling import uploaded_as


class Measured(NamedTuple):
    """The state of `Figures`."""

    work: Workspace
    points: Description
    shown: Shown


class Figures(Face[Measured], Closing, ABC):
    """The first of its own tables is the one that a command saves or writes."""

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """What the command prints with --json. A figure that is not defined is None."""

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
            named = dict(zip([*groups, *ours.values()], arrays, strict=True))
            return uploaded_as(self._state.work, step, named)

        sort = [*groups, *(ours[name] for name in order)]
        return Table(self._state.points.query(self._state.work, step, select, sort))

    def __repr__(self) -> str:
        return self._state.shown.as_text()

    def _repr_html_(self) -> str:
        return self._state.shown.as_html()


def or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
