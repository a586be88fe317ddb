"""`Snapshot`: the work table that every method starts from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from sqlcluster.engines.workspace import Relation
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.base import LONG_LIST, Metric
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.roles import Field, Roles
from sqlcluster.inputs.row_order import RowOrder
from sqlcluster.inputs.sources import Rows


@dataclass(frozen=True)
class Snapshot:
    """The points of one run. `table` has a row for each source row, and these columns:

    - `rid`: a BIGINT that is unique and sorts as the ids do;
    - the ids and groups, and `g`, the group's number from 0;
    - `w`: the weight, 1 if there is none; and `t`, if there is a time;
    - the values `v0, v1, …` in the user's units, and `measured` and `axes` where those differ.
    """

    points: Description
    source: Rows
    roles: Roles
    metric: Metric
    table: Relation
    rows: int
    # The columns that the metric's distance takes.
    measured: Sequence[str] = ()
    # The columns that a grid can be laid on, if any.
    axes: Sequence[str] = ()
    # Fewer columns than the axes, on which no two points differ by more than their distance.
    chart: Sequence[str] = ()
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    skipped: int = 0
    group_count: int = 1
    # The condition that a row is not skipped.
    usable: str = "TRUE"
    # For other rows to be read alike: that condition even where all of these meet it, the groups'
    # values by `g`, and each step to the measured columns as its scales and what it adds.
    condition: str = "TRUE"
    groups: Relation | None = None
    steps: Sequence[tuple[Relation | None, dict[str, str]]] = ()
    # The user's own distances: `one`, `other` and `distance`, in both directions.
    supplied: Relation | None = None
    # With imputation: for each group, the mean that stands in for each value.
    means: Relation | None = None
    # The fields in which the source lacks some value.
    gappy: Sequence[Field] = ()
    # What a summary calls a row.
    noun: str = "row"
    # Of the groups whose rows differ at all, the least width along their widest column.
    width: float = math.inf
    # How the source had its rows, if they all came from one.
    order: RowOrder | None = None

    @property
    def has_shape(self) -> bool:
        """Whether the rows lie in a space of few columns, unlike vectors, sets or text."""
        return self.metric.is_geometric and self.roles.dimensions < LONG_LIST

    @property
    def located(self) -> list[str]:
        """All that a row needs in order to be measured."""
        time = ["t"] if self.roles.time else []
        return list(dict.fromkeys([*self.axes, *self.measured, *time]))

    @property
    def carried(self) -> list[str]:
        """The columns that a method must hand on to its result."""
        fields = [*self.roles.ids, *self.roles.groups, *self.roles.values, *self.roles.attributes]
        return list(dict.fromkeys(["rid", "g", "w", *map(str, fields), *self.located]))

    @property
    def averaged(self) -> list[Field]:
        """The values that have a mean."""
        return [f for f in self.roles.values if not self.metric.is_category(f.column.shown, f.form)]

    def over(self, table: Relation) -> Snapshot:
        """With other rows of the same form, all of them usable."""
        return replace(self, table=table, rows=table.rows, skipped=0, usable="TRUE")

    def distance(self, a: str, b: str) -> str:
        """SQL for the distance between the rows with these aliases."""
        return self.metric.distance(*([f"{row}.{c}" for c in self.measured] for row in (a, b)))

    def require_measurable(self, columns: Iterable[str] | None = None) -> None:
        """For methods that need every distance, and not only the short ones."""
        self._require_within(self.metric.longest, columns or self.axes)
        if not columns:
            self.require_wider(self.metric.least_width)

    def require_powers(self) -> None:
        """For a search that does no more with a distance than to find it."""
        if 1 < (self.metric.exponent or 1) < math.inf:
            self._require_within(1e4 / self.metric.least_width, self.axes)
            self.require_wider(self.metric.least_width)

    def _require_within(self, longest: float, columns: Iterable[str]) -> None:
        if any(abs(end) > longest for axis in columns for end in self.ranges[axis]):
            raise InputError(
                f"Some values lie beyond {longest:.3g}, too far to measure. "
                "Give a scale, such as zscore, or divide them in a query. "
                "If they stand for missing values, make them NULL."
            )

    def require_wider(self, least: float) -> None:
        if self.width < least:
            raise InputError(
                f"The rows{' of a group' * bool(self.groups)} differ by only {self.width:.3g}, too "
                "little to measure. Give a scale, such as zscore, or multiply them in a query."
            )

    @property
    def weight_grain(self) -> float:
        """A power of two, such that sums of weights that are multiples of it are exact."""
        _, bits = math.frexp(max(self.ranges["w"][1], 1e-100) * max(self.rows, 1))
        return math.ldexp(1, bits - 52)

    @property
    def usable_rows(self) -> str:
        return f"SELECT * FROM {self.table} WHERE {self.usable}"
