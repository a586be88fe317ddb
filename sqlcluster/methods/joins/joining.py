"""What the two joins share: their checks, and their result under the user's ids."""

from __future__ import annotations

from collections.abc import Sequence

from sqlcluster.engines.names import unused_names
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.methods.run import checked
from sqlcluster.results.result_table import ResultTable


def check_sides(points: Points, other: Points | None) -> None:
    for side in [points] if other is None else [points, other]:
        if checked(side)._weight:
            raise InputError("A join pairs rows and takes no weight. dbscan and k_distances do.")
    if other is not None and other._database is not points._database:
        engines = (side._database._engine for side in (points, other))
        if other._source.origin.queries or not all(engine.is_in_process for engine in engines):
            raise InputError("Describe both tables with points() of the same database.")


def joined(
    work: Workspace,
    snapshot: Snapshot,
    sides: Sequence[Side],
    pairs: str,
    other: Points | None,
    *,
    ranked: bool,
) -> ResultTable:
    """`pairs` has `one`, `other`, `distance`, and `place` if it is ranked."""
    ends = [
        {
            (letter if len(side.ids) == 1 else f"{letter}_{field.column.name}"): field
            for field in side.ids
        }
        for letter, side in zip("ab", sides, strict=True)
    ]
    groups = snapshot.roles.groups
    names = unused_names((f.column.name for f in groups), [*ends[0], *ends[1], "distance", "rank"])
    select = work.render(
        "methods/joins/named",
        pairs=pairs,
        sides=sides,
        ends=ends,
        groups=dict(zip(names, groups, strict=True)),
        points=snapshot.table,
        ranked=ranked,
    )
    origin = snapshot.points._origin + (other or snapshot.points)._origin
    order = [*ends[0], *(["rank"] if ranked else ends[1])]
    return ResultTable(work, "pairs", lambda: select, origin, order, snapshot.points._database)
