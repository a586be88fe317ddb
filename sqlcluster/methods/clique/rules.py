"""A cluster's cover as a WHERE clause on the source, in the engine's own dialect."""

import math
from collections import defaultdict
from datetime import date, timedelta
from functools import partial

import pyarrow as pa

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.clique.covers import SubspaceCluster
from sqlcluster.methods.clique.dense_units import FOLDER
from sqlcluster.methods.grids.frames import Extents
from sqlcluster.results.rules import in_groups

# The least and greatest value in each populated interval.
Extremes = dict[int, tuple[float, float]]


class Rules:
    def __init__(
        self, work: Workspace, snapshot: Snapshot, extents: Extents, count: int, intervals: pa.Table
    ) -> None:
        self._work, self._snapshot, self._count = work, snapshot, count
        self._frames = {g: (extents.low[i], extents.high[i]) for i, g in enumerate(extents.g)}
        self._extremes: dict[tuple[int, int], Extremes] = defaultdict(dict)
        for row in intervals.to_pylist():
            self._extremes[row["g"], row["dim"]][row["cell"]] = row["lowest"], row["highest"]
        self._of_group, self._means = in_groups(work, snapshot, is_exact=True), {}
        if snapshot.means:
            means = work.arrow(FOLDER + "means", means=snapshot.means)
            self._means = {row["g"]: row for row in means.to_pylist()}
        self._written: dict[tuple[int, int, range], str] = {}

    def of(self, cluster: SubspaceCluster) -> str:
        within = partial(self._within, cluster.g)
        regions = [" AND ".join(map(within, cluster.dims, region)) for region in cluster.cover]
        cover = regions[0] if len(regions) == 1 else " OR ".join(f"({r})" for r in regions)
        conditions = [*self._of_group(cluster.g), *self._of_usable_rows(cluster)]
        if conditions and len(regions) > 1:
            cover = f"({cover})"
        return " AND ".join([cover, *conditions])

    def _of_usable_rows(self, cluster: SubspaceCluster) -> list[str]:
        """A row that was skipped for another column must not be selected."""
        roles, snapshot = self._snapshot.roles, self._snapshot
        conditions = [
            self._within(cluster.g, dim, range(self._count))
            for dim, field in enumerate(roles.values)
            if field in snapshot.gappy and dim not in cluster.dims and not snapshot.means
        ]
        if roles.weight and snapshot.skipped:
            is_plain = roles.weight.column.kind == "integer" or roles.weight not in snapshot.gappy
            weight = self._operand(roles.weight, is_plain and _is_number(roles.weight))
            conditions.append(f"{weight} > 0")
        return conditions

    def _operand(self, field: Field, is_plain: bool) -> str:
        if is_plain:
            return self._work.engine.dialect.quote(field.column.name)
        return self._work.render("results/explaining/operand", field=field)

    def _within(self, g: int, dim: int, span: range) -> str:
        if (g, dim, span) not in self._written:
            self._written[g, dim, span] = self._bounded(g, dim, span)
        return self._written[g, dim, span]

    def _bounded(self, g: int, dim: int, span: range) -> str:
        field, extremes = self._snapshot.roles.values[dim], self._extremes[g, dim]
        low, high = (float(ends[dim]) for ends in self._frames[g])
        mean = self._means[g][field.work] if self._means and field in self._snapshot.gappy else None
        is_date = field.column.type.lower() == "date" and low > -7e5 and high < 2.9e6
        is_plain = mean is None and (is_date or (_is_number(field) and max(-low, high) < 1e15))
        is_whole = is_plain and (is_date or field.column.kind == "integer")
        operand = self._operand(field, is_plain)
        if mean is not None:
            operand = f"coalesce({operand}, {self._work.engine.dialect.double(mean)})"

        def literal(number: int) -> str:
            below = max((top for c, (_, top) in extremes.items() if c < number), default=-math.inf)
            above = min((end for c, (end, _) in extremes.items() if c >= number), default=math.inf)
            if number == self._count:
                below = math.nextafter(below, -math.inf)
            width = (high - low) / self._count
            edge = _short_number(low + number * width, below, above, width, is_whole)
            if is_date and is_plain:
                return f"DATE '{date(1970, 1, 1) + timedelta(edge)}'"
            # Beside a plain decimal, a 32-bit column would be compared in 32 bits.
            is_single = field.column.type.lower() in ("float", "real")
            is_short = float(f"{edge:.15g}") == edge and not is_single
            text = repr(edge).removesuffix(".0")
            return text if is_short or "e" in text else f"{text}e0"

        upper = "<=" if span.stop == self._count else "<"
        return f"{operand} >= {literal(span.start)} AND {operand} {upper} {literal(span.stop)}"


def _is_number(field: Field) -> bool:
    return field.column.kind in ("integer", "number")


def _short_number(edge: float, below: float, above: float, width: float, is_whole: bool) -> float:
    """A number with few digits near `edge`, above `below` and at most `above`."""
    coarsest = 0 if is_whole else 2 - math.floor(math.log10(width))
    for decimals in range(coarsest, coarsest + (1 if is_whole else 16)):
        for step in (0, 1, -1):
            number = round(round(edge, decimals) + step * 10.0**-decimals, decimals) + 0.0
            if below < number <= above:
                return number
    return above if above < math.inf else math.nextafter(below, math.inf)
