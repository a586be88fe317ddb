"""What the two joins share: their checks, and their result under the user's ids."""

from __future__ import annotations

from collections.abc import Sequence

from sqlcluster.engines.names import unused_names
from sqlcluster.engines.opening import home_of
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.database import database_for
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.methods.run import checked
from sqlcluster.results.result_table import ResultTable


def sides_of(points: object, other: object) -> tuple[Points, Points | None]:
    """A bare source is described as the other side is, and in its database."""
    if isinstance(other, Points) and not isinstance(points, Points):
        points = _like(other, points)
    elif _has_database(other) and not (isinstance(points, Points) or _has_database(points)):
        points = database_for(other).points(points)
    first = checked(points)
    second = other if other is None or isinstance(other, Points) else _like(first, other)
    _check_sides(first, second)
    return first, second


def _has_database(source: object) -> bool:
    return isinstance(source, Table) or home_of(source) is not None


def _like(model: Points, source: object) -> Points:
    """The model's id serves if the source has its columns."""
    bare = model._database.points(source)
    with model._database._queries.working("Looking at the source"):
        known = bare._source.column_names()
    has_id = {name.lower() for name in model._id} <= {name.lower() for name in known}
    return model._changed(
        source=bare._source,
        id=bare._matched("id", model._id if has_id else (), known),
        columns=bare._matched("columns", model._columns, known),
        by=bare._matched("by", model._by, known),
    )


def _check_sides(points: Points, other: Points | None) -> None:
    for side in [points] if other is None else [points, other]:
        if side._weight:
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
