"""What the two joins share: their checks, and their result under the user's ids."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlcluster.engines.names import unused_names
from sqlcluster.engines.opening import home_of
from sqlcluster.engines.query import Query
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.faces import behind
from sqlcluster.inputs.points import Description, Points, checked
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.session import session_for
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side


class _End(NamedTuple):
    """One end of a pair: its column of rids, and its ids by their names in the result."""

    key: str
    alias: str
    side: Side
    ids: dict[str, Field]


def sides_of(points: object, other: object) -> tuple[Description, Description | None]:
    """A bare source is described as the other side is, and in its database."""
    if isinstance(given := behind(other), Description) and not isinstance(points, Points):
        first = _like(given, points)
    else:
        is_lent = _has_database(other) and not (isinstance(points, Points) or _has_database(points))
        first = checked(points, session_for(other) if is_lent else None)
    second = given if other is None or isinstance(other, Points) else _like(first, other)
    _check_sides(first, second)
    return first, second


def _has_database(source: object) -> bool:
    return isinstance(source, Table) or home_of(source) is not None


def _like(model: Description, source: object) -> Description:
    """The model's id serves if the source has its columns."""
    with model.session.queries.working("Looking at the source"):
        return model.of_other(model.session.source(source), None, model.columns)


def _check_sides(points: Description, other: Description | None) -> None:
    for side in [points] if other is None else [points, other]:
        if side.weight:
            raise InputError("A join pairs rows and takes no weight. dbscan and k_distances do.")
    if other is not None and other.session is not points.session:
        engines = (side.session.engine for side in (points, other))
        if other.source.origin.queries or not all(engine.is_in_process for engine in engines):
            raise InputError("Describe both tables with points() of the same database.")


def _ids(side: Side, letter: str) -> dict[str, Field]:
    return {letter if len(side.ids) == 1 else f"{letter}_{f.column.name}": f for f in side.ids}


def joined(
    work: Workspace,
    snapshot: Snapshot,
    sides: Sequence[Side],
    pairs: str,
    other: Description | None,
    *,
    ranked: bool,
) -> Query:
    """`pairs` has `one`, `other`, `distance`, and `place` if it is ranked."""
    a = _End("one", "side0", sides[0], _ids(sides[0], "a"))
    b = _End("other", "side1", sides[1], _ids(sides[1], "b"))
    groups = snapshot.roles.groups
    names = unused_names((f.column.name for f in groups), [*a.ids, *b.ids, "distance", "rank"])
    values = {"ends": [a, b], "groups": dict(zip(names, groups, strict=True)), "ranked": ranked}
    select = work.render("methods/joins/named", pairs=pairs, points=snapshot.table, **values)
    origin = snapshot.points.origin + (other or snapshot.points).origin
    order = [*a.ids, *(["rank"] if ranked else b.ids)]
    return Query(work, "pairs", select, origin, order, snapshot.points.session)
