"""Two sets of points in one snapshot, so that they are grouped, scaled and gridded alike."""

from dataclasses import dataclass, replace

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.reading import Copy, prepare, profile_of, read, take_snapshot
from sqlcluster.inputs.roles import Field, Roles
from sqlcluster.inputs.snapshot import Snapshot


@dataclass(frozen=True)
class Side:
    """One table of a join."""

    # A query of its usable rows in the snapshot, and at most how many those are.
    rows: str
    count: int
    # A relation from `rid` to its ids.
    names: str
    ids: list[Field]
    # Whether it is known that no two of its rows lie at one place.
    is_distinct: bool = False


def whole(snapshot: Snapshot) -> Side:
    count = snapshot.rows - snapshot.skipped
    return Side(snapshot.usable_rows, count, str(snapshot.table), snapshot.roles.ids)


def take_sides(
    work: Workspace, points: Description, other: Description | None
) -> tuple[Snapshot, Side, Side]:
    """For a self-join, both sides are the same object."""
    if other is None:
        snapshot = take_snapshot(points, work)
        side = whole(snapshot)
        return snapshot, side, side
    _check_alike(points, other)
    copies = [read(points, work), read(other, work)]
    names = [[field.shown.lower() for field in copy.roles.values] for copy in copies]
    by_name = not other.columns and sorted(names[0]) == sorted(names[1])
    first, second = (copy.roles for copy in copies)
    if by_name:
        theirs = dict(zip(names[1][::-1], second.values[::-1], strict=True))
        second = replace(second, values=[theirs[name] for name in names[0]])
    if _shape(first) != _shape(second):
        raise InputError(
            "The two tables need as many columns and groups, of the same kinds and lengths."
        )

    roles = replace(first, ids=[])
    sides = [(copies[0].table, first), (copies[1].table, second)]
    select = work.render("inputs/two_tables", sides=sides)
    both = work.numbered("points", select, "rid", order=["side", "own_rid"])
    profile = profile_of(points, work, both, roles)
    snapshot = prepare(points, work, Copy(copies[0].source, roles, both, profile))

    def side_of(number: int) -> Side:
        copy, split = copies[number], copies[0].table.rows
        ids = [replace(field, work=f"id{i}") for i, field in enumerate(copy.roles.ids)]
        names = work.render("inputs/side_names", both=both, side=number, copy=copy)
        rows = f"{snapshot.usable_rows} AND rid {'>=' if number else '<'} {split}"
        return Side(rows, copy.table.rows, f"({names})", ids)

    return snapshot, side_of(0), side_of(1)


def _shape(roles: Roles) -> object:
    return [(field.form, field.length) for field in roles.values], [
        f.column.kind for f in roles.groups
    ]


def _check_alike(points: Description, other: Description) -> None:
    def measuring(given: Description) -> object:
        return given.metric.name, given.metric.exponent, given.scale, given.missing

    weighs_alike = other.column_weights in ({}, points.column_weights)
    if measuring(points) != measuring(other) or not weighs_alike:
        raise InputError("Describe both tables with the same metric, scale and missing.")
    if points.distances or other.distances:
        raise InputError("Precomputed distances are within one table. Leave out other.")
